"""A named array of a file that holds several (npz, MATLAB, HDF5, netCDF, Zarr)."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from fcam.recordings.readers.contents import Array, quoted

NUMERIC_KINDS = "fiu"


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded yet."""

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Array]
    dimensions: tuple[str, ...] = ()
    """The names of its axes, where the file gives them."""

    @classmethod
    def of(cls, values: Array, dimensions: tuple[str, ...] = ()) -> "Variable":
        return cls(values.shape, values.dtype.kind in NUMERIC_KINDS, lambda: values, dimensions)

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without its axes of length 1."""
        return tuple(length for length in self.shape if length != 1)


Variables = dict[str, Variable]


def leaf_of(name: str) -> str:
    """A name without its struct or group."""
    return re.split("[./]", name)[-1]


def described(variables: Variables) -> str:
    largest = sorted(variables, key=lambda name: -math.prod(variables[name].shape))[:20]
    shapes = (" x ".join(map(str, variables[name].shape)) or "1" for name in largest)
    return ", ".join(f"{quoted(n)} ({s})" for n, s in zip(largest, shapes, strict=True)) or "none"


def texts_of(values: Array) -> list[str]:
    """Labels or names as text. A whole number has no decimals, and NaN is empty."""
    return [_text_of(value) for value in values.ravel().tolist()]


def _text_of(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.7g}" if value % 1 else f"{value:.0f}"
    return str(value).strip()
