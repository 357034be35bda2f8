"""Access to HDF5 that never leaves the file. Use `find` and `load`, never `group[name]`."""

from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

import h5py
import numpy as np

from fcam.recordings.readers.contents import Array, quoted
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.variable import NUMERIC_KINDS, Variable, Variables, texts_of
from fcam_engine import InputError

Node: TypeAlias = h5py.Group | h5py.Dataset

_MAX_SOFT_LINKS = 8
_MAX_DEPTH = 32
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def find(group: h5py.Group, path: str, hops: int = 0) -> Node | None:
    """Follow a path one link at a time: a soft link may pass through an external one."""
    node = group.file["/"] if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None or hops > _MAX_SOFT_LINKS:
            return None
        if isinstance(link, h5py.SoftLink):
            node = find(node, link.path, hops + 1)
        elif isinstance(link, h5py.HardLink):
            node = _inside(node[name])
        else:
            raise _elsewhere(path)
    return node


def follow(group: h5py.Group, reference: h5py.Reference) -> Node:
    return _inside(group.file[reference])


def walk(group: h5py.Group) -> Iterator[tuple[str, Node]]:
    """Every object once, by hard links alone. Datasets stored elsewhere are passed over."""
    seen = {group.id}
    pending = [("", group)]
    while pending:
        prefix, parent = pending.pop(0)
        if prefix.count("/") > _MAX_DEPTH:
            raise InputError(
                "/file", f"The groups are nested over {_MAX_DEPTH} deep. Save a flatter file."
            )
        for name in parent:
            if not isinstance(parent.get(name, getlink=True), h5py.HardLink):
                continue
            node = parent[name]
            if node.id in seen or not isinstance(node, Node) or _is_stored_elsewhere(node):
                continue
            seen.add(node.id)
            yield prefix + name, node
            if isinstance(node, h5py.Group) and not name.startswith("#"):  # MATLAB's own groups.
                pending.append((f"{prefix}{name}/", node))


def load(dataset: h5py.Dataset, context: Context) -> Array:
    context.limits.check_bytes(dataset.nbytes if dataset.shape is not None else 0)
    return np.asarray(dataset[()])


def load_numbers(group: h5py.Group, path: str, context: Context) -> Array | None:
    node = find(group, path)
    if isinstance(node, h5py.Dataset) and node.dtype.kind in NUMERIC_KINDS + "b":
        return load(node, context)
    return None


def text_attribute(node: Node, name: str) -> str:
    return "".join(texts_of(np.asarray(node.attrs.get(name, ""))))


def variables_of(file: h5py.File, context: Context) -> Variables:
    return {
        path: Variable(
            node.shape,
            node.dtype.kind in NUMERIC_KINDS,
            partial(load, node, context),
            _dimensions(node),
        )
        for path, node in walk(file)
        if isinstance(node, h5py.Dataset)
        and node.shape is not None
        and not text_attribute(node, "NAME").startswith(_ONLY_A_DIMENSION)
    }


def _dimensions(dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names that netCDF 4 gives a dataset's axes."""
    scales = dataset.attrs.get("DIMENSION_LIST", ())
    found = (dataset.file[scale[0]].name if len(scale) else "" for scale in scales)
    return tuple((name or "").rpartition("/")[2] for name in found)


def refuse_links(file: h5py.File) -> None:
    """For files of no known layout, where any object that lies elsewhere may be the traces."""
    for group in [file, *(node for _, node in walk(file) if isinstance(node, h5py.Group))]:
        for name in group:
            find(group, name)


def _is_stored_elsewhere(node: Node) -> bool:
    return isinstance(node, h5py.Dataset) and bool(node.is_virtual or node.external)


def _inside(node: Node) -> Node:
    if _is_stored_elsewhere(node):
        raise _elsewhere(node.name or "")
    return node


def _elsewhere(path: str) -> InputError:
    return InputError(
        "/file",
        f"{quoted(path)} is a link to data in another file, and such links are not followed. "
        "Save a copy that holds the data itself.",
    )
