"""Compiling the kernels once for all processes."""

from functools import cache

from filelock import FileLock

from fcam_engine.sampling.kernels.cache import cache_folder, marker


def is_compiled() -> bool:
    """Whether `warm_up` will find the kernels ready."""
    return marker().exists()


@cache
def warm_up() -> None:
    """Load the kernels, compiling them first if need be. Any number of processes may call it."""
    from fcam_engine.trial_fit import fit_a_tiny_trace

    # Processes that compile at once can corrupt Numba's cache.
    with FileLock(cache_folder() / "lock"):
        fit_a_tiny_trace()
        marker().touch()
