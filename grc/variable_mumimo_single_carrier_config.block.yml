# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mumimo_single_carrier_config
label: Single-Carrier Config, Version 1
category: '[MU-MIMO]'
flags: [show_id, python, deprecated]

parameters:
- id: tx_antennas
  label: Transmit Antennas
  dtype: int
  default: '4'
- id: users
  label: Users
  dtype: int
  default: '2'
- id: block
  label: Block
  dtype: int
  default: '30'
- id: redundancy
  label: Redundancy
  dtype: int
  default: '1'
- id: taps
  label: Taps
  dtype: int
  default: '9'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 20e6
- id: payload_symbols
  label: Payload Blocks
  dtype: raw
  default: None
  hide: part
- id: pilot_symbols
  label: Pilot Blocks
  dtype: raw
  default: None
  hide: part

asserts:
- ${ 1 <= tx_antennas <= 64 }
- ${ 1 <= users <= 16 }
- ${ 8 <= block <= 128 }
- ${ 1 <= redundancy <= 128 }
- ${ 1 <= taps <= 32 }

value: ${ mumimo.LinkConfig.single_carrier(tx_antennas, users, block, redundancy, taps, sample_rate, payload_symbols, pilot_symbols) }

templates:
  imports: from gnuradio import mumimo
  var_make: |-
    self.${id} = ${id} = mumimo.LinkConfig.single_carrier(
        ${tx_antennas}, ${users}, ${block}, ${redundancy}, ${taps},
        ${sample_rate}, ${payload_symbols}, ${pilot_symbols})

documentation: |-
  As Single-Carrier Config, for version 1 frames. Flowgraphs from before version 2 have it, and keep their frames.

file_format: 1
