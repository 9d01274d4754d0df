# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_report_compressor
label: Report Compressor
category: '[MU-MIMO]/Feedback'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: method
  label: Method
  dtype: enum
  default: compressed
  options: [compressed, givens, full]
  option_labels: [Delay-domain taps, 802.11ac angles, Full]
- id: budget
  label: Budget (bits)
  dtype: raw
  default: None
  hide: ${ 'none' if method == 'compressed' else 'all' }
- id: phi_bits
  label: Angle Bits
  dtype: enum
  default: '9'
  options: ['4', '6', '7', '9']
  option_labels: [2 and 4, 4 and 6, 5 and 7, 7 and 9]
  hide: ${ 'none' if method == 'givens' else 'all' }
- id: grouping
  label: Grouping (tones)
  dtype: enum
  default: '2'
  options: ['1', '2', '4']
  hide: ${ 'none' if method == 'givens' else 'all' }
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
- ${ budget is None or budget >= 40 }
- ${ sounding_interval >= 1 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.report_compressor(
        ${config}, '${method}',
    % if str(method) == 'compressed':
        ${budget},
    % elif str(method) == 'givens':
        ${phi_bits}, ${grouping},
    % endif
        sounding_interval=${sounding_interval})

documentation: |-
  Shortens the channel in users' reports, and adds what that loses to its stated error.

  Input:
    in: the reports of one Receiver or several.

  Output:
    out: for the Transmitter's reports port.

  Parameters:
    Budget: the most that one report's channel may take. None is 144 bits for each pair of antennas at 64 tones.
    Angle Bits: of psi and of phi.
    Grouping: angles are sent for one tone of this many.
    Sounding Interval: the channel goes in one report of this many. The rest only acknowledge.

file_format: 1
