"""The filter on its own, for preparing a trace and for looking at a fit."""

from fcam_engine.sampling.kernels.jit import entry_point
from fcam_engine.sampling.kernels.kalman import filter_errors, filter_gains, frame_precisions
from fcam_engine.sampling.kernels.kinetics import kinetics_of
from fcam_engine.sampling.kernels.state import Bytes, Data, Dynamics, Floats, Prior
from fcam_engine.sampling.kernels.workspace import Filter

ERRORS, GAINS, PRECISIONS, SMOOTHED = range(4)


@entry_point
def whiten(
    depth: int,
    dynamics: Dynamics,
    data: Data,
    prior: Prior,
    label: Bytes,
    atoms: Floats,
    passes: Filter,
) -> None:
    """Write the errors, and from GAINS on the gains first.

    PRECISIONS adds those. SMOOTHED turns `expected` into the fluctuation's mean given all frames.
    """
    kinetics = kinetics_of(dynamics, prior)
    if depth >= GAINS:
        filter_gains(dynamics, kinetics.noise, prior.initial_variance, data, passes)
    filter_errors(kinetics, dynamics.baseline, data.trace, label, atoms, passes)
    if depth == PRECISIONS:
        frame_precisions(kinetics, passes)
    elif depth == SMOOTHED:
        later = 0.0
        for t in range(len(label) - 1, -1, -1):
            later = passes.weight[t] * passes.error[t] + (kinetics.noise - passes.gain[t]) * later
            passes.expected[t] += passes.variance[t] * later
