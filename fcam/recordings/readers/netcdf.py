"""Classic netCDF files as variables. Those of version 4 are HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fcam.recordings.readers.contents import Array
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.variable import NUMERIC_KINDS, Variable, Variables


@contextmanager
def netcdf_variables(path: Path, context: Context) -> Iterator[Variables]:
    from scipy.io import netcdf_file  # slow to import

    def load(variable: Any) -> Array:
        context.limits.check_bytes(variable.data.nbytes)
        values = np.ma.asarray(variable[:] if variable.shape else variable.data)
        if np.ma.is_masked(values):
            return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
        return np.array(values, dtype=values.dtype.newbyteorder("="))

    # The file is mapped, so a header that claims more than is there fails without taking memory.
    with netcdf_file(path, mmap=True, maskandscale=True) as file:
        variables = {
            name: Variable(
                tuple(variable.shape),
                variable.data.dtype.kind in NUMERIC_KINDS,
                partial(load, variable),
                tuple(variable.dimensions),
            )
            for name, variable in file.variables.items()
        }
        try:
            yield variables
        finally:
            variables.clear()  # SciPy unmaps the file only once nothing refers to it.
