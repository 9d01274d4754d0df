# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_receiver
label: Receiver
category: '[MU-MIMO]'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: user
  label: User
  dtype: int
  default: '0'
- id: estimator
  label: Estimator
  dtype: enum
  default: mmse
  options: [mmse, ls]
- id: detector
  label: Detector
  dtype: enum
  default: mmse
  options: [mmse, zf, sic, ml]

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }

outputs:
- domain: message
  id: packets
  optional: true
- domain: message
  id: report
  optional: true
- domain: message
  id: private_symbols
  optional: true
- domain: message
  id: common_symbols
  optional: true
- domain: message
  id: channel
  optional: true

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.receiver(${config}, ${user}, '${estimator}', '${detector}')

documentation: |-
  One user: Synchronizer, Channel Estimator, Stream Combiner and Frame Decoder, or their single-carrier counterparts.

  Input:
    Complex samples of each of the user's antennas.

  Output:
    packets: the user's PDUs, once each and in order.
    report: a PDU for each frame. Connect it to the Transmitter.
    private_symbols, common_symbols: complex PDUs for a constellation sink.
    channel: a complex PDU of the estimate, [tone][rx][tx].

  Parameters:
    User: counted from 0.
    Estimator: least squares, or MMSE smoothing across tones.
    Detector: how the user separates its own streams.

file_format: 1
