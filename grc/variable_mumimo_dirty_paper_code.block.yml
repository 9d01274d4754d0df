# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mumimo_dirty_paper_code
label: Dirty-Paper Code
category: '[MU-MIMO]/Dirty Paper'
flags: [show_id, python]

parameters:
- id: kind
  label: Kind
  dtype: string
  default: tcq-ldpc
  options: [tcq-ldpc, tcq-irregular, nested-turbo, tcq-ttcm, modulo-ldpc, ttcm]
  option_labels: [TCQ with LDPC (fast), Irregular TCQ (best), Nested turbo, TCQ/TTCM, Modulo with LDPC,
    TTCM (first user)]
- id: rate
  label: Bits per Real Sample
  dtype: real
  default: '1'
  options: ['0.5', '1', '2']
- id: length
  label: Length
  dtype: int
  default: '10000'
- id: seed
  label: Dither Seed
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ rate in (0.5, 1, 2) }
- ${ 1000 <= length <= 100000 }
- ${ seed >= 0 }

value: ${ mumimo.dirty_paper_code(rate, length, kind, seed) }

templates:
  imports: from gnuradio import mumimo
  var_make: self.${id} = ${id} = mumimo.dirty_paper_code(${rate}, ${length}, ${kind}, ${seed})

documentation: |-
  What a DPC Encoder and its DPC Decoder agree on.

  Parameters:
    Kind: Irregular TCQ comes nearest to capacity, above all at a length of 100,000. TTCM cancels nothing, and is for the user that is encoded first.
    Bits per Real Sample: 0.5, 1 or 2.
    Length: real samples in a codeword, from 1,000 to 100,000.
    Dither Seed: give each user its own.

file_format: 1
