"""MATLAB files as variables. The fields of a struct are named `struct.field`."""

import struct
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fcam.recordings.readers import hdf5, names
from fcam.recordings.readers.contents import Array
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.variable import NUMERIC_KINDS, Variable, Variables, leaf_of
from fcam_engine import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15
_MAX_DEPTH = 8
_OBJECTS = ("object", "opaque")
_NUMERIC_CLASSES = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


def v5_variables(path: Path, context: Context) -> Variables:
    # SciPy takes a quarter of a second to import, which other formats need not pay.
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(path, variable_names=[name], appendmat=False)[name]

    context.limits.check_bytes(_declared_bytes(path))
    listing = whosmat(path, appendmat=False)
    is_suite2p = {"F", "stat", "iscell"} <= {name for name, _, _ in listing}
    variables: Variables = {}
    for name, shape, matlab_class in listing:
        if name.startswith("__") or (is_suite2p and name == "stat"):  # Large, slow and of no use.
            continue
        if matlab_class in _NUMERIC_CLASSES or matlab_class == "logical":
            variables[name] = Variable(shape, matlab_class != "logical", partial(load, name))
        elif matlab_class in ("struct", "cell", "char"):
            variables |= _flattened(name, load(name), 0)
    has_objects = any(n == "__function_workspace__" or c in _OBJECTS for n, _, c in listing)
    return _beside_objects(variables, has_objects, context)


def _beside_objects(variables: Variables, has_objects: bool, context: Context) -> Variables:
    advice = (
        "The file holds MATLAB objects, such as a table or CNMF-E's Sources2D, which only MATLAB "
        "can open. Save the numbers in them plainly: table2array(T), writetable(T, 'name.csv') or "
        "C_raw = neuron.C_raw."
    )
    if has_objects and not any(v.numeric and v.axes for v in variables.values()):
        raise InputError("/file", advice)
    if has_objects:
        context.report.warn("objects_ignored", advice)
    return variables


def _declared_bytes(path: Path) -> int:
    """Add up the sizes in the variables' tags, without unpacking their data."""
    total, end = 0, path.stat().st_size
    with path.open("rb") as stream:
        order = "<" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while (position := stream.tell()) + 8 <= end:
            kind, size = struct.unpack(f"{order}II", stream.read(8))
            if position + 8 + size > end:
                raise InputError("/file", "The MATLAB file is truncated. Copy or save it again.")
            if kind == _COMPRESSED:
                tag = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8)
                total += struct.unpack(f"{order}II", tag)[1]
            else:
                total += size
            stream.seek(position + 8 + size)
    return total


def _flattened(name: str, value: Any, depth: int) -> Variables:
    if type(value) is not np.ndarray or not value.size or depth > _MAX_DEPTH:
        return {}
    if value.dtype.names:
        fields = (_flattened(f"{name}.{f}", value[f], depth + 1) for f in value.dtype.names)
        return {key: variable for field in fields for key, variable in field.items()}
    if not value.dtype.hasobject:
        return {name: Variable.of(value)}
    if value.size == 1:
        return _flattened(name, value.item(), depth + 1)
    return _from_cells(name, value.ravel().tolist())


def _from_cells(name: str, cells: list[Any]) -> Variables:
    """A cell array of texts, or of one trace a cell. Other cells are named `cells{1}` and so on."""
    if not cells or not all(type(cell) is np.ndarray for cell in cells):
        return {}
    if cells[0].dtype.names and all(cell.size == 1 and cell.dtype.names for cell in cells):
        return _from_structs(
            name, [{f: cell[f].item() for f in cell.dtype.names or ()} for cell in cells]
        )
    if all(cell.size == 0 or (cell.dtype.kind == "U" and cell.size == 1) for cell in cells):
        return {name: Variable.of(np.array([cell.item() if cell.size else "" for cell in cells]))}
    if not all(cell.dtype.kind in NUMERIC_KINDS for cell in cells):
        return {}
    if len({cell.size for cell in cells}) == 1 and cells[0].size in cells[0].shape:
        stacked = np.stack([cell.ravel() for cell in cells])
        if names.mentions_time(leaf_of(name)) and (stacked == stacked[0]).all():
            return {name: Variable.of(stacked[0])}
        return {name: Variable.of(stacked, ("cell", "element"))}
    return {f"{name}{{{i}}}": Variable.of(cell) for i, cell in enumerate(cells, start=1)}


def _from_structs(name: str, structs: list[dict[str, Any]]) -> Variables:
    """A cell array of structs reads as an array of structs does: each field across the cells."""
    shared = (field for field in structs[0] if all(field in struct for struct in structs))
    fields = (_from_cells(f"{name}.{f}", [struct[f] for struct in structs]) for f in shared)
    return {key: variable for field in fields for key, variable in field.items()}


def v73_variables(file: h5py.File, context: Context) -> Variables:
    """HDF5 stores MATLAB's axes in reverse. They are turned back, to the shape MATLAB shows."""

    def load(dataset: h5py.Dataset) -> Array:
        values = hdf5.load(dataset, context).T
        if hdf5.text_attribute(dataset, "MATLAB_class") == "char":
            rows = np.atleast_2d(values).astype("<u2")
            return np.array(
                [row.tobytes().decode("utf-16-le", "replace").strip("\0") for row in rows]
            )
        return values

    def fields(struct: h5py.Group) -> dict[str, h5py.Dataset]:
        found = {field: hdf5.find(struct, field) for field in struct}
        return {field: node for field, node in found.items() if isinstance(node, h5py.Dataset)}

    variables: Variables = {}
    has_objects = False
    for path, node in hdf5.walk(file):
        has_objects |= node.attrs.get("MATLAB_object_decode", 0) > 1  # 1 is a function's handle
        if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs:
            continue
        name, matlab_class = path.replace("/", "."), hdf5.text_attribute(node, "MATLAB_class")
        if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            cells = [hdf5.follow(file, reference) for reference in load(node).ravel()]
            if all(isinstance(cell, h5py.Dataset) for cell in cells):
                context.limits.check_bytes(sum(cell.nbytes for cell in cells))
                variables |= _from_cells(name, [load(cell) for cell in cells])
            elif all(isinstance(cell, h5py.Group) for cell in cells):
                structs = [fields(cell) for cell in cells]
                context.limits.check_bytes(sum(d.nbytes for s in structs for d in s.values()))
                variables |= _from_structs(
                    name, [{f: load(d) for f, d in s.items()} for s in structs]
                )
        elif matlab_class == "char":
            variables[name] = Variable(node.shape[-1:], False, partial(load, node))
        elif "MATLAB_sparse" not in node.parent.attrs and "MATLAB_object_decode" not in node.attrs:
            numeric = node.dtype.kind in NUMERIC_KINDS and matlab_class != "logical"
            variables[name] = Variable(node.shape[::-1], numeric, partial(load, node))
    return _beside_objects(variables, has_objects, context)
