# SPDX-License-Identifier: GPL-3.0-or-later
"""The apps, through the stock UHD blocks, on virtual USRPs."""

import json
import signal
import time
from datetime import datetime

import numpy as np
import pytest
import sigmf
from radios import run, written
from support import ROOT, arrived, command, command_json, until, write_files

from gnuradio import mumimo
from gnuradio.mumimo.radio import testbed, user_station, usrp


def summary(process, status=0):
    output = process.communicate(timeout=200)[0]
    assert process.returncode == status, process.log.read_text()
    assert "Traceback" not in process.log.read_text()
    return json.loads(output)


@pytest.mark.parametrize("scheme", ["bd", "rs-mmse-dthp", "jpbd", "dpc", "codebook-wl:streams=2"])
def test_the_shipped_scenario_delivers_files(tmp_path, scheme):
    files, path = write_files(tmp_path, [200_000, 123_457]), ROOT / "examples/testbed_virtual.toml"
    result = command_json("testbed", path, "--scheme", scheme, "--send", *files, "--out", tmp_path)
    assert all(arrived(files, tmp_path))
    assert [user["bytes"] for user in result["users"]] == [200_000, 123_457]
    assert min(result["goodput_bps_hz"], result["feedback_bits"]) > 0
    assert all(user["doppler_hz"] is not None for user in result["users"])
    assert all(user["joined_s"] < 0.1 for user in result["users"])


def test_as_separate_processes_a_user_joins_late_is_killed_and_still_gets_its_file(
    tmp_path, scenario, start
):
    path = scenario(("[reports]", '[reports]\nkey = "sixteen letters!"'))
    files, out = write_files(tmp_path, [300_000, 4_000_000]), tmp_path / "out"
    tx = start("tx", path, "--send", *files)
    assert summary(start("rx", path, "--user", 0, "--out", out))["users"][0]["bytes"] == 300_000
    doomed = start("rx", path, "--user", 1, "--out", out)
    until(lambda: written(out / "user1") > 20_000)
    doomed.kill()
    summary(start("rx", path, "--user", 1, "--out", out))
    assert [user["restarts"] for user in summary(tx)["users"]] == [0, 1]
    assert all(arrived(files, out))


def test_after_each_fault_the_link_recovers_and_counts_it(scenario):
    faults = '["overflow@0.5", "underflow@0.7", "late_burst@1.1", "phase_jump@0.3"]'
    path, marks = scenario(("faults = []", f"faults = {faults}")), []

    def watch(figures):
        delivered = min(user["bytes"] for user in figures["users"])
        if not marks and figures["frames"] > 450:
            path.write_text(path.read_text().replace("2.45e9", "2.48e9"))
            bed.reload()
            marks.append(figures)
        elif len(marks) == 1 and figures["transmitter"]["retunes"]:
            marks.append(delivered)
        elif len(marks) == 2 and delivered > marks[1] + 1_500_000:
            bed.stop()

    with testbed.Testbed(path) as bed:
        bed.open()
        result = bed.run(seconds=120, show=watch)
    before = marks[0]
    assert before["transmitter"]["underflows"] >= 1
    assert before["transmitter"]["late_bursts"] >= 1
    assert all(user["overflows"] == 1 and user["lost_samples"] == 5000 for user in before["users"])
    assert any(user["channel_jumps"] for user in before["users"])
    assert result["transmitter"]["retunes"] == 1
    for user in result["users"]:
        assert user["bytes"] > marks[1] + 1_500_000
        assert (user["retunes"], user["damaged_packets"]) == (1, 0)
        assert user["recent_sinr_db"] > 24
        assert user["resent_bytes"] > 0
    assert any("overflowed" in hint for hint in result["hints"])


@pytest.mark.parametrize("app", ["testbed", "tx", "rx"])
def test_ctrl_c_stops_each_app_with_its_summary(scenario, start, app):
    process = start(app, scenario())
    until(lambda: "Running" in process.log.read_text())
    process.send_signal(signal.SIGUSR1)
    process.send_signal(signal.SIGINT)
    assert summary(process)["faults"] == []


@pytest.mark.parametrize("lo_offset", ["6e6", "0"])
def test_the_sinr_is_within_1_db_of_the_loopbacks(scenario, lo_offset):
    path = scenario(
        ("6e6", lo_offset),
        ("[0]\n", "[0, 1]\n"),
        (
            "gain_db = 30",
            'gain_db = 30\ntime_source = "external"' if lo_offset == "0" else "gain_db = 30",
        ),
    )
    radio = command_json("testbed", path, "--frames", 250)
    config = mumimo.LinkConfig(4, (2, 1), sample_rate=5e6)
    simulated = mumimo.run_link("mmse", config, "tdl-a", 25, frames=40, clock_ppm=10)
    for ours, theirs in zip(radio["users"], simulated.users, strict=True):
        assert ours["sinr_db"] == pytest.approx(theirs["sinr_db"], abs=1)
        assert ours["clock_ppm"] == pytest.approx(theirs["clock_ppm"], abs=0.3)


def test_a_recording_is_valid_sigmf_and_decodes_to_the_same_packets(tmp_path, scenario):
    path = scenario(("[0]\n", "[0, 1]\n"), ("faults = []", 'faults = ["overflow@0.15"]'))
    files, taken = write_files(tmp_path, [900_000, 400_000]), tmp_path / "taken"
    live = command_json("testbed", path, "--send", *files, "--out", tmp_path, "--record", taken)
    for k, user in enumerate(live["users"]):
        recording = sigmf.sigmffile.fromfile(str(taken / f"user{k}.sigmf-meta"))
        recording.validate()
        assert recording.sample_count == user["samples"]
        last = recording.get_captures()[-1]
        assert last["core:global_index"] - last["core:sample_start"] == 5000
        again = ["--user", k, "--input", taken / f"user{k}.sigmf-data", "--out", tmp_path / "again"]
        assert (
            command_json("rx", path, *again)["users"][0]["packets_sha256"] == user["packets_sha256"]
        )
    assert all(arrived(files, tmp_path / "again"))
    assert "never replaces" in command("testbed", path, "--record", taken).stderr

    config = mumimo.LinkConfig(4, (2, 1), sample_rate=5e6, version=2)
    true = mumimo.mimo_channel(config).multipath.response(
        np.array(config._grid.row_tones) * 5e6 / 256
    )
    seen = mumimo.open_channel(taken / "channel.npz").H[-1]
    assert np.allclose(np.abs(seen), 0.1 * np.abs(true), atol=0.015)  # each tune has its own phase
    replay = ["--channel", taken / "channel.npz", "--rx", "2,1", "--scheme", "mmse", "--snr", 25]
    assert command_json("link", *replay, "--frames", 30)["goodput_bps_hz"] > 5
    assert command_json("sweep", *replay, cwd=tmp_path)["points"][0]["sum_rate"] > 10


def test_a_recordings_time_is_its_first_samples_and_its_replay_has_no_hints(tmp_path, scenario):
    with testbed.Testbed(scenario(), record=tmp_path) as bed:
        bed.open()
        time.sleep(0.1)
        started = time.time()
        bed.run(frames=60)
    meta = json.loads((tmp_path / "user0.sigmf-meta").read_text())
    stamp = datetime.fromisoformat(meta["captures"][0]["core:datetime"].replace("Z", "+00:00"))
    assert started - 0.01 < stamp.timestamp() < time.time()
    again = run(scenario(), False, [0], recording=tmp_path / "user0.sigmf-data")
    assert (again["hints"], again["faults"]) == ([], [])


def test_a_recording_cut_short_by_a_kill_still_opens(tmp_path, scenario, start):
    path, taken = scenario(), tmp_path / "taken"
    process = start("testbed", path, "--record", taken)
    data = taken / "user0.sigmf-data"
    until(lambda: (taken / "channel.npz").exists() and data.stat().st_size > 20e6)
    process.kill()
    process.wait()
    sigmf.sigmffile.fromfile(str(data)).validate()
    assert mumimo.open_channel(taken / "channel.npz").H.shape[1:] == (55, 2, 4)
    with data.open("ab") as file:
        file.write(b"odd")
    user = command_json("rx", path, "--input", data)["users"][0]
    assert user["packets"] > 0 == user["damaged_packets"]


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        (("gain_db = 30", "gain_db = 55"), "lower the TX gain"),
        (("gain_db = 30", "gain_db = 30\nbackoff_db = 0"), "raise backoff_db"),
    ],
)
def test_clipping_gets_its_hint(scenario, change, hint):
    assert hint in command("testbed", scenario(change), "--frames", 60).stdout


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([("5e6", "7e6")], "cannot run at a sample_rate of 7000000; the nearest is 6896551"),
        ([("gain_db = 30", "gain_db = 70")], "transmitter: gain_db must be from 0 to 60"),
        ([("2.45e9", "9e9")], "frequency_hz must be from"),
        ([("[0]\n", '[0]\nantenna = "RX9"\n')], "antenna must be one of TX/RX, RX2"),
        (
            [("[0]\n", '[0]\nclock_source = "external"\n'), ("= []", '= ["no_reference@0"]')],
            "10 MHz cable",
        ),
    ],
)
def test_what_a_radio_cannot_do_is_refused_by_name(monkeypatch, scenario, changes, cause):
    monkeypatch.setattr(usrp, "_LOCK_TIMEOUT_S", 0.1)
    with testbed.Testbed(scenario(*changes)) as bed, pytest.raises(Exception, match=cause):
        bed.open()


def test_a_radio_that_gives_no_samples_is_named(monkeypatch, scenario):
    monkeypatch.setattr(user_station, "_FIRST_SAMPLE_S", 0.3)
    with testbed.Testbed(scenario(("= []", '= ["late_start@0"]')), False, [1]) as bed:
        bed.open()
        assert "user[1] has given no samples" in bed.run(seconds=60)["faults"][0]


def test_a_transmitter_whose_users_never_come_gives_up(tmp_path, scenario):
    done = command("tx", scenario(), "--send", *write_files(tmp_path, [9, 9]), "--timeout", 0.3)
    assert done.returncode == 1
    assert "user 1 has not acknowledged" in done.stderr
