# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_space_time_precoder
label: Space-Time Precoder
category: '[MU-MIMO]/Single Carrier'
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
- id: block
  label: Block
  dtype: int
  default: link.block
- id: redundancy
  label: Redundancy
  dtype: int
  default: link.redundancy
- id: precoding
  label: Precoding
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ streams }
- domain: stream
  dtype: complex
  label: common
  optional: true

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
    mumimo.space_time_precoder(${antennas}, ${streams}, ${block}, ${redundancy}, ${precoding})
  callbacks:
  - set_precoding(${precoding})

documentation: |-
  Maps a block of symbols from each stream to block + redundancy - 1 samples for each antenna.

  Input:
    Symbols of unit power for each stream.
    common: takes a Frame Encoder's idle common output.

  Output:
    Blocks of samples for each antenna, without their guards.

  Parameters:
    Precoding: None behind a Frame Encoder, whose plans it follows. For plain streams, a result of mumimo.design_space_time().

file_format: 1
