"""Spike inference for calcium imaging. `analyse` fits on this machine, a `Client` on a service.

Example:
    >>> analysis = fcam.analyse("example.csv", neurons=["cell 1"], preset="fast")
    >>> rates = analysis.firing_rates()
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcam.analysis.analysis import Analysis, analyse
    from fcam.analysis.loading import load
    from fcam.client import Batch, Client, Job
    from fcam.errors import FcamError
    from fcam.recordings.reading import read
    from fcam.recordings.recording import Recording
    from fcam.studies.running import study
    from fcam.studies.study import Study
    from fcam_engine import Fit, Settings, simulate

__all__ = [
    "Analysis",
    "Batch",
    "Client",
    "FcamError",
    "Fit",
    "Job",
    "Recording",
    "Settings",
    "Study",
    "analyse",
    "load",
    "read",
    "simulate",
    "study",
]

_HOMES = {
    **dict.fromkeys(("Analysis", "analyse"), "fcam.analysis.analysis"),
    **dict.fromkeys(("Batch", "Client", "Job"), "fcam.client"),
    **dict.fromkeys(("Fit", "Settings", "simulate"), "fcam_engine"),
    "FcamError": "fcam.errors",
    "Recording": "fcam.recordings.recording",
    "load": "fcam.analysis.loading",
    "read": "fcam.recordings.reading",
    "Study": "fcam.studies.study",
    "study": "fcam.studies.running",
    "__version__": "fcam_engine.version",
}


def __getattr__(name: str) -> object:
    # Every `fcam` command imports this package, and most have no use for these.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'fcam' has no attribute {name!r}")  # Python adds the nearest.


def __dir__() -> list[str]:
    return __all__
