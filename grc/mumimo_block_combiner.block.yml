# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_block_combiner
label: Block Combiner
category: '[MU-MIMO]/Single Carrier'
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

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }
- domain: stream
  dtype: complex
  label: common
- domain: message
  id: channel
  optional: true

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.block_combiner(${config}, ${user})

documentation: |-
  Reads the header, learns the user's filter from the precoded pilots, and turns each block into its symbols. For jpbd the filter is a whole matrix; for the other schemes it drops samples.

  Input:
    The Guard-Interval Deframer's output.

  Output:
    Each antenna's stream at unit gain, and an idle common stream. All go to a Frame Decoder.
    channel: a complex PDU for each frame, [tap][rx][tx].

  Parameters:
    Link Config: a Single-Carrier Config.
    User: counted from 0.

file_format: 1
