# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_guard_interval_deframer
label: Guard-Interval Deframer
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

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.guard_interval_deframer(${config}, ${user})

documentation: |-
  Finds single-carrier frames, recovers carrier and timing, and estimates the impulse responses. It warns when they are longer than the guard.

  Input:
    Complex samples of the user's antennas.

  Output:
    Each header, pilot and payload block with its guard, at one sample to a symbol, or zeros for a missed frame.

  Parameters:
    Link Config: a Single-Carrier Config.
    User: counted from 0.

file_format: 1
