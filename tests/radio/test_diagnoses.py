# SPDX-License-Identifier: GPL-3.0-or-later
"""What a testbed says when its link is not sound."""

import json
import re

import pytest
from radios import all_served, run
from support import command

from gnuradio.mumimo.radio import testbed
from gnuradio.mumimo.radio.devices import parse_args
from gnuradio.mumimo.radio.scenario import load_scenario

SLOW = (("5e6", "1e6"), ("[0, 1, 2, 3]", "[0, 1]"))


@pytest.fixture(autouse=True)
def _short_patience(monkeypatch):
    monkeypatch.setattr(testbed, "_PATIENCE_S", 1.2)


@pytest.mark.parametrize(("scheme", "seed"), [("mmse", 1), ("jpbd", 4)])
def test_a_carrier_too_far_is_found_named_and_followed(scenario, scheme, seed):
    path = scenario(*SLOW, ("2.45e9", "5.8e9"), ("ppm = 10", f"ppm = 50\nseed = {seed}"))
    loaded = load_scenario(path)
    base, *own = (
        float(parse_args(each.args)["clock_ppm"]) for each in (loaded.transmitter, *loaded.users)
    )
    result = run(path, scheme=scheme, until=all_served)
    far = [user for user in result["users"] if user["carrier_offset_hz"]]
    assert far
    for user in far:
        assert user["carrier_offset_hz"] == pytest.approx(5800 * (base - own[user["user"]]), 0.02)
        assert any(re.match(f"User {user['user']} .*carrier", each) for each in result["hints"])
    assert all(user["packets"] > 0 == user["damaged_packets"] for user in result["users"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([("snr_db = 25", "snr_db = 15"), *[("gain_db = 30", "gain_db = 0")] * 2], "weak"),
        ([("snr_db = 25", "snr_db = -15")], "clips"),
        ([("snr_db = 25", "snr_db = 10\npath_loss_db = 30")], "hears no frames"),
    ],
)
def test_a_run_that_delivers_nothing_fails_with_the_likeliest_cause(scenario, changes, cause):
    (fault,) = run(scenario(*SLOW, *changes), frames=1)["faults"]
    assert re.match(f"nothing was delivered. User 0 .*{cause}", fault)


def test_a_transmitter_alone_fails_for_want_of_reports(scenario):
    done = command("tx", scenario(*SLOW), "--seconds", 0.3, "--json")
    assert done.returncode == 1
    assert "nothing was delivered. No reports arrive" in done.stderr
    assert json.loads(done.stdout)["goodput_bps_hz"] == 0


def test_a_dead_antenna_is_named_and_the_others_carry_on(scenario):
    result = run(scenario(("= []", '= ["dead_antenna@0"]')), until=all_served)
    assert [hint[:29] for hint in result["hints"]] == ["Transmit antenna 3 seems dead"]
    assert all_served(result)


def test_a_short_run_counts_from_the_first_report_and_has_no_hints(scenario):
    # The air does not wait for the Controller, so it runs slowly enough for a busy host.
    result = run(scenario(("wait = true", "speed = 0.1")), frames=50)
    assert result["frames"] >= 50
    assert result["goodput_bps_hz"] > 1
    assert result["hints"] == []
    assert all(user["joined_s"] > 0 for user in result["users"])


def test_packets_lost_on_the_way_to_the_radio_start_a_new_burst(scenario):
    def mended(figures):
        if figures["transmitter"]["bursts"] > 1:
            marks.append(min(user["bytes"] for user in figures["users"]))
        return marks and marks[-1] > marks[0] + 200_000

    marks = []
    result = run(scenario(("= []", '= ["lost_packet@0.1"]')), until=mended)
    assert (result["transmitter"]["sequence_errors"], result["transmitter"]["bursts"]) == (1, 2)
    assert all(user["recent_sinr_db"] > 22 for user in result["users"])
    assert "MTU" in result["hints"][0]
