# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_radio_monitor
label: Radio Monitor
category: '[MU-MIMO]/Radio'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: link.sample_rate
- id: path
  label: Record To
  dtype: file_save
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 64 }
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.radio_monitor(${antennas}, ${sample_rate}, ${path})

documentation: |-
  Watches a USRP Source. statistics() gives its level, its clipped samples and its overflows.

  Input:
    Each of the source's channels. Gaps are found from the rx_time tags on input 0.

  Parameters:
    Sample Rate: in samples per second.
    Record To: if not empty, a new file for the antennas' samples in turn, as 16-bit I and Q.

file_format: 1
