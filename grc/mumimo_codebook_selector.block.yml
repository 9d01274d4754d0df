# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_codebook_selector
label: Codebook Selector
category: '[MU-MIMO]/Feedback'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: scheme
  label: Scheme
  dtype: enum
  default: codebook
  options: [codebook, codebook-wl]
- id: options
  label: Options
  dtype: raw
  default: '{}'
- id: grouping
  label: Grouping (tones)
  dtype: int
  default: '4'
- id: sounding_interval
  label: Sounding Interval
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: out

asserts:
- ${ grouping >= 1 }
- ${ sounding_interval >= 1 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.codebook_selector(${config}, '${scheme}', ${options}, ${grouping}, ${sounding_interval})

documentation: |-
  Picks a codebook entry for each group of tones, and reports it and its SINRs in place of the channel.

  Input:
    in: the reports of one Receiver or several.

  Output:
    out: for the Transmitter's reports port.

  Parameters:
    Scheme, Options: the same as the Transmitter's, as in {'bits': 3, 'streams': 2}.
    Grouping: tones that share an entry.
    Sounding Interval: the entries go in one report of this many. The rest only acknowledge.

file_format: 1
