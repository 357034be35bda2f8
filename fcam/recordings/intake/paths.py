"""The files that a user's paths stand for, under the names that an upload would give them."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fcam.recordings import suite2p_folder

_NOT_UNICODE = re.compile("[\ud800-\udfff]")
"""What Python makes of a name's bytes that are not UTF-8. JSON cannot hold it."""


def named_files(paths: Iterable[str | os.PathLike[str]]) -> Iterator[tuple[str, Path]]:
    """A part of a suite2p folder is named with its plane, which tells it from its namesakes."""
    for path in map(Path, paths):
        if not path.exists():
            raise FileNotFoundError(f"There is no file or folder {path}.")
        files = suite2p_folder.parts(path) if path.is_dir() else [path]
        if not files and (path.suffix == ".zarr" or any(path.glob("*.zarr"))):
            raise FileNotFoundError(
                f"The folder {path} holds Zarr arrays. Zip those with the traces (Minian's "
                "C.zarr and YrA.zarr), and name the zip."
            )
        if not files:
            raise FileNotFoundError(
                f"The folder {path} holds no F.npy from suite2p. Name the recording's file."
            )
        for file in files:
            in_plane = suite2p_folder.is_plane(file.parent)
            name = f"{file.parent.name}/{file.name}" if in_plane else file.name
            yield _NOT_UNICODE.sub("_", name), file
