# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_channel_estimator
label: Channel Estimator
category: '[MU-MIMO]/Stages'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: user
  label: User
  dtype: int
  default: '0'
- id: estimator
  label: Estimator
  dtype: enum
  default: mmse
  options: [mmse, ls]

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.rx_antennas[user] }
- domain: message
  id: channel
  optional: true

asserts:
- ${ 0 <= user < config.users }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.channel_estimator(${config}, ${user}, '${estimator}')

documentation: |-
  Estimates the channel and the precoded channel from a frame's pilots, and reads the header.

  Input:
    The Synchronizer's outputs.

  Output:
    The payload's tones, with the estimates in a tag.
    channel: a complex PDU for each frame, [tone][rx][tx], with frame, noise and error_variance in its metadata.

  Parameters:
    Estimator: least squares, or MMSE smoothing across tones.

file_format: 1
