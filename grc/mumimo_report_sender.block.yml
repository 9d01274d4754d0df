# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_report_sender
label: Report Sender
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

inputs:
- domain: message
  id: in

asserts:
- ${ address.startswith('tcp://') }
- ${ len(key) == 0 or len(key) >= 16 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.report_sender(${address}, ${key})

documentation: |-
  Sends reports to a Report Listener over ZeroMQ. It drops and counts what it cannot send at once.

  Input:
    in: reports, from a Receiver, a Report Compressor or a Codebook Selector.

  Parameters:
    Address: the listener's.
    Key: 16 characters or more, the same at both ends. It is required off loopback.

file_format: 1
