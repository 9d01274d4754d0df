# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_ofdm_framer
label: OFDM Framer
category: '[MU-MIMO]/Stages'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: length_tag
  label: Length Tag
  dtype: string
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }

asserts:
- ${ config.tx_antennas >= 1 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.ofdm_framer(${config}, ${length_tag})

documentation: |-
  Adds the preamble, sounding, header and tracking pilots, and modulates each antenna.

  Input:
    For each antenna, the data tones of a frame's pilot and payload symbols. Without a Frame Encoder's tag, the header lists no streams.

  Output:
    Complex samples, frame after frame with no gap.

  Parameters:
    Length Tag: if given, each frame on every output starts with a tag of this key that holds its length.

file_format: 1
