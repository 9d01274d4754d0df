# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_report_viewer
label: Report Viewer
category: '[MU-MIMO]/Feedback'
flags: [python, deprecated]

parameters:
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: sinr
  optional: true
- domain: message
  id: channel
  optional: true

asserts:
- ${ 0 <= user <= 15 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.report_viewer(${user})

documentation: |-
  Turns one user's reports into float PDUs for QT GUI Time Sinks, ten times a second. Those label their axes in seconds: the Link Viewer takes its place.

  Input:
    in: reports, of any users.

  Output:
    sinr: the measured SINR in dB, over the last 200 frames.
    channel: each tone's gain over the noise in dB, as a mean over antennas. Only full reports have it.

  Parameters:
    User: counted from 0.

file_format: 1
