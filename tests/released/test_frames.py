# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 frames are read, and sent, as they were released."""

import numpy as np
import pytest
from released import golden, internals, plans

CASES = golden.stored("frames")
RECEIVERS = [
    pytest.param(name, settings, id="-".join([name, *settings.values()]))
    for name, case in CASES.items()
    for settings in case["receivers"]
]
TRANSMITTERS = [
    (name, way)
    for name, case in CASES.items()
    for way in ["stages", *["fused"] * ("taps" not in case["config"])]
    if "plan" in case
]


@pytest.mark.parametrize("name", CASES)
def test_a_config_without_a_version_keeps_its_frame(name):
    config = golden.config_of(CASES[name]["config"])
    assert golden.config_values(config) == CASES[name]["config_values"]


@pytest.mark.parametrize(("name", "settings"), RECEIVERS)
def test_received_samples_give_their_packets(name, settings):
    case, stored = CASES[name], golden.arrays(f"received/{name}")
    config, samples = golden.config_of(case["config"]), golden.samples_of(stored)
    packets, reports = golden.receive(config, samples, case["user"], **settings)
    wanted = np.split(stored["packets"], np.cumsum(stored["lengths"])[:-1])
    assert packets == [packet.tobytes() for packet in wanted]
    last = [report for report in reports if report[6]][-1]
    detector = ("zf", "mmse", "sic", "ml").index(settings.get("detector", "mmse"))
    assert golden.acknowledgement(last) == bytes.fromhex(case["acknowledgement"]) + bytes(
        [detector]
    )


def quantiser_steps(config, plan, difference):
    """A difference of two dirty-paper payloads, [symbol, tone, stream], in the quantiser's units.

    The trellis search is cut into one window for each vector lane, so here and there another CPU
    picks other points for the same message. Those lie whole steps away.
    """
    symbols = difference.reshape(config.tx_antennas, config.payload_symbols, -1)
    cells = np.fft.fft(symbols[..., config.prefix :], norm="ortho")[..., config.data_tones]
    streams = np.linalg.pinv(plan["arrays"]["forward"]) @ cells.transpose(1, 2, 0)[..., None]
    levels = np.repeat(plan["levels"], config.subband, axis=0)[: len(config.data_tones)]
    costa = 1 / (1 + 10 ** (-(2.4 * levels - 3.4) / 10))
    points = streams[..., 0] + costa * (plan["arrays"]["feedback"] @ streams)[..., 0]
    return points * np.sqrt(2 * 0.2498)  # the quantiser's mean square error, on each axis


@pytest.mark.parametrize(("name", "way"), TRANSMITTERS)
def test_a_fixed_plan_gives_its_samples(name, way):
    """Of two frames the second is stored, which also shows what the first took from the queues."""
    config, plan = golden.config_of(CASES[name]["config"]), golden.plan_of(name, CASES[name])
    stages = (
        [internals.fused_transmitter(config)] if way == "fused" else golden.transmit_stages(config)
    )
    messages = [plans.plan_message(config, plan, golden.FIRST_FRAME + n, n == 1) for n in range(2)]
    sent = golden.transmit(config, stages, messages)[:, config.frame_samples :]
    wanted = golden.samples_of(golden.arrays(f"sent/{name}"))
    if plan.get("dirty_paper"):
        lead = config.frame_samples - config.payload_symbols * (config.fft_size + config.prefix)
        steps = quantiser_steps(config, plan, (sent - wanted)[:, lead:])
        np.testing.assert_allclose(steps, np.rint(steps), rtol=0, atol=2e-3)
        assert np.mean(np.rint(steps) == 0, axis=(0, 1)).min() > 0.5
        sent, wanted = sent[:, :lead], wanted[:, :lead]
    np.testing.assert_allclose(sent, wanted, rtol=0, atol=1e-4)  # int16 takes under half of that
