"""How kernels are compiled. All release the GIL, so chains run side by side on threads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import InTreeCacheLocator

from fcam_engine.sampling.kernels.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Multiply-adds may fuse, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# Reference counts on every array of every call would cost more than the moves themselves.
_INNER: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A step that only other kernels can call. It cannot allocate.

    It counts no references, so it must not return an array to an entry point, which does.
    """
    return cast(Function, numba.njit(forceinline=False, **_INNER)(function))


def inlined(function: Function) -> Function:
    """A kernel that runs once a spike or more often, and is copied into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


class CacheLocator(InTreeCacheLocator):
    """Numba would file a kernel under its source's path, and compile every copy of fcam anew."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name


def entry_point(function: Function) -> Function:
    """A kernel that Python calls, cached on disk with all that it calls."""
    config: Any = numba.config
    host_locators = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = host_locators
