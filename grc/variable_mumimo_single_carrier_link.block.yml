# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mumimo_single_carrier_link
label: Single-Carrier Config
category: '[MU-MIMO]'
flags: [show_id, python]

parameters:
- id: tx_antennas
  label: Transmit Antennas
  dtype: int
  default: '4'
- id: users
  label: Users
  dtype: raw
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
- id: version
  label: Frame Version
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: part

asserts:
- ${ 1 <= tx_antennas <= 64 }
- ${ 8 <= block <= 128 }
- ${ 1 <= redundancy <= 128 }
- ${ 1 <= taps <= 32 }

value: ${ mumimo.LinkConfig.single_carrier(tx_antennas, users, block, redundancy, taps, sample_rate, payload_symbols, pilot_symbols, version) }

templates:
  imports: from gnuradio import mumimo
  var_make: |-
    self.${id} = ${id} = mumimo.LinkConfig.single_carrier(
        ${tx_antennas}, ${users}, ${block}, ${redundancy}, ${taps},
        ${sample_rate}, ${payload_symbols}, ${pilot_symbols}, ${version})

documentation: |-
  The Link Config of the space-time schemes: tr, trbd, ebd, mmse-ebd and jpbd. Give it the ID `link`.

  Parameters:
    Users: their number, or each one's antennas, such as (2, 1). Every antenna gets a stream.
    Block: symbols of each user in a block.
    Redundancy: a block is sent as block + redundancy - 1 symbols. tr and trbd need as much as Taps.
    Taps: the longest channel, in symbols. The pulses alone take about 5.
    Sample Rate: twice the symbol rate.
    Payload Blocks: in a frame. None is 512 at the default sizes.
    Pilot Blocks: None is 4 times Block, as jpbd wants. For the other schemes, Block is enough.
    Frame Version: both ends need the same. Version 2 adds HARQ and 1024-QAM.

file_format: 1
