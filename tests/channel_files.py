# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes channel files with the libraries that researchers use, or as their programs do."""

import h5py
import numpy as np
import pytest
import scipy.io

_RECORD = [("real", "f8"), ("imag", "f8")]


def cells(arrays, shape=(1, -1)):
    held = np.empty(len(arrays), object)
    for n, array in enumerate(arrays):
        held[n] = array
    return held.reshape(shape, order="F")


def add_v73(group, name, value):
    """As MATLAB does it: axes reversed, complex numbers as records, cells as references."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, each in value.items():
            add_v73(node, field, each)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([list(value.encode())]).T), "char"
    elif (value := np.atleast_2d(value)).dtype == object:
        store = group.file.require_group("#refs#")
        refs = [add_v73(store, str(len(store)), each).ref for each in value.T.flat]
        data = np.array(refs, h5py.ref_dtype).reshape(value.T.shape)
        node, kind = group.create_dataset(name, data=data), "cell"
    else:
        data = np.ascontiguousarray(value.T)
        data = data.view(_RECORD) if data.dtype == complex else data
        node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def v73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            add_v73(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, value in arrays.items():
            packing = {"compression": "gzip", "shuffle": True, "fletcher32": True}
            file.create_dataset(name, data=value, **(packing if np.ndim(value) else {}))


def npy(path, array):
    with open(path, "wb") as file:
        np.save(file, array)
    return path


def add_octave(group, name, value):
    """As Octave's save -hdf5 does it: a group with a type and a value, and the axes reversed."""
    node = group.create_group(name)
    node.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    if isinstance(value, dict):
        kind, fields = "scalar struct", node.create_group("value")
        for field, each in value.items():
            add_octave(fields, field, each)
    elif isinstance(value, str):
        kind, node["value"] = "sq_string", np.int8([list(value.encode())]).T
    elif isinstance(value, range):
        fields = [(field, "f8") for field in ("base", "limit", "increment")]
        kind, node["value"] = "double_range", np.array((value[0], value[-1], value.step), fields)
    elif np.ndim(value) == 0:
        kind, node["value"] = "scalar", value
    elif (value := np.atleast_2d(value)).dtype == object:
        kind, node["value/dims"] = "cell", value.shape[::-1]
        for n, each in enumerate(value.T.flat):
            add_octave(node["value"], f"_{n:0{len(str(value.size))}}", each)
    elif value.dtype == complex:
        kind, node["value"] = "complex matrix", np.ascontiguousarray(value.T).view(_RECORD)
    else:
        kind, node["value"] = "matrix", value.T
    node["type"] = np.bytes_(kind)


def octave(path, arrays):
    with h5py.File(path, "w") as file:
        for name, value in arrays.items():
            add_octave(file, name, value)


def npz(path, arrays):
    with open(path, "wb") as file:
        np.savez_compressed(file, **arrays)


def v6(path, arrays):
    scipy.io.savemat(path, arrays, appendmat=False)


def v7(path, arrays):
    scipy.io.savemat(path, arrays, appendmat=False, do_compression=True)


every_format = pytest.mark.parametrize("save", [npz, hdf5, v6, v7, v73, octave])
matlab_formats = pytest.mark.parametrize("save", [v6, v7, v73, octave])
