# SPDX-License-Identifier: GPL-3.0-or-later
"""The log of reported channels."""

import errno
import os
import signal
import subprocess
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from reports import report_bytes
from support import MUMIMO, db, rayleigh, until

from gnuradio import mumimo
from gnuradio.mumimo import _core
from gnuradio.mumimo.channels.files import growing
from gnuradio.mumimo.control import channel_log
from gnuradio.mumimo.control.channel_log import ChannelLog

SMALL = mumimo.LinkConfig(3, (1, 1), 64, payload_symbols=40, version=2)
PAIR = mumimo.LinkConfig(2, (1, 1))
STILL = rayleigh(52, 1, 2)


def add(log, frame, user=0, gain=1.0):
    report = _core.Report(report_bytes(frame % 2**32, gain * STILL, user=user))
    log.add(report, report.channel)


def test_a_log_of_a_moving_file_matches_it_and_replays_alike(tmp_path):
    tones, times_s = np.arange(-32, 32), np.arange(40) * 1e-3

    def truth(at_s, tones):
        turns = np.multiply.outer(at_s, [25, -18, 7])[:, None] - np.outer(tones, [0, 1, 2.5]) / 64
        return np.tensordot(np.exp(2j * np.pi * turns), rayleigh(3, 2, 3), 1)

    known = {"subcarrier_index": tones, "subcarrier_spacing_hz": 312.5e3, "time_s": times_s}
    np.savez(tmp_path / "known.npz", H=truth(times_s, tones), **known)
    given = {"replay": True, "clock_ppm": 10, "frames": 60}
    first = mumimo.run_link(
        "zf", SMALL, tmp_path / "known.npz", csi_log=tmp_path / "a.npz", **given
    )
    log = np.load(tmp_path / "a.npz")
    assert log["time_s"] == pytest.approx(np.arange(60) * SMALL.frame_samples / 20e6)
    assert first.csi_log["snr_db"] == pytest.approx(25, abs=1.5)
    true = truth(log["time_s"], log["subcarrier_index"])
    delays = np.exp(2j * np.pi * np.outer(log["subcarrier_index"], np.arange(-8, 8, 0.01)) / 64)
    overlap = np.abs(np.einsum("skrt,skrt->srk", log["H"], true.conj()) @ delays).max(axis=-1)
    energies = [(np.abs(each) ** 2).sum(axis=(1, 3)) for each in (log["H"], true)]
    assert db(1 - overlap**2 / energies[0] / energies[1]).max() < -20

    again = mumimo.run_link("zf", SMALL, tmp_path / "a.npz", **given)
    assert again.config.sample_rate == 20e6
    assert again.goodput_bps_hz == pytest.approx(first.goodput_bps_hz, rel=0.1)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
def test_a_growing_file_is_whole_after_each_addition(tmp_path, suffix):
    path, H = tmp_path / f"log{suffix}", rayleigh(9, 5, 2, 3).astype(np.complex64)
    file = growing.create(path)
    fixed = {"subcarrier_index": np.arange(5), "subcarrier_spacing_hz": 1e3}
    for start, end in ((0, 1), (1, 7), (7, 9)):
        file.append({"H": H[start:end], "time_s": np.arange(start, end) / 4}, fixed)
        copy = tmp_path / f"copy{suffix}"
        copy.write_bytes(path.read_bytes())
        read = mumimo.open_channel(copy)
        assert np.array_equal(read.H, H[:end])
        assert read.time_s.tolist() == [n / 4 for n in range(end)]
    file.close()
    if suffix == ".npz":
        assert zipfile.ZipFile(path).testzip() is None
    if suffix == ".mat":
        with h5py.File(path) as stored:
            assert stored["H"].attrs["MATLAB_class"] == b"single"
            text = stored["H"].attrs.get_id("MATLAB_class").get_type()
            assert text.get_strpad() == h5py.h5t.STR_NULLTERM  # or libmatio reads "singl"
            assert np.array_equal(stored["H"]["imag"].T, H.imag)


def test_an_npz_is_whole_between_any_two_writes(tmp_path, monkeypatch):
    path, lengths, write = tmp_path / "a.npz", [], os.pwrite
    file, rows = growing.create(path), {"H": rayleigh(3, 50, 2, 3), "time_s": np.ones(3)}
    file.append(rows, {})

    def watched(*arguments):
        done = write(*arguments)
        with np.load(path) as stored:
            lengths.append((len(stored["H"]), len(stored["time_s"])))
        return done

    monkeypatch.setattr(os, "pwrite", watched)
    for _ in range(2):
        file.append(rows, {})
    file.close()
    assert lengths == [(3, 3), (3, 3), (6, 6), (6, 6)]


def test_a_lost_report_is_marked_and_filled_from_its_neighbours(tmp_path):
    log, first = ChannelLog(tmp_path / "a.npz", PAIR, 1e9, lossless=True), 2**32 - 2
    for n in range(4):
        add(log, first + n, 0)
    for n in (0, 3, 1):  # the last comes too late
        add(log, first + n, 1, 1 + n)
    log.close()
    stored = np.load(tmp_path / "a.npz")
    assert np.isnan(stored["noise"]).T.tolist() == [[0, 0, 0, 0], [0, 1, 1, 0]]
    assert np.allclose(stored["H"][:, :, 1], np.multiply.outer([1, 2, 3, 4], STILL[:, 0]))
    assert np.diff(stored["time_s"]) == pytest.approx(PAIR.frame_samples / PAIR.sample_rate, 1e-4)
    assert log.summary()["reports_dropped"] == 1


def test_a_users_log_goes_on_when_the_transmitter_restarts(tmp_path):
    log = ChannelLog(tmp_path / "a.npz", PAIR, 1e9, [1], lossless=True)
    for frame in (500, 501, 3, 5):
        add(log, frame, 1)
    log.close()
    frames = np.load(tmp_path / "a.npz")["time_s"] * PAIR.sample_rate / PAIR.frame_samples
    assert frames == pytest.approx([500, 501, 502, 504])


def test_a_long_log_with_a_silent_user_goes_on_in_further_files_and_flat_memory(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(channel_log, "MAX_ENTRIES", 208 * 300)
    monkeypatch.setattr(channel_log, "_MOST_WAITING", 8)
    log, sizes = ChannelLog(tmp_path / "a.npz", PAIR, 1e9, lossless=True), []
    for frame in range(800):
        if frame == 300:
            tracemalloc.start()
        add(log, frame)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    log.close()
    assert min(sizes[-50:]) - min(sizes[400:450]) < 100_000  # the channels alone are 290,000
    assert [os.path.basename(each) for each in log.summary()["files"]][1:] == ["a-2.npz", "a-3.npz"]
    assert [len(mumimo.open_channel(each).H) for each in log.summary()["files"]] == [300, 300, 200]


def test_a_full_disk_ends_the_log_and_keeps_what_it_has(tmp_path, monkeypatch):
    allocate, calls = os.posix_fallocate, []

    def filling(*arguments):
        calls.append(allocate(*arguments))
        if len(calls) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", filling)
    monkeypatch.setattr(channel_log, "_MOST_WAITING", 4)
    result = mumimo.run_link("zf", SMALL, frames=40, csi_log=tmp_path / "a.npz")
    assert result.faults == ["the channel log ended early: No space left on device"]
    assert result.frames == 40
    assert 0 < len(np.load(tmp_path / "a.npz")["H"]) == result.csi_log["snapshots"] <= 8


def test_a_log_is_written_as_the_link_runs_and_whole_after_ctrl_c(tmp_path):
    path = tmp_path / "a.mat"
    words = [*MUMIMO, "link", "--frames", "1000000", "--csi-log", path]
    # A shell's background jobs ignore Ctrl-C, and pass that on.
    with subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            until(lambda: path.exists() and path.stat().st_size > 100_000)
            process.send_signal(signal.SIGINT)
            process.wait(60)
        finally:
            process.kill()
    log = mumimo.open_channel(path)
    assert len(log.H) == len(log.time_s) > 1
    assert np.abs(log.H[-1]).mean() == pytest.approx(np.abs(log.H[0]).mean(), rel=0.05)


def test_a_log_that_cannot_be_is_refused_and_replaces_nothing(tmp_path):
    (tmp_path / "mine.npz").write_text("mine")
    for scheme, name, cause in [
        ("zf", "mine.npz", "never replaces"),
        ("zf", "log.csv", "must end in .npz"),
        ("zf", "mine.npz/log.npz", "cannot write"),
        ("codebook", "log.npz", "hold no channel"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mumimo.run_link(scheme, SMALL, csi_log=tmp_path / name)
    assert mumimo.run_link("zf", SMALL, snr_db=-30, frames=3, csi_log=tmp_path / "a.npz").frames
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.npz", "mine")]
