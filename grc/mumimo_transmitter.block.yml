# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_transmitter
label: Transmitter
category: '[MU-MIMO]'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: scheme
  label: Scheme
  dtype: string
  default: mmse
  options: [auto, mf, zf, mmse, bd, rbd, wmmse, zf-cthp, zf-dthp, mmse-cthp, mmse-dthp, dpc, zf-dpc,
    zf-se, block-zf-se, zf-sesam, czf-sesam, ofdma, sum-capacity, svd, codebook, codebook-wl,
    rs-mf, rs-zf, rs-mmse, rs-bd, rs-rbd, rs-wmmse, rs-zf-cthp, rs-zf-dthp, rs-mmse-cthp,
    rs-mmse-dthp, tr, trbd, ebd, mmse-ebd, jpbd]
- id: options
  label: Options
  dtype: raw
  default: '{}'
  hide: part
- id: modulation
  label: Modulation
  dtype: raw
  default: None
  options: [None, '"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"', '"1024qam"']
  option_labels: [Adaptive, BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
  hide: part
- id: code_rate
  label: Code Rate
  dtype: raw
  default: None
  hide: part
- id: harq
  label: HARQ
  dtype: bool
  default: 'True'
  hide: part
- id: prediction
  label: Prediction
  dtype: bool
  default: 'True'
  hide: part
- id: users_at_once
  label: Users at Once
  dtype: raw
  default: None
  hide: part
- id: lock_step
  label: Lock-Step
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Simulation, On the air]
- id: feedback_delay
  label: Feedback Delay
  dtype: int
  default: '2'
  hide: part
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: part
- id: timeout_s
  label: Report Time-Out (s)
  dtype: real
  default: '10'
  hide: part
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: '16 << 20'
  hide: part

inputs:
- domain: message
  id: packets
  multiplicity: ${ config.users }
  optional: true
- domain: message
  id: reports

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.tx_antennas }

asserts:
- ${ 2 <= feedback_delay <= 250 }
- ${ frames >= 0 }
- ${ lock_step or frames == 0 }
- ${ timeout_s > 0 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.transmitter(
        ${config}, ${scheme},
        dict(modulation=${modulation}, code_rate=${code_rate}, harq=${harq}, prediction=${prediction},
            users_at_once=${users_at_once}) | ${options},
        lock_step=${lock_step}, feedback_delay=${feedback_delay}, frames=${frames},
        timeout_s=${timeout_s}, queue_bytes=${queue_bytes})
  callbacks:
  - set_scheme(${scheme})

documentation: |-
  The base station: Frame Encoder, precoder, framer and their Controller. The space-time schemes need a Single-Carrier Config.

  Input:
    packets: PDUs of up to 1 MiB, one port for each user.
    reports: from every Receiver.

  Output:
    Complex samples for each antenna. Used tones have unit power, summed over the antennas.

  Parameters:
    Scheme: a name that `mumimo schemes` lists, or one that you have registered. It may change while the flowgraph runs, to one that suits the same frame.
    Options: further arguments of mumimo.design(), as in {'allocation': 'water-filling'}.
    Modulation, Code Rate: in place of the choice of rate control. The rate is from 0.08 to 0.93, or None.
    HARQ: a failed block gets more parity bits before it is sent again.
    Prediction: plans use earlier reports too.
    Users at Once: the most that a frame serves, or None.
    Lock-Step: in simulation, frame n waits for the reports of frame n - Feedback Delay. On the air, the newest reports are used.
    Feedback Delay: in frames.
    Frames: in lock-step, ends the flowgraph after this many. 0 never does.
    Report Time-Out: how long the others wait for a user who sends no reports.
    Queue: the room for each user's packets. What does not fit is dropped and counted.

file_format: 1
