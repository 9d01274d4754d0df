title: gr-mumimo
version: 0.1.0
brief: Multi-user MIMO downlink precoding, with channel feedback and coded bits
tags:
  - sdr
  - mimo
  - precoding
  - beamforming
  - ofdm
author:
  - The gr-mumimo developers
copyright_owner:
  - The gr-mumimo developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Zero forcing, block diagonalization, Tomlinson-Harashima precoding, rate splitting, dirty-paper
  coding and space-time precoding, as GNU Radio blocks that carry coded bits, with pilot-based
  channel feedback. A new scheme is one NumPy function. The `mumimo` command runs a closed-loop link
  over channel models, measured channels or USRPs, and sweeps the schemes' rates.
file_format: 1
