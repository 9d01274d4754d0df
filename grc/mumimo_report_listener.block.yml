# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_report_listener
label: Report Listener
category: '[MU-MIMO]/Radio'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5591
- id: key
  label: Key
  dtype: string
  default: ''
  hide: part

outputs:
- domain: message
  id: out

asserts:
- ${ address.startswith('tcp://') }
- ${ len(key) == 0 or len(key) >= 16 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.report_listener(${address}, ${key})

documentation: |-
  Takes the reports of all users' Report Senders. It drops and counts those that are malformed, replayed or without the key.

  Output:
    out: for the Transmitter's reports port.

  Parameters:
    Address: to bind to.
    Key: 16 characters or more, the same at both ends. It is required off loopback.

file_format: 1
