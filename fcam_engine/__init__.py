"""Spike inference with the finite common atom model (fCAM). Importing it does not load Numba."""

from fcam_engine.finished_fit import Fit
from fcam_engine.fitting import fit
from fcam_engine.groups import Groups
from fcam_engine.settings import Settings
from fcam_engine.simulation import simulate
from fcam_engine.validation import InputError

__all__ = ["Fit", "Groups", "InputError", "Settings", "fit", "simulate"]
