# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mumimo_link_config
label: Link Config, Version 1
category: '[MU-MIMO]'
flags: [show_id, python, deprecated]

parameters:
- id: tx_antennas
  label: Transmit Antennas
  dtype: int
  default: '4'
- id: rx_antennas
  label: Antennas of Each User
  dtype: int_vector
  default: (1, 1)
- id: fft_size
  label: FFT Size
  dtype: int
  default: '64'
- id: prefix
  label: Prefix
  dtype: raw
  default: None
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 20e6
- id: payload_symbols
  label: Payload Symbols
  dtype: raw
  default: None
  hide: part
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: None
  hide: part
- id: subband
  label: Subband (tones)
  dtype: int
  default: '0'
  hide: ${ 'none' if subband else 'part' }
- id: streams
  label: Streams
  dtype: raw
  default: None
  hide: part

asserts:
- ${ subband >= 0 }
- ${ 1 <= tx_antennas <= 64 }
- ${ 1 <= len(rx_antennas) <= 16 }
- ${ all(1 <= n <= 4 for n in rx_antennas) }
- ${ 32 <= fft_size <= 2048 and fft_size % 16 == 0 }

value: ${ mumimo.LinkConfig(tx_antennas, rx_antennas, fft_size, prefix, sample_rate, payload_symbols, pilot_symbols, subband, streams) }

templates:
  imports: from gnuradio import mumimo
  var_make: |-
    self.${id} = ${id} = mumimo.LinkConfig(
        ${tx_antennas}, ${rx_antennas}, ${fft_size}, ${prefix}, ${sample_rate},
        ${payload_symbols}, ${pilot_symbols}, ${subband}, ${streams})

documentation: |-
  As Link Config, for version 1 frames. Flowgraphs from before version 2 have it, and keep their frames.

file_format: 1
