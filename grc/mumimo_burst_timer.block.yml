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
  Makes the frames one continuous timed burst, and begins another only after a break. Leave the
  USRP Sink's TSB tag name empty, or set it to burst_length.

  Input:
    Each antenna's frames, from a Transmitter that is not in lock-step.
    async_msgs: from the USRP Sink. It tells of underflows, and of late or lost packets.

  Output:
    The frames, with the tags tx_sob, tx_time, tx_eob and burst_length on output 0.

  Parameters:
    USRP Sink ID: the block whose clock it follows.
    Back-Off: of the total power from full scale. All antennas get the same factor.
    Padding: zeros at a burst's start, in which the amplifier settles.
    Lead: how far ahead of the radio it keeps. The radio's buffer limits it.

file_format: 1
