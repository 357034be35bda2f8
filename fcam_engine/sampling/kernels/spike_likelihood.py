"""The likelihood over the spikes alone, on which the atoms move without a pass over the frames."""

from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import faded
from fcam_engine.sampling.kernels.state import SpikeLikelihood, State


@kernel
def gather_spikes(n_trail: int, state: State, spikes: SpikeLikelihood) -> None:
    """Turn a sweep's trail (its spikes and changed frames) into the likelihood of its spikes.

    Each score in the trail was noted in passing, and lacks the effect of the changes after it.
    """
    if n_trail > 0:
        spikes.memory[n_trail - 1] = 0.0
    _apply_to_earlier(spikes, n_trail)
    listed, n = state.spike_frames, 0
    for i in range(n_trail):
        if state.label[listed[i]] > 0:
            listed[n], spikes.score[n] = listed[i], spikes.score[i]
            spikes.precision[n], spikes.memory[n] = spikes.precision[i], spikes.memory[i]
            n += 1
        elif n > 0:
            spikes.memory[n - 1] = faded(spikes.memory[n - 1] * spikes.memory[i])
    state.scalars.n_spikes = n


@kernel
def apply_change(spikes: SpikeLikelihood, n: int) -> None:
    """Bring the scores up to date after `change` has been added to the amplitudes."""
    earlier = 0.0
    for i in range(n):
        earlier += spikes.change[i]
        spikes.score[i] -= spikes.precision[i] * earlier
        earlier = faded(earlier * spikes.memory[i])
    _apply_to_earlier(spikes, n)


@kernel
def _apply_to_earlier(spikes: SpikeLikelihood, n: int) -> None:
    later = 0.0
    for i in range(n - 1, -1, -1):
        later = faded(later * spikes.memory[i])
        spikes.score[i] -= later
        later += spikes.change[i] * spikes.precision[i]
