"""What one neuron's result says of light that is not its own."""

import numpy as np

from fcam_engine.groups import Groups
from fcam_engine.results import Notice
from fcam_engine.settings import Preprocessing
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.stray_light.noise import Values, noise_level
from fcam_engine.stray_light.stimulus_light import artefact_warning, find_artefacts

_LEAST_LEFTOVER = 1.0
"""In noise levels, at the neuropil's peaks."""
_LEAST_DIFFERENCE = 0.15


def stray_light_warnings(
    trace: Values,
    neuropil: Values | None,
    groups: Groups,
    frame_rate_hz: float,
    used: Preprocessing,
) -> list[Notice]:
    """For the traces as they were sent, and settings in which the neuropil's share is a number."""
    share = used.neuropil_coefficient
    assert not isinstance(share, str)
    trace = trace.astype(np.float64)
    trace[used.bad_frames or []] = np.nan
    warnings = []
    if neuropil is not None and share:
        warnings += _leftover(trace, neuropil, frame_rate_hz, share) if not used.invert else []
        trace -= share * neuropil
    upright = -trace if used.invert else trace
    return warnings + artefact_warning(find_artefacts(upright, groups, frame_rate_hz))


def _leftover(trace: Values, neuropil: Values, frame_rate_hz: float, used: float) -> list[Notice]:
    share = neuropil_share(trace, neuropil, frame_rate_hz, otherwise=used)
    if abs(share - used) < _LEAST_DIFFERENCE:
        return []
    usual, peak = np.nanquantile(neuropil, [0.25, 0.99])
    left = abs(share - used) * (peak - usual) / (noise_level(trace - used * neuropil) or np.inf)
    if left < _LEAST_LEFTOVER:
        return []
    effect = (
        f"What is left of it reaches {left:.2g} noise levels, and may be counted as spikes and as "
        "a response (unless this cell's own activity mirrors its surroundings')"
        if share > used
        else f"The trace then dips by {left:.2g} noise levels when the neuropil is bright, which "
        "may hide spikes or look like suppression"
    )
    message = (
        f"The trace seems to hold {share:g} times its neuropil, but {used:g} times was subtracted. "
        f"{effect}. To subtract the share that each cell shows, set "
        "preprocessing.neuropil_coefficient to 'auto'."
    )
    return [Notice("neuropil_left_over", message)]
