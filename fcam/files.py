"""Putting finished files in place, where another program may briefly hold them open."""

import os
import re
import socket
import threading
import time
import zlib
from pathlib import Path

RENAME_PAUSES_S = (0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8)
LONGEST_NAME_BYTES = 200
"""File systems allow 255, and endings are added to this."""


def rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner or an indexer holds a new file, and its folder, for a moment."""
    for pause in RENAME_PAUSES_S:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


def put_in_place(whole: Path, target: Path) -> None:
    """Rename a finished file or folder. If that fails it stays, and the error says where."""
    try:
        rename(whole, target)
    except OSError as error:
        raise OSError(
            f"The results are complete in {whole}, but could not be renamed to {target.name} "
            f"({error.strerror}). Close whatever has them open, and rename them yourself."
        ) from error


def partial_name(target: Path) -> Path:
    """Where to build `target`: beside it, hidden, and apart from any other process's attempt."""
    mark = zlib.crc32(f"{socket.gethostname()} {os.getpid()} {threading.get_ident()}".encode())
    return target.with_name(f".{shortened(target.name)}.{mark:08x}.part")


def shortened(name: str) -> str:
    """Cut to a length that leaves room for an ending, at the edge of a character."""
    while len(os.fsencode(name)) > LONGEST_NAME_BYTES:
        name = name[:-1]
    return name


def as_unicode(name: str) -> str:
    """A name that is not valid in the file system's encoding cannot travel as text."""
    return re.sub("[\ud800-\udfff]", "_", name)
