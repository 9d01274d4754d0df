# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_frame_decoder
label: Frame Decoder
category: '[MU-MIMO]/Stages'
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

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }
- domain: stream
  dtype: complex
  label: common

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

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.frame_decoder(${config}, ${user})

documentation: |-
  Decodes the common stream, subtracts it, and decodes the user's private streams.

  Input:
    The Stream Combiner's outputs.

  Output:
    packets: the user's PDUs, once each and in order, with user in their metadata.
    report: a PDU for each frame, heard or missed, for the Controller.
    private_symbols, common_symbols: complex PDUs with a sample of each frame's constellations.

  Parameters:
    User: counted from 0.

file_format: 1
