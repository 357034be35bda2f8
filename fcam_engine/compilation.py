"""Compiling the kernels once for all processes."""

import pickle
from functools import cache
from pathlib import Path
from typing import Literal

from filelock import FileLock

from fcam_engine.sampling.kernels.cache import cache_folder, is_filled, marker

SamplerName = Literal["exact", "published"]

_DAMAGE = (EOFError, pickle.UnpicklingError)


def is_compiled(sampler: SamplerName = "exact") -> bool:
    """Whether `warm_up` will find the kernels ready."""
    return is_filled(cache_folder("exact")) and is_filled(cache_folder(sampler))


def warm_up(sampler: SamplerName = "exact") -> None:
    """Load the kernels, compiling them first if need be. Any number of processes may call it."""
    _warm_up("exact")  # the pilot and the summaries need these in any case
    _warm_up(sampler)


@cache
def _warm_up(sampler: SamplerName) -> None:
    folder = cache_folder(sampler)
    if is_filled(folder) and _loads(sampler):
        return
    # Processes that compile at once can corrupt Numba's cache.
    with FileLock(folder / "lock"):
        if not _loads(sampler):
            _empty(folder)
            _fit_a_tiny_trace(sampler)
        marker(folder).touch()


def _loads(sampler: SamplerName) -> bool:
    try:
        _fit_a_tiny_trace(sampler)
    except _DAMAGE:
        return False
    return True


def _empty(folder: Path) -> None:
    """Of the files that cannot be read. Kernels that are loaded would not be written again."""
    for file in folder.glob("*.nb[ic]"):
        try:
            with file.open("rb") as stream:
                pickle.load(stream)
                if file.suffix == ".nbi":
                    pickle.load(stream)
        except _DAMAGE:
            file.unlink()


def _fit_a_tiny_trace(sampler: SamplerName) -> None:
    from fcam_engine.trial_fit import fit_a_tiny_trace  # loads Numba

    fit_a_tiny_trace(sampler)
