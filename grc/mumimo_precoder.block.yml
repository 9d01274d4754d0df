# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_precoder
label: Precoder
category: '[MU-MIMO]/Stages'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: link.tx_antennas
- id: streams
  label: Streams
  dtype: int
  default: link.streams
- id: common
  label: Common Input
  dtype: bool
  default: 'True'
- id: precoding
  label: Precoding
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ streams + int(common) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 64 }
- ${ 1 <= streams <= 32 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.precoder(${antennas}, ${streams}, ${common}, ${precoding})
  callbacks:
  - set_precoding(${precoding})

documentation: |-
  Maps streams to antennas, with its own matrices on each tone, and a modulo encoder for streams that have feedback.

  Input:
    Symbols of unit power for each stream. The common stream, if any, comes last.

  Output:
    Symbols for each antenna. Tags on input 0 are passed on.

  Parameters:
    Precoding: None behind a Frame Encoder, whose plans it follows. For plain streams, a result of mumimo.design(); sample n then lies on tone n mod tones.

file_format: 1
