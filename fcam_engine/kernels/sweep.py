"""One pass over the frames that redraws every label.

The scores were computed before the pass. What has changed since reaches later frames through one
number, the carry: the sum of the changes so far, each faded by the memory theta of every frame since.
"""

from numpy.random import Generator

from fcam_engine.kernels.chance import faded
from fcam_engine.kernels.frame_moves import Frame, draw_label, draw_pair
from fcam_engine.kernels.jit import inlined, kernel
from fcam_engine.kernels.spike_likelihood import gather_spikes
from fcam_engine.kernels.state import Data, Integers, Records, Scratch, State
from fcam_engine.kernels.thinning import choose_bound, count_under, draw_gap, passes_thinning


@kernel
def sweep(runs: Records, data: Data, state: State, scratch: Scratch, rng: Generator) -> None:
    """Leaves the new spikes in the state, and their likelihood in `scratch.spikes`."""
    label, scores, rows, trail = state.label, scratch.score, scratch.rows, scratch.spikes
    atoms = state.atoms[: state.scalars.n_atoms + 1]
    log_weights = scratch.log_weights[: state.scalars.n_clusters]
    bound = choose_bound(runs, log_weights, atoms, rows[0])
    gap = draw_gap(bound, rng)
    old_spikes = _copy_spikes(state, scratch.members)
    parity = int(rng.random() < 0.5)
    carry = change = 0.0
    reach = 1.0  # the memory from the trail's last frame to this one
    t = run = upcoming = n_trail = 0
    while t < len(label):
        run += t == runs[run]["stop"]
        memory, precision = runs[run]["memory"], runs[run]["precision"]
        while old_spikes[upcoming] <= t:
            upcoming += 1
        bounded = label[t] == 0 and precision >= bound.precision

        if bounded and change == 0:
            stop = min(runs[run]["stop"], old_spikes[upcoming] - 1, t + gap)
            skipped = count_under(scores[t:stop], bound.score + precision * min(carry, 0.0))
            if skipped > 0:
                fading = _power(memory, skipped)
                t, gap, carry, reach = (
                    t + skipped,
                    gap - skipped,
                    faded(carry * fading),
                    faded(reach * fading),
                )
                continue

        # This frame on its own.
        before = atoms[label[t]]
        frame = Frame(
            log_weights[state.cluster[data.group[t]]],
            scores[t] - precision * (carry - before),
            precision,
        )
        if not bounded or frame.score > bound.score:
            label[t] = draw_label(frame, atoms, 0, rows, rng)
        elif gap > 0:
            gap -= 1
        else:
            gap = draw_gap(bound, rng)
            if passes_thinning(frame, atoms, bound, rng):
                label[t] = draw_label(frame, atoms, 1, rows, rng)

        # This frame and the next together.
        next_change = 0.0
        if (
            t % 2 == parity
            and memory > 0
            and t + 1 < len(label)
            and (label[t] > 0 or label[t + 1] > 0)
        ):
            next_precision = runs[run + (t + 1 == runs[run]["stop"])]["precision"]
            next_before = atoms[label[t + 1]]
            first = Frame(
                frame.log_weights, frame.score + memory * next_precision * next_before, precision
            )
            second = Frame(
                log_weights[state.cluster[data.group[t + 1]]],
                scores[t + 1] - next_precision * (memory * (carry - before) - next_before),
                next_precision,
            )
            label[t], label[t + 1] = draw_pair(first, second, memory, atoms, rows, rng)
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
def _copy_spikes(state: State, copy: Integers) -> Integers:
    n = state.scalars.n_spikes
    for i in range(n):
        copy[i] = state.spike_frames[i]
    copy[n] = len(state.label) + 1
    return copy


@inlined
def _power(base: float, exponent: int) -> float:
    """By squaring, and flushed before it can go denormal."""
    result = 1.0
    while exponent > 0:
        result *= base if exponent & 1 else 1.0
        base, exponent = faded(base * base), exponent >> 1
    return result
