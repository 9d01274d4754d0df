# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings in the forms that other programs write."""

import json
import tarfile

import numpy as np
import pytest
import sigmf

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo.radio.recording import RecordingSource

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (70_000, 4)).astype("f4").view("c8")
CONFIG = mumimo.LinkConfig(2, (2, 2), sample_rate=1e6)


def write(base, data=None, captures=(), name=None, **about):
    fields = {"datatype": "cf32_le", "sample_rate": 1e6, "num_channels": 2, "version": "1.2.0"}
    fields |= about | ({"dataset": name} if name else {})
    meta = {
        "global": {f"core:{key}": value for key, value in fields.items() if value is not None},
        "captures": [{"core:sample_start": at, "core:header_bytes": n} for at, n in captures],
        "annotations": [],
    }
    base.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    target = base.with_name(name) if name else base.with_suffix(".sigmf-data")
    target.write_bytes(SAMPLES.tobytes() if data is None else data)
    return base.with_suffix(".sigmf-meta")


def archive(folder, mode="w"):
    files = sorted(folder.iterdir())
    with tarfile.open(folder / "all.sigmf", mode) as whole:
        for each in files:
            whole.add(each, f"./take/{each.name}")
    return folder / "all.sigmf"


def played(path, user=0):
    graph, source = gr.top_block(), RecordingSource(path, CONFIG, user)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for n, sink in enumerate(sinks):
        graph.connect((source, n), sink)
    graph.run()
    return np.transpose([sink.data() for sink in sinks])


@pytest.mark.parametrize(
    ("datatype", "stored", "zero", "full"),
    [
        ("ci8", "i1", 0, 127),
        ("cu8", "u1", 127.5, 127.5),
        ("ci16_be", ">i2", 0, 32767),
        ("cu16_le", "<u2", 32767.5, 32767.5),
        ("ci32_le", "<i4", 0, 2**31 - 1),
        ("cf32_be", ">f4", 0, 1e6),
        ("cf64_le", "<f8", 0, 1e6),
    ],
)
def test_every_complex_type_has_full_scale_at_one(tmp_path, datatype, stored, zero, full):
    parts = SAMPLES[:999].view("f4").astype(float)
    parts = parts if "f" in stored else np.round(zero + full * parts)
    path = write(tmp_path / "a", parts.astype(stored).tobytes() + b"x", datatype=datatype)
    np.testing.assert_allclose(played(path), SAMPLES[:999], rtol=0, atol=0.71 / full + 1e-7)


@pytest.mark.parametrize("offset", [0, 500])
def test_each_captures_header_and_the_trailer_are_skipped(tmp_path, offset):
    data = b"0123456789" + SAMPLES[:7].tobytes() + b"abc" + SAMPLES[7:].tobytes() + b"z" * 40
    captures = [(offset, 10), (offset + 3, 0), (offset + 7, 3)]
    meta = write(tmp_path / "a", data, captures, "a.bin", trailing_bytes=40, offset=offset)
    for path in (meta, tmp_path / "a.bin", tmp_path / "a", archive(tmp_path)):
        np.testing.assert_array_equal(played(path), SAMPLES)


def test_an_archive_of_the_sigmf_package(tmp_path):
    sigmf.sigmffile.fromfile(str(write(tmp_path / "a"))).archive(str(tmp_path / "b.sigmf"))
    np.testing.assert_array_equal(played(tmp_path / "b.sigmf"), SAMPLES)


def test_an_archive_of_all_users_gives_the_one_asked_for(tmp_path):
    write(tmp_path / "user0")
    write(tmp_path / "user1", SAMPLES[:9].tobytes())
    np.testing.assert_array_equal(played(archive(tmp_path), 1), SAMPLES[:9])


def test_a_collection_has_a_recording_for_each_antenna(tmp_path):
    write(tmp_path / "z", SAMPLES[:, 0].tobytes(), num_channels=None)
    write(tmp_path / "y", SAMPLES[:-5, 1].tobytes(), num_channels=1)
    streams = {"core:streams": [{"name": "z", "hash": ""}, ["y", ""]]}
    (tmp_path / "both.sigmf-collection").write_text(json.dumps({"collection": streams}))
    for path in (tmp_path / "both.sigmf-collection", archive(tmp_path)):
        np.testing.assert_array_equal(played(path), SAMPLES[:-5])


@pytest.mark.parametrize(
    ("about", "cause"),
    [
        ({"datatype": "ri16_le"}, "complex samples are needed"),
        ({"sample_rate": None}, "lacks 'core:sample_rate'"),
        ({"sample_rate": 2e6}, r"at 2e\+06 S/s, but in the scenario"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"num_channels": []}, "not SigMF"),
        ({"dataset": "../a.sigmf-data"}, "in the same folder"),
        ({"dataset": "other.bin"}, "other.bin, are missing"),
        ({"trailing_bytes": 10**9}, "no samples"),
        ({"captures": [(0, -4)]}, "core:header_bytes"),
        ({"captures": [(9, 4), (2, 4)]}, "not in the order"),
    ],
)
def test_bad_metadata_is_refused_with_its_cause(tmp_path, about, cause):
    with pytest.raises(ValueError, match=cause):
        played(write(tmp_path / "a", **about))


def test_archives_that_cannot_be_played_say_why(tmp_path):
    write(tmp_path / "a")
    with pytest.raises(ValueError, match="If it is compressed, unpack it"):
        played(archive(tmp_path, "w:gz"))
    write(tmp_path / "b")
    path = archive(tmp_path)
    with pytest.raises(ValueError, match=r"several recordings: take/a\.sigmf-meta, take/b"):
        played(path)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(ValueError, match="not a whole"):
        played(path)
