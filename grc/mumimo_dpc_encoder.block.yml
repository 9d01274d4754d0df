# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_dpc_encoder
label: DPC Encoder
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
- label: bits
  domain: stream
  dtype: byte
- label: known
  domain: stream
  dtype: ${ type }
  hide: ${ getattr(code, 'kind', '') == 'ttcm' }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ 1e-12 <= noise <= 1e6 }

templates:
  imports: from gnuradio import mumimo
  make: mumimo.dpc_encoder(${code}, ${noise}, complex=${type == 'complex'})
  callbacks:
  - set_noise(${noise})

documentation: |-
  Codes bits so that interference which is known beforehand does them no harm. It sends whole codewords only.

  Input:
    bits: one in each byte.
    known: the interference, as it will reach the decoder. TTCM takes none.

  Output:
    Samples of unit power.

  Parameters:
    Code: a Dirty-Paper Code variable.
    Noise Variance: at the decoder, over the signal's power. Give the decoder the same.
    Samples: with Complex, I and Q are a codeword each.

file_format: 1
