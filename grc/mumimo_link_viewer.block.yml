# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_link_viewer
label: Link Viewer
category: '[MU-MIMO]'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: transmitter
  label: Transmitter ID
  dtype: name
  default: ''
- id: constellations
  label: Constellations
  dtype: bool
  default: 'True'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: reports
- domain: message
  id: private_symbols
  optional: true
- domain: message
  id: common_symbols
  optional: true

asserts:
- ${ config.users >= 1 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.link_viewer(
        ${config},
    % if str(transmitter):
        transmitter=lambda: self.${transmitter},
    % endif
        constellations=${constellations})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows a link in a QT GUI flowgraph: each user's constellation, its SINR and goodput over the last 400 frames, its channel, and the scheme in use.

  Input:
    reports: of any users. Only full reports show a channel.
    private_symbols, common_symbols: from any users' Receivers or Frame Decoders.

  Parameters:
    Transmitter ID: of a Transmitter or a Controller. With it, the scheme in use is named.
    Constellations: leave them out where no Receiver is at hand.

file_format: 1
