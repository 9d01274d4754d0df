# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mumimo_ofdm_link
label: Link Config
category: '[MU-MIMO]'
flags: [show_id, python]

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
  default: '256'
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
- id: version
  label: Frame Version
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: part

asserts:
- ${ subband >= 0 }
- ${ 1 <= tx_antennas <= 64 }
- ${ 1 <= len(rx_antennas) <= 16 }
- ${ all(1 <= n <= 4 for n in rx_antennas) }
- ${ 32 <= fft_size <= 2048 and fft_size % 16 == 0 }

value: ${ mumimo.LinkConfig(tx_antennas, rx_antennas, fft_size, prefix, sample_rate, payload_symbols, pilot_symbols, subband, streams, version) }

templates:
  imports: from gnuradio import mumimo
  var_make: |-
    self.${id} = ${id} = mumimo.LinkConfig(
        ${tx_antennas}, ${rx_antennas}, ${fft_size}, ${prefix}, ${sample_rate},
        ${payload_symbols}, ${pilot_symbols}, ${subband}, ${streams}, ${version})

documentation: |-
  What both ends of a link agree on. Give it the ID `link`, which the other blocks look for.

  Parameters:
    Transmit Antennas: up to 64.
    Antennas of Each User: a list; up to 16 users of up to 4.
    FFT Size: a multiple of 16, from 32 to 2048.
    Prefix: in samples. None is a sixteenth of the FFT size, and at least 16.
    Sample Rate: in samples per second.
    Payload Symbols: OFDM symbols of payload in a frame. None fills 1 ms at 20 MS/s.
    Pilot Symbols: OFDM symbols of precoded pilots. None suits the streams.
    Subband: tones that share each stream's owner and modulation. The dirty-paper and subchannel schemes need it; 16 suits 256 tones. 0 is for the other schemes.
    Streams: the most on a tone. None is as many as the antennas allow. dpc may want one for each user, and codebook-wl two for each receive antenna.
    Frame Version: both ends need the same. Version 2 carries about a third more, and follows moving users.

file_format: 1
