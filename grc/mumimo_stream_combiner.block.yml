# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_stream_combiner
label: Stream Combiner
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
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }
- domain: stream
  dtype: complex
  label: common

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.stream_combiner(${config}, ${user}, '${detector}')

documentation: |-
  Combines a user's antennas into its streams. The frame's header says how to combine the common stream.

  Input:
    The Channel Estimator's outputs.

  Output:
    The user's private streams in order, at unit gain, and last the common stream. Idle outputs give zeros.

  Parameters:
    Detector: zf and mmse are linear. With sic and ml, the Frame Decoder completes the detection. ml searches up to 12 bits on a tone, and acts as sic beyond.

file_format: 1
