# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_dpc_decoder
label: DPC Decoder
category: '[MU-MIMO]/Dirty Paper'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: noise
  label: Noise Variance
  dtype: real
  default: '0.2'
- id: type
  label: Samples
  dtype: enum
  options: [float, complex]
  option_labels: [Real, Complex]
  hide: part

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- label: bits
  domain: stream
  dtype: byte

asserts:
- ${ 1e-12 <= noise <= 1e6 }

templates:
  imports: from gnuradio import mumimo
  make: mumimo.dpc_decoder(${code}, ${noise}, complex=${type == 'complex'})
  callbacks:
  - set_noise(${noise})

documentation: |-
  Decodes a DPC Encoder's samples without knowing the interference.

  Input:
    The samples at unit gain, plus interference and noise. The first must begin a codeword.

  Output:
    bits: one in each byte. There is no CRC, so a codeword that fails gives wrong ones.

  Parameters:
    Code, Noise Variance, Samples: the encoder's.

file_format: 1
