"""A region's pixels as short text: the runs along the second axis, without weights."""

import base64

import numpy as np
from numpy.typing import NDArray

LARGEST_COORDINATE = 2**16 - 2

Pixels = NDArray[np.int64]
"""A row for each pixel, with its two coordinates."""


def pack_outline(pixels: Pixels) -> str | None:
    if not pixels.size or pixels.min() < 0 or pixels.max() > LARGEST_COORDINATE:
        return None
    flat = np.unique(pixels[:, 0] << 16 | pixels[:, 1])
    starts = np.flatnonzero(np.diff(flat, prepend=-2) != 1)
    runs = [flat[starts] >> 16, flat[starts] & 0xFFFF, np.diff(starts, append=flat.size)]
    return base64.b64encode(np.stack(runs).astype("<u2").tobytes()).decode()


def unpack_outline(text: str) -> Pixels:
    x, y, lengths = np.frombuffer(base64.b64decode(text), "<u2").astype(np.int64).reshape(3, -1)
    along = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return np.stack([np.repeat(x, lengths), np.repeat(y, lengths) + along], axis=1)
