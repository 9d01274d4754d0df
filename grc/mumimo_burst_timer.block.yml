# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_burst_timer
label: Burst Timer
category: '[MU-MIMO]/Radio'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: usrp
  label: USRP Sink ID
  dtype: name
  default: usrp
- id: backoff_db
  label: Back-Off (dB)
  dtype: real
  default: '12'
- id: padding
  label: Padding (samples)
  dtype: int
  default: '64'
  hide: part
- id: lead_s
  label: Lead (s)
  dtype: real
  default: '0.02'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }
- domain: message
  id: async_msgs
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }

asserts:
- ${ padding >= 0 }
- ${ lead_s > 0 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.burst_timer(${config}, lambda: self.${usrp}, ${backoff_db}, ${padding}, ${lead_s})

documentation: |-
  Makes each frame a timed burst. Set the USRP Sink's TSB tag name to burst_length.

  Input:
    Each antenna's frames, from a Transmitter that is not in lock-step.
    async_msgs: from the USRP Sink, to count underflows and late bursts.

  Output:
    Bursts, with the tags burst_length and tx_time on the first sample of output 0.

  Parameters:
    USRP Sink ID: the block whose clock it follows.
    Back-Off: of the total power from full scale. All antennas get the same factor.
    Padding: zeros before each frame, in which the amplifier settles.
    Lead: how far ahead of the radio it keeps.

file_format: 1
