# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_mimo_channel
label: MIMO Channel
category: '[MU-MIMO]'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: channel
  label: Model or File
  dtype: string
  default: tdl-a
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '25'
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '0'
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: raw
  default: '0'
- id: path_loss_db
  label: Path Loss (dB)
  dtype: raw
  default: '0'
  hide: part
- id: delay_samples
  label: Delay (samples)
  dtype: raw
  default: '0'
  hide: part
- id: iq_imbalance_db
  label: IQ Image (dB)
  dtype: raw
  default: None
  hide: part
- id: phase_noise_dbc
  label: Phase Noise (dBc)
  dtype: raw
  default: None
  hide: part
- id: dc_offset_db
  label: DC Offset (dB)
  dtype: raw
  default: None
  hide: part
- id: amplifier_backoff_db
  label: Amplifier Back-off (dB)
  dtype: raw
  default: None
  hide: part
- id: delay_spread_s
  label: Delay Spread (s)
  dtype: real
  default: 50e-9
  hide: part
- id: tx_correlation
  label: Transmit Correlation
  dtype: real
  default: '0'
  hide: part
- id: rx_correlation
  label: Receive Correlation
  dtype: real
  default: '0'
  hide: part
- id: variable
  label: File Variable
  dtype: string
  default: ''
  hide: part
- id: axes
  label: File Axes
  dtype: string
  default: ''
  hide: part
- id: pick_users
  label: File Users
  dtype: raw
  default: None
  hide: part
- id: subcarrier_spacing_hz
  label: File Spacing (Hz)
  dtype: raw
  default: None
  hide: part
- id: snapshot
  label: Snapshot
  dtype: int
  default: '0'
  hide: part
- id: replay
  label: Replay
  dtype: bool
  default: 'False'
  hide: part
- id: center_frequency_hz
  label: Carrier (Hz)
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ sum(config.rx_antennas) }

asserts:
- ${ doppler_hz >= 0 }
- ${ 0 <= tx_correlation < 1 }
- ${ 0 <= rx_correlation < 1 }
- ${ seed >= 0 }
- ${ iq_imbalance_db is None or iq_imbalance_db <= 0 }
- ${ phase_noise_dbc is None or phase_noise_dbc <= 0 }
- ${ subcarrier_spacing_hz is None or subcarrier_spacing_hz > 0 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.mimo_channel(
        ${config},
        mumimo.open_channel(
            ${channel}, variable=${variable}, axes=${axes}, pick_users=${pick_users},
            subcarrier_spacing_hz=${subcarrier_spacing_hz}, delay_spread_s=${delay_spread_s},
            tx_correlation=${tx_correlation}, rx_correlation=${rx_correlation}),
        snr_db=${snr_db}, seed=${seed}, doppler_hz=${doppler_hz}, clock_ppm=${clock_ppm},
        path_loss_db=${path_loss_db}, delay_samples=${delay_samples}, snapshot=${snapshot},
        center_frequency_hz=${center_frequency_hz}, replay=${replay},
        iq_imbalance_db=${iq_imbalance_db}, phase_noise_dbc=${phase_noise_dbc},
        dc_offset_db=${dc_offset_db}, amplifier_backoff_db=${amplifier_backoff_db})
  callbacks:
  - set_snr_db(${snr_db})
  - set_doppler_hz(${doppler_hz})

documentation: |-
  A fading channel from the base station to every user, each on its own clock, with noise.

  Input:
    Complex samples of each transmit antenna.

  Output:
    The users' antennas, in order. Users' sample counts drift apart with their clocks.

  Parameters:
    Model or File: rayleigh, tdl-a to tdl-e, cdl-a to cdl-e, tgn-b, tgn-d, tgn-e, or the path of a NumPy, MATLAB, HDF5 or text file.
    SNR: on a used tone, for unit transmit power and no path loss.
    Doppler: the largest shift. Models only. It and the SNR may change while the flowgraph runs.
    Clock Error: a bound on the users' errors, or a list of each one's. It shifts carrier and sampling alike.
    Path Loss, Delay: one value, or a list with each user's.
    IQ Image: of each receive antenna's mixer, against the signal, such as -30. None is an ideal radio, here and in the next three.
    Phase Noise: of each user's oscillator, integrated over both sidebands, such as -35.
    DC Offset: at each receive antenna, against full transmit power less the path loss.
    Amplifier Back-off: from each transmit amplifier's saturation down to an equal share of full power.
    Delay Spread: RMS, of the TDL and CDL models.
    Correlation: between neighbouring antennas. Models only, and not CDL.
    File Variable: the channel's name, in a file with several arrays.
    File Axes: the array's axes in order, such as rx,tx,subcarrier. Each is snapshot, subcarrier, fft, user, rx, tx, complex, or a number to take that entry. A matrix needs none.
    File Users: a list of the file's users to take, from 0. None takes the first.
    File Spacing: between its subcarriers. None is the file's, or 312.5 kHz.
    Snapshot: which of a file's to hold, or to start a replay from.
    Replay: play the file's snapshots at their time_s, and then hold the last.
    Carrier: None is the file's, or 2.4 GHz.

file_format: 1
