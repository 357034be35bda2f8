"""One pass over the frames that redraws every label.

The scores were computed before the pass. What has changed since reaches later frames through one
number, the carry: the sum of the changes so far, each faded by the memory of every frame since.
"""

from numpy.random import Generator

from fcam_engine.sampling.kernels.frame_moves import Frame, draw_label, draw_pair
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.random_draws import faded
from fcam_engine.sampling.kernels.spike_likelihood import gather_spikes
from fcam_engine.sampling.kernels.state import Data, Floats, Integers, Records, Scratch, State
from fcam_engine.sampling.kernels.thinning import (
    Bound,
    choose_bound,
    count_under,
    draw_gap,
    empty_frame_spikes,
)


@kernel
def sweep(runs: Records, data: Data, state: State, scratch: Scratch, rng: Generator) -> None:
    """Leaves the new spikes in the state, and their likelihood in `scratch.spikes`."""
    label, scores, trail = state.label, scratch.score, scratch.spikes
    atoms = state.atoms[: state.scalars.n_atoms + 1]
    bound = choose_bound(
        runs, scratch.log_weights[: state.scalars.n_clusters], atoms, scratch.rows[0]
    )
    gap = draw_gap(bound, rng)
    old_spikes = _copy_spikes(state, scratch.items)
    n_powers = _steady_powers(runs, scratch.powers)
    carry = change = 0.0
    reach = 1.0  # the memory from the trail's last frame to this one
    t = run = epoch = upcoming = n_trail = 0
    while t < len(label):
        run += t == runs[run]["stop"]
        memory, precision = runs[run]["memory"], runs[run]["precision"]
        upcoming += old_spikes[upcoming] == t

        # Beside a spike, the move of the pair has this frame's own move within it. Such a frame
        # must then stay out of the thinning altogether, or it would pass its turn on to the next.
        paired = memory > 0 and t + 1 < len(label)
        alone = not (paired and (label[t + 1] > 0 or (t > 0 and label[t - 1] > 0)))
        if alone and label[t] == 0 and change == 0 and precision >= bound.precision:
            stop = min(runs[run]["stop"], old_spikes[upcoming] - 1, t + gap)
            skipped = count_under(scores[t:stop], bound.score + precision * min(carry, 0.0))
            if skipped > 0:
                fading = memory if skipped == 1 else scratch.powers[min(skipped, n_powers)]
                t, gap = t + skipped, gap - skipped
                carry, reach = faded(carry * fading), faded(reach * fading)
                continue

        while t >= data.epochs[epoch, 0]:
            epoch += 1
        before, next_change = atoms[label[t]], 0.0
        frame = _frame(
            epoch, scores[t] - precision * (carry - before), precision, data, state, scratch
        )
        if alone:
            label[t], gap = _draw_alone(frame, label[t], atoms, bound, gap, scratch.rows, rng)
        if paired and (label[t] > 0 or label[t + 1] > 0):
            next_precision = runs[run + (t + 1 == runs[run]["stop"])]["precision"]
            next_before = atoms[label[t + 1]]
            next_score = scores[t + 1] - next_precision * (memory * (carry - before) - next_before)
            first = _frame(
                epoch,
                frame.score + memory * next_precision * next_before,
                precision,
                data,
                state,
                scratch,
            )
            second = _frame(
                epoch + (t + 1 == data.epochs[epoch, 0]),
                next_score,
                next_precision,
                data,
                state,
                scratch,
            )
            label[t], label[t + 1] = draw_pair(first, second, memory, atoms, scratch.rows, rng)
            next_change = atoms[label[t + 1]] - next_before

        carry += atoms[label[t]] - before
        change += atoms[label[t]] - before
        if label[t] > 0 or change != 0:
            state.spike_frames[n_trail], trail.score[n_trail] = t, scores[t] - precision * carry
            trail.precision[n_trail], trail.change[n_trail] = precision, change
            trail.memory[max(n_trail - 1, 0)] = reach
            n_trail, reach = n_trail + 1, 1.0
        t, change = t + 1, next_change
        carry, reach = faded(carry * memory) + next_change, faded(reach * memory)
    gather_spikes(n_trail, state, trail)


@inlined
def _frame(
    epoch: int, score: float, precision: float, data: Data, state: State, scratch: Scratch
) -> Frame:
    k = state.cluster[data.epochs[epoch, 1]]
    return Frame(scratch.log_weights[k], scratch.log_spiking[k], score, precision)


@inlined
def _draw_alone(
    frame: Frame, label: int, atoms: Floats, bound: Bound, gap: int, rows: Floats, rng: Generator
) -> tuple[int, int]:
    """The frame's new label, and the gap left to the next frame that thinning looks at."""
    if label > 0:
        return draw_label(frame, atoms, 0, rows, rng), gap
    looked_at = 1.0
    if frame.score <= bound.score and frame.precision >= bound.precision:
        if gap > 0:
            return 0, gap - 1
        looked_at, gap = bound.chance, draw_gap(bound, rng)
    spikes = empty_frame_spikes(frame, atoms, looked_at, rng)
    return draw_label(frame, atoms, 1, rows, rng) if spikes else 0, gap


@inlined
def _copy_spikes(state: State, copy: Integers) -> Integers:
    n = state.scalars.n_spikes
    for i in range(n):
        copy[i] = state.spike_frames[i]
    copy[n] = len(state.label) + 1
    return copy


@kernel
def _steady_powers(runs: Records, powers: Floats) -> int:
    """Write theta^k until it has faded, and return the last k. All long runs share theta."""
    memory, start = 0.0, 0
    for run in runs:
        memory, start = run["memory"] if run["stop"] - start > 1 else memory, run["stop"]
    k, powers[0] = 0, 1.0
    while powers[k] > 0 and k < start:
        powers[k + 1] = faded(powers[k] * memory)
        k += 1
    return k
