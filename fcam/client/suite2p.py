"""Picking the traces out of a suite2p folder, which also holds the far larger movie."""

import re
from pathlib import Path

PARTS = ("F.npy", "Fneu.npy", "iscell.npy")


def is_plane(folder: Path) -> bool:
    return re.fullmatch(r"plane\d+", folder.name) is not None


def planes(folder: Path) -> list[Path]:
    """The folders with traces: `folder` itself, or its planes, or those of its `suite2p`."""
    if (folder / PARTS[0]).is_file():
        return [folder]
    found = [*folder.glob("plane*"), *folder.glob("suite2p/plane*")]
    return sorted(plane for plane in found if is_plane(plane) and plane.is_dir())


def parts(folder: Path) -> list[Path]:
    """The files to send, of those that exist."""
    wanted = (plane / name for plane in planes(folder) for name in PARTS)
    return [path for path in wanted if path.is_file()]
