# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stored plan to the encoder's message. This follows the internals; the data never does.

A plan is the "plan" of a case in data/frames.json, with the arrays of its file in data/plans/.
Unused streams and subchannels have the owner -1, zero forward columns and zero feedback.

| Waveform | Arrays |
|---|---|
| OFDM | forward [tone, tx, stream], feedback [tone, stream, stream], common [tone, tx] |
| Single carrier | forward [(antenna, sample), stream, symbol] |

Without subbands:
    streams: for each, its owner, bits in a cell, rate in 64ths, and whether it takes the modulo.
    common: the common stream's bits and rate, both 0 without one, and its users.
    combiner: the header's field. On a single carrier, "min-max" means that users drop samples.
    real: whether all streams are real.

With subbands:
    owners, levels: [subband][stream].
    cancels, pilot_boosts_db: [stream].
    ldpc_rates, syndrome_rates: [user], in 64ths and 128ths.
    dirty_paper, matched_filters: the header's flags.
"""

import numpy as np

from gnuradio.mumimo import _native


def plan_message(config, plan, frame, last):
    """For the `plan` port. With `last`, the encoder ends after this frame."""
    filters = _native.AgreedFilter
    if config.subband:
        owners, levels = (np.pad(plan[key], [(0, 0), (0, 1)]) for key in ("owners", "levels"))
        owners[levels == 0] = -1
        kinds = (3, 2) if plan["dirty_paper"] else (0, 1)
        header = _native.Header(
            config,
            owners,
            [*(kinds[each] for each in plan["cancels"]), 0],
            [*plan["pilot_boosts_db"], 0],
            filter=filters.matched if plan["matched_filters"] else filters.mmse,
        )
        bits = np.take(_native.LEVEL_BITS[plan["dirty_paper"]], levels)
        rates = [4 * plan["ldpc_rates"][user] for user, _ in header.codewords]
        syndromes = [2 * plan["syndrome_rates"][user] for user, _ in header.codewords]
    else:
        streams = [*plan["streams"], {"owner": 0, "modulo": False} | plan["common"]]
        header = _native.Header(
            config,
            [s["owner"] if s["bits"] else -1 for s in streams],
            [s["modulo"] for s in streams],
            [0] * len(streams),
            [sum(1 << user for user in plan["common"]["users"])],
            ("mmse", "mrc", "min-max").index(plan["combiner"]),
            real=plan["real"],
        )
        bits, levels = [s["bits"] for s in streams], [0] * len(streams)
        rates = [4 * s["rate"] for s in streams if s["bits"]]
        syndromes = [0] * len(rates)
    header.load(bits, levels, rates, syndromes)
    arrays = plan["arrays"]
    if config.is_ofdm:
        forward = np.concatenate([arrays["forward"], arrays["common"][..., None]], axis=-1)
        made = _native.Plan(header, forward, arrays["feedback"])
    else:
        made = _native.Plan(header, arrays["forward"])
    return _native.plan_message(_native.Order(made, frame, last=last))
