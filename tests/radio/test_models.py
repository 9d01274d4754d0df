# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenarios for hardware, on the virtual models of their radios."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from radios import all_served, on_models, run, written
from support import arrived, write_files

from gnuradio.mumimo.radio import testbed, usrp
from gnuradio.mumimo.radio.scenario import load_scenario


@pytest.mark.parametrize("name", ["b210", "x310", "n310"])
def test_files_arrive_through_an_overflow_an_underflow_and_a_restarted_user(tmp_path, port, name):
    faults = 'faults = ["overflow@0.06", "underflow@0.12"]'
    path = on_models(tmp_path, name, f'[reports]\naddress = "tcp://127.0.0.1:{port}"', faults)
    scenario, out = load_scenario(path), tmp_path / "out"
    rate, users = scenario.config.sample_rate, range(len(scenario.users))
    files = write_files(tmp_path, [int(0.15 * rate), int(0.06 * rate)][: len(users)])

    with ThreadPoolExecutor(3) as pool, testbed.Testbed(path, True, [], send=files) as tx:
        tx.open()
        sending = pool.submit(tx.run, seconds=200)
        others = [pool.submit(run, path, False, [k], out=out) for k in users[1:]]
        cut = run(path, False, [0], out=out, until=lambda _: written(out / "user0") > 20_000)
        heard = [run(path, False, [0], out=out), *(each.result() for each in others)]
        sent = sending.result()

    assert "file" not in cut["users"][0]
    assert all(arrived(files, out))
    assert [user["restarts"] for user in sent["users"]] == [1, 0][: len(users)]
    for each in heard:
        assert each["users"][0]["lost_samples"] >= 0.05 * rate
    radio = sent["transmitter"]
    assert radio["underflows"] >= 1
    assert 2 <= radio["bursts"] <= 2 + radio["underflows"] + radio["stalls"] + radio["late_bursts"]


@pytest.mark.parametrize(
    ("name", "change", "held_ms"),
    [
        ("first", ("", ""), None),
        ("b210", ("YOUR_FIRST", "A,num_send_frames=16"), 4.9),
        ("n310", ("", ""), 10.5),
    ],
)
def test_the_stream_is_one_burst_with_a_lead_that_the_radio_holds(tmp_path, name, change, held_ms):
    result = run(on_models(tmp_path, name, changes=[change]), until=all_served)
    radio = result["transmitter"]
    assert result["faults"] == []
    assert all(user["packets"] > 0 == user["damaged_packets"] for user in result["users"])
    assert (radio["bursts"], radio["underflows"], radio["late_bursts"]) == (1, 0, 0)
    assert 0 < radio["lead_s"] <= radio["most_lead_s"]
    if held_ms:
        assert 1e3 * radio["most_lead_s"] == pytest.approx(held_ms, abs=0.05)


@pytest.mark.parametrize(
    ("name", "changes", "fault", "cause"),
    [
        ("b210", [("=30e6", "=40e6")], "", "transmitter: .*two channels.* 30.72 MHz"),
        ("b210", [("=30e6", "=70e6")], "", "transmitter: .*master_clock_rate must be"),
        ("b210", [("[0, 1]", "[0, 1, 2]")], "", "transmitter: .*channel"),
        ("first", [("YOUR_SECOND", "YOUR_FIRST")], "", "two channels one way and one the other"),
        ("x310", [("gain_db = 30", "gain_db = 32")], "", "gain_db must be from 0 to 31.5"),
        ("x310", [('time_source = "external"', "")], "", "several boards need a shared"),
        ("x310", [('"external"', '["external", "gpsdo", "gpsdo"]')], "", "lists 3 boards"),
        ("x310", [('"A:0 B:0"', '"A:A A:B"')], "", "its subdevices are A:0 B:0"),
        ("x310", [], "no_pps", "transmitter: board 1 gets no PPS"),
        ("x310", [], "no_reference", "10 MHz cable"),
        ("n310", [("= 6.25e6", "= 2e6"), *[("=25e6", "=16e6")] * 2], "", "nearest is 1984126"),
        ("n310", [("=125e6", "=200e6")], "", "122.88e6, 125e6 or 153.6e6"),
        ("n310", [("3]", '3]\ntime_source = "external"')], "no_pps", "0 gets no PPS"),
    ],
)
def test_what_a_model_refuses_is_named(monkeypatch, tmp_path, name, changes, fault, cause):
    monkeypatch.setattr(usrp, "_LOCK_TIMEOUT_S", 0.1)
    path = on_models(tmp_path, name, "", fault and f'faults = ["{fault}@0"]', changes)
    with testbed.Testbed(path) as bed, pytest.raises((ValueError, RuntimeError), match=cause):
        bed.open()


def test_a_timed_retune_is_a_new_burst_and_no_stall(tmp_path):
    path, marks = on_models(tmp_path, "n310", changes=[("timed_tuning = false ", "")]), []

    def watch(figures):
        delivered = min(user["packets"] for user in figures["users"])
        if delivered and not marks:
            path.write_text(path.read_text().replace("2.45e9", "2.48e9"))
            bed.reload()
            marks.append(delivered)
        if figures["transmitter"]["retunes"] and delivered > marks[0] + 30:
            bed.stop()

    with testbed.Testbed(path) as bed:
        bed.open()
        radio = bed.run(seconds=100, show=watch)["transmitter"]
    assert (radio["retunes"], radio["bursts"]) == (1, 2)
    assert radio["stalls"] == radio["underflows"] == radio["late_bursts"] == 0


def test_no_address_of_a_real_radio_reaches_uhd(tmp_path):
    scenario = load_scenario(on_models(tmp_path, "x310"))
    for radio in (scenario.transmitter, *scenario.users):
        assert re.findall(r"\b(?:type|addr\d*)=[^,]*", radio.args) == ["type=mumimo"]
