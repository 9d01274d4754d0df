# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_guard_interval_framer
label: Guard-Interval Framer
category: '[MU-MIMO]/Single Carrier'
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
- ${ config.taps > 0 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.guard_interval_framer(${config}, ${length_tag})

documentation: |-
  Follows each block with taps - 1 zeros, adds the preamble, sounding, header and tracking blocks, and shapes root-raised-cosine pulses.

  Input:
    For each antenna, a frame's pilot and payload blocks, each of block + redundancy - 1 samples.

  Output:
    Complex samples, two to a symbol, frame after frame with no gap.

  Parameters:
    Link Config: a Single-Carrier Config.
    Length Tag: if given, each frame on every output starts with a tag of this key that holds its length.

file_format: 1
