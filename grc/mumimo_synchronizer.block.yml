# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_synchronizer
label: Synchronizer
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

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.synchronizer(${config}, ${user})

documentation: |-
  Finds frames, corrects carrier, sampling clock and phase, estimates the noise, and demodulates.

  Input:
    Complex samples of each of the user's antennas. The carrier may be off by 3% of the sample rate.

  Output:
    The data tones of every symbol of a frame, or zeros when a frame's time passes without one. A found frame has the tag frame_start, with the index of its first input sample.

  Parameters:
    User: counted from 0.

file_format: 1
