"""Spike inference for calcium imaging. `analyse` fits on this machine, a `Client` on a service."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcam.analysis.analysis import Analysis, analyse
    from fcam.client import Batch, Client, FcamError, Job
    from fcam.recordings.reading import read
    from fcam.recordings.recording import Recording

__all__ = ["Analysis", "Batch", "Client", "FcamError", "Job", "Recording", "analyse", "read"]

_HOMES = {
    **dict.fromkeys(("Batch", "Client", "FcamError", "Job"), "fcam.client"),
    **dict.fromkeys(("Analysis", "analyse"), "fcam.analysis.analysis"),
    "Recording": "fcam.recordings.recording",
    "read": "fcam.recordings.reading",
    "__version__": "fcam_engine.version",
}


def __getattr__(name: str) -> object:
    # Every `fcam` command imports this package, and most have no use for these.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'fcam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
