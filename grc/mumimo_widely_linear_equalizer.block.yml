# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_widely_linear_equalizer
label: Widely Linear Equalizer
category: '[MU-MIMO]/Stages'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: streams
  label: Streams
  dtype: int
  default: '2'
- id: channel
  label: Precoded Channel
  dtype: raw
  default: '[[1, 1j]]'
- id: noise
  label: Noise Variance
  dtype: real
  default: '0.01'

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: float
  multiplicity: ${ streams }

asserts:
- ${ 1 <= antennas <= 16 }
- ${ 1 <= streams <= min(2 * antennas, 16) }
- ${ noise > 0 }

templates:
  imports: from gnuradio import mumimo
  make: mumimo.widely_linear_equalizer(${channel}, ${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Estimates real symbols, such as BPSK or ASK, from the real and imaginary parts of each antenna. It separates up to two streams for each antenna. In a link, the Stream Combiner does this by itself.

  Input:
    Complex samples of each antenna.

  Output:
    Each stream's symbols, at unit gain.

  Parameters:
    Precoded Channel: from the streams to the antennas, as [rx, stream] or [tone, rx, stream]. Sample n lies on tone n mod tones.
    Noise Variance: on one antenna, for symbols of unit power.

file_format: 1
