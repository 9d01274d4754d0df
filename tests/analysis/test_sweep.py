# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import subprocess
from importlib import import_module

import numpy as np
import pytest
from scipy import special
from support import MUMIMO, command_json, peak_megabytes, rayleigh, until

from gnuradio import mumimo
from gnuradio.mumimo.analysis.output import write_csv

SMALL = {"snr_db": [5, 25], "csi_error": 0.1, "tx_antennas": 3, "users": 3, "realisations": 420}

# Flores' Table 4.4 by an independent calculation, good to 0.2.
REFERENCE = {
    "zf": (12.8, 9.4, 6.5, 4.4),
    "zf-cthp": (27.5, 20.8, 14.7, 9.7),
    "zf-dthp": (37.6, 29.5, 21.8, 15.0),
    "rs-zf": (16.8, 14.0, 11.8, 10.4),
    "rs-zf-cthp": (28.6, 22.6, 17.3, 13.4),
    "rs-zf-dthp": (38.0, 30.6, 23.7, 18.0),
}


@pytest.mark.long
def test_the_reference_table_is_met():
    sizes = {"tx_antennas": 12, "users": 6, "rx_antennas": 2, "realisations": 1000, "errors": 4}
    points = mumimo.sweep(list(REFERENCE), 20, csi_error=[0.05, 0.1, 0.2, 0.4], **sizes)
    assert [p["sum_rate"] for p in points] == pytest.approx(
        np.ravel([*REFERENCE.values()]), abs=0.4
    )


def test_intervals_cover_the_closed_form_as_often_as_they_claim():
    exact = np.exp(0.1) * special.exp1(0.1) / np.log(2)
    points = [
        mumimo.sweep("mf", 10, tx_antennas=1, users=1, realisations=120, seed=seed, jobs=1)[0]
        for seed in range(200)
    ]
    assert 0.9 <= np.mean([abs(p["sum_rate"] - exact) < p["ci95"] for p in points]) <= 0.99


def test_axes_multiply_and_impossible_points_are_marked():
    points = mumimo.sweep(
        ["zf", "mmse"],
        [0, 20],
        users=[2, 3],
        tx_antennas=2,
        csi_error=0.5,
        error_exponent=0.5,
        realisations=9,
    )
    assert [p["sum_rate"] is None for p in points] == [False] * 2 + [True] * 2 + [False] * 4
    assert [p["csi_error"] for p in points[:2]] == pytest.approx([0.5, 0.05])
    with pytest.raises(ValueError, match="needs 3 transmit antennas"):
        mumimo.sweep("zf", 0, users=3, tx_antennas=2)


def test_a_file_is_scaled_to_unit_gain_and_averaged_over_all_of_it(tmp_path):
    H = rayleigh(70, 5, 3, 4)
    np.savez(tmp_path / "c.npz", H=1e3 * H, subcarrier_index=range(5), subcarrier_spacing_hz=1e6)
    H = H[..., :2, :3] / np.sqrt(np.mean(np.abs(H[..., :2, :3]) ** 2))
    expected = 2 * np.log2(1 + 10 / (np.abs(np.linalg.pinv(H)) ** 2).sum((-2, -1))).mean()
    (point,) = mumimo.sweep("zf", 10, channel=tmp_path / "c.npz", users=2, tx_antennas=3)
    assert point["sum_rate"] == pytest.approx(expected)


def test_one_seed_gives_the_same_numbers_in_one_process_on_two_and_on_a_wounded_cluster():
    distributed = pytest.importorskip("distributed")

    @mumimo.scheme("mine")
    def mine(downlink):
        return mumimo.with_power(downlink.H.conj().swapaxes(-1, -2), downlink.power)

    schemes = ["rs-zf", "mmse-dthp:branches=2", "rs-mine", "zf"]
    alone = mumimo.sweep(schemes, jobs=1, **SMALL)
    assert mumimo.sweep(schemes, jobs=2, **SMALL) == alone
    assert mumimo.sweep(schemes, jobs=2, seed=1, **SMALL) != alone

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        victim = cluster.workers[0].process.process

        def kill_one(done, total):
            if done == 1:
                victim.kill()

        address = cluster.scheduler_address
        assert mumimo.sweep(schemes, scheduler=address, progress=kill_one, **SMALL) == alone
        until(lambda: victim.exitcode is not None)


def test_a_killed_sweep_resumes_and_computes_no_finished_point_again(tmp_path, monkeypatch):
    out = tmp_path / "rates.csv"
    flags = ["--scheme", "rs-zf", "--snr", "0:29:1", "--csi-error", "0.1", "--realisations", "400"]
    with subprocess.Popen([*MUMIMO, "sweep", *flags, "--out", out]) as process:
        until(out.exists)
        process.kill()
    journal = tmp_path / "rates.csv.resume"
    finished = journal.read_text().count('"key"')
    journal.write_text(journal.read_text() + '\n{"format_version": 1, "ke')
    assert 0 < finished < 30

    engine, computed = import_module("gnuradio.mumimo.analysis.sweep"), set()
    run_task = engine.run_task
    monkeypatch.setattr(
        engine, "run_task", lambda task: (computed.add(task.point), run_task(task))[1]
    )
    settings = {"csi_error": 0.1, "realisations": 400}
    resumed = mumimo.sweep("rs-zf", range(30), out=out, jobs=1, **settings)
    assert len(computed) == 30 - finished
    assert resumed[:2] == mumimo.sweep("rs-zf", range(2), jobs=1, **settings)
    assert not journal.exists()
    with out.open() as file:
        assert [float(row["sum_rate"]) for row in csv.DictReader(file)] == [
            p["sum_rate"] for p in resumed
        ]


def test_memory_is_flat_at_ten_times_the_realisations(tmp_path):
    flags = [
        "sweep",
        "--snr",
        20,
        "--tx",
        8,
        "--users",
        8,
        "--scheme",
        "zf",
        "--csi-error",
        0.1,
        "--errors",
        2,
    ]
    few, many = (
        peak_megabytes(*flags, "--jobs", 1, "--realisations", n, cwd=tmp_path)
        for n in (4000, 40_000)
    )
    assert many < few + 3


def test_with_link_each_point_has_the_flowgraphs_goodput(tmp_path):
    flags = ["--scheme", "zf", "--snr", 5, 20, "--link", "--frames", 20, "--runs", 1, "--seed", 3]
    low, high = command_json("sweep", *flags, cwd=tmp_path)["points"]
    assert (
        high["goodput_bps_hz"]
        == mumimo.run_link("zf", None, "rayleigh", 20, frames=20, seed=3).goodput_bps_hz
    )
    assert 0 < low["goodput_bps_hz"] < high["goodput_bps_hz"] < high["sum_rate"]
    assert (tmp_path / "mumimo-sweep.png").read_bytes().startswith(b"\x89PNG")


def test_text_stays_text_in_a_csv(tmp_path):
    write_csv(tmp_path / "a.csv", [{"name": "=1+1", "value": -2}])
    assert (tmp_path / "a.csv").read_text().splitlines() == ["name,value", "'=1+1,-2"]
