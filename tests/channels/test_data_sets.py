# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as Wi-Fi tools, ray tracers and machine-learning sets lay them out."""

import h5py
import numpy as np
import pytest
from channel_files import cells, every_format, hdf5, matlab_formats, npy, npz, octave, v7
from support import rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.channels.files import numpy_files

H = rayleigh(12, 2, 3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "set"


def rows(path, **arguments):
    return mumimo.open_channel(path, **arguments).H[0, 0]


def test_zero_tones_are_left_out_aloud(path):
    tones = H.copy()
    tones[[0, 6]], tones[11], tones[3, 0] = 0, np.nan, 0
    channel = mumimo.open_channel(npy(path, tones), axes="tone,rx,tx")
    np.testing.assert_array_equal(channel.H[0], np.delete(tones, [0, 6, 11], 0))
    assert list(channel.subcarrier_index) == [-5, -4, -3, -2, -1, 1, 2, 3, 4]
    assert channel.notes == (
        "Subcarriers that are zero throughout are left out as unused: 2 of them.",
    )
    (note,) = mumimo.open_channel(npy(path, tones[:11]), axes="packet,rx,tx").notes
    assert note.startswith("2 of the snapshots are all zeros")


@every_format
@pytest.mark.parametrize(
    "names", [("H_real", "H_imag"), ("Hre", "Him"), ("RealCsi", "ImagCsi"), ("I", "Q")]
)
def test_two_arrays_named_as_parts_are_one_channel(path, save, names):
    save(path, dict(zip(names[::-1], (H[0].imag, H[0].real), strict=True)) | {"snr": 3.0})
    np.testing.assert_array_equal(rows(path), H[0])


def test_other_parts_are_named_and_complex_arrays_are_no_parts(path):
    npz(path, {"a": H[0].real, "b": H[0].imag, "c": H[0, :1].real})
    np.testing.assert_array_equal(rows(path, variable="a,b"), H[0])
    with pytest.raises(ValueError, match="differ in shape"):
        rows(path, variable="a,c")
    npz(path, {"Hr": H[0], "Hi": H[1]})
    np.testing.assert_array_equal(rows(path, variable="Hi"), H[1])
    with pytest.raises(ValueError, match=r"hold complex numbers.*--variable"):
        rows(path)


def test_an_axis_or_a_record_may_hold_the_parts(path):
    whole = np.round(100 * H[0])
    npy(path, np.int16([whole.real, whole.imag]))
    np.testing.assert_array_equal(rows(path, axes="complex,rx,tx"), whole)
    with pytest.raises(ValueError, match="real and imaginary parts is complex"):
        rows(path)
    npy(path, H[0].view([("re", "f8"), ("im", "f8")]))
    np.testing.assert_array_equal(rows(path), H[0])


@matlab_formats
def test_a_field_is_gathered_from_each_cell(path, save):
    users = [{"H": each, "place": np.ones(3), "name": "a"} for each in H]
    save(path, {"site": {"user": cells(users)}})
    with pytest.raises(ValueError, match=r"--variable 'site\.user\{:\}\.H' gathers 12 "):
        rows(path)
    gathered = rows(path, variable="site.user{:}.H", axes="user,rx,tx")
    np.testing.assert_array_equal(gathered, H.reshape(24, 3))
    save(path, {"bs": cells([{"ue": cells(users[:2])}, {"ue": cells(users[2:4])}])})
    second = rows(path, variable="bs{:}.ue{:}.H", axes="1,user,rx,tx", pick_users=[1])
    np.testing.assert_array_equal(second, H[3])


@pytest.mark.parametrize(
    ("second", "cause"),
    [({"H": H[1, :1]}, r"one shape.*u\{2\}\.H \(1x3\)"), ({"G": H[1]}, "only 2 of 3 cells")],
)
def test_cells_that_differ_are_not_gathered(path, second, cause):
    v7(path, {"u": cells([{"H": H[0]}, second, {"H": H[2]}])})
    with pytest.raises(ValueError, match=cause):
        rows(path, variable="u{:}.H", axes="user,rx,tx")


def test_octaves_ranges_and_struct_arrays(path):
    octave(path, {"H": H[None], "subcarrier_index": range(-11, 12, 2)})
    assert list(mumimo.open_channel(path).subcarrier_index) == list(range(-11, 12, 2))
    octave(path, {"user": {"H": cells(H)}})
    with h5py.File(path, "r+") as file:
        file["user/type"][()] = b"struct"
    np.testing.assert_array_equal(rows(path, variable="user(11).H"), H[10])


def test_plain_hdf5_says_that_its_order_may_be_reversed(path):
    hdf5(path, {"H": H[0]})
    assert "--axes tx,rx" in mumimo.open_channel(path).notes[0]
    assert mumimo.open_channel(path, axes="rx,tx").notes == ()


@every_format
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("piece_bytes", [1, 1200])
def test_users_are_picked_in_the_order_given(path, monkeypatch, save, order, piece_bytes):
    monkeypatch.setattr(numpy_files, "_PIECE_BYTES", piece_bytes)
    save(path, {"H": np.asarray(H.transpose(2, 0, 1), order=order)})
    picked = rows(path, axes="tx,user,rx", pick_users=[9, 2, 4])
    np.testing.assert_array_equal(picked, H[[9, 2, 4]].reshape(6, 3))


def test_a_data_set_beyond_the_limit_is_read_in_part(path):
    with h5py.File(path, "w") as file:
        settings = {"chunks": (1, 2, 3), "compression": "gzip"}
        file.create_dataset("H", (10**8, 2, 3), complex, **settings)[77_000:77_012] = H
    with pytest.raises(ValueError, match="--pick-users"):
        rows(path, axes="user,rx,tx")
    np.testing.assert_array_equal(rows(path, axes="user,rx,tx", pick_users=[77_005]), H[5])


def test_a_user_with_fewer_antennas_than_the_files_is_still_that_user(path):
    channel = mumimo.open_channel(npy(path, H), axes="user,rx,tx")
    for rx_antennas, wanted in (((1, 2), [0, 2, 3]), ((1,) * 24, range(24)), ((3,), [0, 1, 2])):
        truth = H.reshape(24, 3)[wanted]
        part = channel.part(rx_antennas, 3).H[0, 0]
        np.testing.assert_allclose(part, truth / np.sqrt(np.mean(np.abs(truth) ** 2)))
