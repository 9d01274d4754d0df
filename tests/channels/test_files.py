# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary channel files, written by the libraries that researchers write them with."""

import signal
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from channel_files import cells, every_format, hdf5, matlab_formats, npy, v7
from support import rayleigh, shared

from gnuradio import mumimo
from gnuradio.mumimo.channels import files

H = rayleigh(2, 5, 3, 4)
OWN_AXES = "snapshot,subcarrier,rx,tx"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "Channel.DATA"


def opened(path, **arguments):
    return mumimo.open_channel(path, **arguments)


@every_format
def test_a_lone_matrix_is_rx_by_tx_whatever_its_name(path, save):
    save(path, {"Hdl": H[0, 0], "snr": 20.0, "remark": b"lab" if save is hdf5 else "lab"})
    np.testing.assert_array_equal(opened(path).H, H[:1, :1])
    assert not opened(path).spacing_assumed


@every_format
def test_an_ambiguous_file_lists_what_it_holds(path, save):
    save(path, {"down": H.transpose(3, 2, 1, 0), "up": H[0, 0]})
    with pytest.raises(ValueError, match=r"holds down \(4x3x5x2\), up \(3x4\).*--variable"):
        opened(path)
    with pytest.raises(ValueError, match=r"no variable 'Down'; it holds down"):
        opened(path, variable="Down")
    with pytest.raises(ValueError, match=r"down \(4x3x5x2\) does not say.*--axes"):
        opened(path, variable="down")
    channel = opened(path, variable="down", axes="tx,rx,subcarrier,snapshot")
    np.testing.assert_array_equal(channel.H, H)


@every_format
def test_our_own_names_serve_in_any_format(path, save):
    index = np.array([7, -3, 0, 1, 2])
    facts = {"subcarrier_spacing_hz": 15e3, "center_frequency_hz": 3.5e9, "time_s": np.ones(2)}
    save(path, {"H": H, "subcarrier_index": index} | facts)
    channel = opened(path)
    np.testing.assert_array_equal(channel.H, H[:, np.argsort(index)])
    assert (channel.subcarrier_spacing_hz, channel.center_frequency_hz) == (15e3, 3.5e9)
    assert opened(path, subcarrier_spacing_hz=30e3).subcarrier_spacing_hz == 30e3


@matlab_formats
def test_cells_and_structs(path, save):
    save(path, {"c": cells([*H[0], H[1, 0]], (2, 3))})
    np.testing.assert_array_equal(opened(path, axes="1,cell,rx,tx").H[:2, 0], H[0, [1, 3]])
    np.testing.assert_array_equal(opened(path, variable="c{2}").H[0, 0], H[0, 1])
    save(path, {"c": cells([H[0, 0], H[0, 0, :2]])})
    with pytest.raises(ValueError, match=r"holds c\{1\} \(3x4\), c\{2\} \(2x4\)"):
        opened(path)
    save(path, {"run": {"site": "roof", "link": {"H": H[0, 0]}}})
    np.testing.assert_array_equal(opened(path).H, opened(path, variable="run.link.H").H)
    np.testing.assert_array_equal(opened(path).H[0, 0], H[0, 0])


def test_a_field_of_a_struct_array_is_stacked(path):
    v7(path, {"user": np.array([(each, "name") for each in H[0]], [("H", object), ("id", object)])})
    np.testing.assert_array_equal(opened(path, axes="user,rx,tx").H[0, 0], H[0].reshape(15, 4))


@pytest.mark.parametrize("name", ["6.1_SOL2", "7.4_GLNX86"])
def test_matlabs_own_files_of_either_byte_order(name):
    path = Path(scipy.io.__file__).parent / f"matlab/tests/data/testcomplex_{name}.mat"
    if not path.exists():
        pytest.skip("this SciPy has no test data")
    np.testing.assert_allclose(opened(path).H[0, 0, 0], np.exp(1j * np.pi / 4 * np.arange(9)))


def test_axes_stack_users_take_entries_and_skip_unit_lengths(path):
    npy(path, np.asfortranarray(H).astype(">c16"))
    rows = opened(path, axes="[RX, 3, user, tx]").H[0, 0]
    np.testing.assert_array_equal(rows, [H[rx, 3, user] for user in range(3) for rx in range(2)])
    npy(path, H[:1, 0, :, None])
    np.testing.assert_array_equal(opened(path, axes=("tx", "rx")).H[0, 0], H[0, 0].T)


def test_unused_tones_leave_gaps_and_the_spacing_is_assumed_until_given(path):
    gapped = H.copy()
    gapped[:, 2] = np.nan
    channel = opened(npy(path, gapped), axes=OWN_AXES)
    assert list(channel.subcarrier_index) == [-2, -1, 1, 2]
    assert (channel.subcarrier_spacing_hz, channel.spacing_assumed) == (312.5e3, True)
    npy(path, np.fft.ifftshift(gapped, 1))
    shifted = opened(path, axes="snapshot,fft,rx,tx", subcarrier_spacing_hz=15e3)
    np.testing.assert_array_equal(shifted.H, H[:, [0, 1, 3, 4]])
    assert (shifted.subcarrier_spacing_hz, shifted.spacing_assumed) == (15e3, False)


@pytest.mark.parametrize(
    ("array", "arguments", "cause"),
    [
        (H, {}, "does not say what its axes are"),
        (H[0, 0, 0], {}, "does not say what its axes are"),
        (H, {"axes": "rx,tx"}, "names 2 axes, but .* has 4"),
        (H, {"axes": "rx,rx,tone,tx"}, "names rx twice"),
        (H, {"axes": "a,b,rx,tx"}, "axes must each be"),
        (H, {"axes": "complex,tone,rx,tx"}, "is complex already"),
        (H.real, {"axes": "user,tone,complex,tx"}, "has 3 entries, not 2"),
        (H, {"axes": OWN_AXES, "pick_users": [3]}, "pick_users .* from 0 to 2"),
        (H, {"axes": OWN_AXES, "pick_users": [1, 1]}, "a user twice"),
        (H, {"axes": OWN_AXES, "pick_users": 1}, "must list"),
        (H, {"axes": "2,tone,rx,tx"}, "entries 0 to 1"),
        (H, {"axes": OWN_AXES, "subcarrier_spacing_hz": 0}, "subcarrier_spacing_hz"),
        (np.ones((2000, 2)), {}, "2000 receive.*the limit is"),
        (np.ones((0, 2)), {"variable": "array"}, "is empty"),
        (np.array([{}]), {}, "pickled objects"),
    ],
)
def test_wrong_arguments_are_refused_with_their_cause(path, array, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        opened(npy(path, array), **arguments)


def test_a_model_takes_no_file_arguments():
    with pytest.raises(ValueError, match="need a channel file"):
        opened("tdl-a", axes="rx,tx")


@every_format
def test_a_file_cut_anywhere_is_refused(path, save):
    save(path, {"H": H})
    whole = path.read_bytes()
    for length in range(0, len(whole), len(whole) // 40):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="channel file"):
            opened(path, axes=OWN_AXES)


def test_a_corrupt_hdf5_file_gives_a_message_or_a_channel(path):
    """Debian 12's HDF5 library crashes on some of these."""
    hdf5(path, {"H": H})
    whole, refused = path.read_bytes(), 0
    for at in range(whole.index(b"fletcher32") - 200, whole.index(b"fletcher32") + 100, 4):
        path.write_bytes(whole[:at] + b"\x7f\xff" + whole[at + 2 :])
        try:
            assert opened(path, axes=OWN_AXES).H.ndim == 4
        except ValueError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("end", [signal.SIGSEGV, signal.SIGABRT, signal.SIGXCPU])
def test_a_crash_inside_the_hdf5_library_is_a_message(path, monkeypatch, end):
    hdf5(path, {"H": H})
    monkeypatch.setattr(h5py, "File", lambda *_: signal.raise_signal(end))
    with pytest.raises(ValueError, match="damaged HDF5 file: the HDF5 library crashed"):
        opened(path)


def test_no_other_hdf5_file_is_followed(tmp_path, path):
    hdf5(tmp_path / "other.h5", {"H": H[0, 0]})
    H[0, 0].tofile(tmp_path / "raw")
    view = h5py.VirtualLayout((3, 4), complex)
    view[:] = h5py.VirtualSource(tmp_path / "other.h5", "H", (3, 4))
    with h5py.File(path, "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "/H")
        file["soft"] = h5py.SoftLink("/link")
        file["loop"] = file["/"]
        file.create_dataset("raw", (3, 4), complex, external=[(tmp_path / "raw", 0, 192)])
        file.create_virtual_dataset("view", view)
    for name in ("link", "soft", "raw", "view"):
        with pytest.raises(ValueError, match=f"{name} must hold numbers.*not followed"):
            opened(path, variable=name)


@pytest.mark.parametrize("compression", [None, "gzip", "lzf"])
def test_an_hdf5_dataset_may_be_in_a_group_and_written_in_part(path, compression):
    with h5py.File(path, "w") as file:
        settings = {"chunks": (1, 2, 3), "compression": compression, "fillvalue": np.nan}
        file.create_dataset("run 1/csi", (9, 3, 4), float, **settings)[:5] = H[0].real
    channel = opened(path, variable="/run 1/csi", axes="tone,rx,tx")
    np.testing.assert_array_equal(channel.H, H[:1].real)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def matrix(kind, shape, contents, claimed=None):
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<2i", *shape))
    body = head + element(1, b"H") + contents
    return struct.pack("<II", 14, claimed or len(body)) + body


def packed_mat(variable):
    packed = zlib.compress(variable, 1)
    head = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    return lambda path: path.write_bytes(head + packed)


def long_npy_header(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("H.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 1 << 24) + bytes(1 << 24))


def dataset(shape, chunk=None, **settings):
    def save(path):
        with h5py.File(path, "w") as file:
            made = file.create_dataset("H", shape, "f8", **settings)
            if chunk:
                made.id.write_direct_chunk((0, 0), zlib.compress(bytes(chunk), 1))

    return save


def sparse_file(path):
    with open(path, "wb") as file:
        file.truncate(3 << 30)


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (sparse_file, "bytes; the limit is"),
        (long_npy_header, "header of H is damaged"),
        (packed_mat(matrix(6, (10**5, 10**5), b"")), "entries; the limit is"),
        (packed_mat(matrix(6, (2, 2), element(9, bytes(1 << 24)))), "larger than its shape"),
        (packed_mat(matrix(1, (10**4, 10**4), b"")), "too many variables and cells"),
        (packed_mat(matrix(1, (1, 1), matrix(6, (10**5, 10**5), b""))), "entries; the limit is"),
        (packed_mat(matrix(1, (1, 1), bytes(1 << 24), claimed=1 << 31)), "the limit is"),
        (dataset((10**5, 10**5), compression="gzip"), "entries; the limit is"),
        (dataset((1000, 1000), chunks=(1, 1)), "chunks; the limit is"),
        (dataset((2, 2), chunks=(2, 10**8), maxshape=(2, None)), "chunks of .* the limit is"),
        (dataset((99, 99), 1 << 24, chunks=(99, 99), compression="gzip"), "more than its size"),
    ],
)
def test_sizes_are_checked_before_memory_is_taken(path, monkeypatch, save, cause):
    save(path)
    monkeypatch.setattr(files, "in_child", lambda read, *_: read())  # where the memory is seen
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            opened(path)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


def test_matlab_files_from_the_field_match_scipys_reading():
    path = shared("channels/ubilocate_csi_data_v5.mat")
    truth = scipy.io.loadmat(path)["csi_data"]
    channel = opened(path, axes="packet,subcarrier,rx,tx")
    assert channel.H.shape == (10, 234, 4, 4)
    np.testing.assert_array_equal(channel.H, truth[:, channel.subcarrier_index.astype(int) + 128])

    path = shared("channels/tran_channel_v5.mat")
    truth = scipy.io.loadmat(path)["channel"]
    np.testing.assert_array_equal(opened(path, axes="rx,tx,user,cell").H[:, 0], truth[0].T)

    path = shared("channels/isac_cell_v5.mat")
    truth = scipy.io.loadmat(path)["H_total"][0, 1]
    channel = opened(path, variable="H_total{2}", axes="tx,user")
    np.testing.assert_array_equal(channel.H[0, 0], truth.T)
