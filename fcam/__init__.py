"""The Python client of the fcam service. Start with `Client`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcam.client import Batch, Client, FcamError, Job

__all__ = ["Batch", "Client", "FcamError", "Job"]


def __getattr__(name: str) -> object:
    # Every `fcam` command imports this package, and most have no use for the client.
    if name in __all__:
        return getattr(import_module("fcam.client"), name)
    if name == "__version__":
        return import_module("fcam_engine.version").__version__
    raise AttributeError(f"module 'fcam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
