# SPDX-License-Identifier: GPL-3.0-or-later
id: mumimo_frame_encoder
label: Frame Encoder
category: '[MU-MIMO]/Stages'
flags: [python]

parameters:
- id: config
  label: Link Config
  dtype: raw
  default: link
- id: lock_step
  label: Lock-Step
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Simulation, On the air]
- id: retransmit
  label: Retransmit
  dtype: bool
  default: 'True'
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
  id: plan

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ config.streams }
- domain: stream
  dtype: complex
  label: common

asserts:
- ${ queue_bytes >= 64 }

templates:
  imports: from gnuradio import mumimo
  make: |-
    mumimo.frame_encoder(${config}, ${lock_step}, ${retransmit}, ${queue_bytes})

documentation: |-
  Queues each user's packets, and codes them into frames as the Controller plans.

  Input:
    packets: PDUs of up to 1 MiB, one port for each user.
    plan: from the Controller.

  Output:
    Symbols of unit power: each private stream, then the common one. A frame is its dedicated pilots and its payload, with its plan in a tag on output 0.

  Parameters:
    Lock-Step: in simulation, one frame for each plan. On the air, the newest plan is repeated.
    Retransmit: keeps packets until they are acknowledged.
    Queue: the room for each user's packets. What does not fit is dropped and counted.

file_format: 1
