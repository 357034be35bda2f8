"""One pass over the frames that redraws every label, block by block.

The scores were computed before the pass. What has changed since reaches each block as one carry.
"""

import math

import numpy as np
from numpy.random import Generator

from fcam_engine.sampling.kernels.block import Block, frame_at
from fcam_engine.sampling.kernels.carry import (
    NO_CARRY,
    Carry,
    carried,
    felt,
    frame_link,
    frame_reach,
    pushed,
)
from fcam_engine.sampling.kernels.frame_moves import move_a_spike, redraw_a_pair, redraw_label
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.kalman import TINY
from fcam_engine.sampling.kernels.kinetics import Kinetics
from fcam_engine.sampling.kernels.random_draws import draw_below, draw_exponential
from fcam_engine.sampling.kernels.state import Records, State
from fcam_engine.sampling.kernels.thinning import hazard, spikes_within
from fcam_engine.sampling.kernels.workspace import BLOCK, BlockSpace, Filter, Weights


@kernel
def sweep(
    kinetics: Kinetics,
    passes: Filter,
    stretches: Records,
    weights: Weights,
    state: State,
    space: BlockSpace,
    rng: Generator,
) -> None:
    """Leaves the new spikes in the state, and the scores out of date."""
    atoms, smallest = state.atoms[: state.scalars.n_atoms + 1], math.inf
    for atom in range(1, len(atoms)):
        smallest = min(smallest, atoms[atom])
    carry, wait, n_spikes, stretch = NO_CARRY, draw_exponential(rng), 0, 0
    offset = draw_below(BLOCK, rng)  # so that no two frames are always kept apart
    for edge in range(-offset, len(state.label) if len(atoms) > 1 else -offset, BLOCK):
        start, stop = max(edge, 0), min(edge + BLOCK, len(state.label))
        while stretches[stretch]["stop"] <= start:
            stretch += 1
        label = state.label[start:stop]
        block = Block(start, label, atoms, weights.log_omega, kinetics, passes, space)
        prior_log_odds = _highest_log_odds(stop, stretches[stretch:], weights, state)
        total, unchanged = _open(carry, smallest, prior_log_odds, block)
        if total <= wait:
            carry, wait = pushed(unchanged, TINY), wait - total
            continue
        _note_priors(stretches[stretch:], weights, state, block)
        wait = _redraw(wait, smallest, prior_log_odds, block, rng)
        carry = _close(carry, block)
        for i in range(len(label)):
            state.spike_frames[n_spikes] = start + i
            n_spikes += label[i] > 0
    state.scalars.n_spikes = n_spikes


@inlined
def _open(
    carry: Carry, smallest: float, prior_log_odds: float, block: Block
) -> tuple[float, Carry]:
    """Write the block's scores. Returns its hazard, and the carry past it should nothing change."""
    total, occupied, passes = 0.0, 0, block.passes
    for i in range(len(block.label)):
        t = np.uint32(block.start + i)
        score = block.space.score[i] = passes.score[t] - felt(carry, frame_reach(t, passes))
        total += hazard(score, passes.precision[t], smallest, prior_log_odds)
        occupied |= block.label[i]
        carry = carried(carry, frame_link(t, block.kinetics, passes))
    return math.inf if occupied else total, carry


@inlined
def _redraw(
    wait: float, smallest: float, prior_log_odds: float, block: Block, rng: Generator
) -> float:
    """Each frame alone, then the spikes with other frames. Returns what is left of `wait`."""
    n_spikes = 0
    for i in range(len(block.label)):
        had_spike = block.label[i] > 0
        if not had_spike:
            frame = frame_at(i, block)
            own = hazard(frame.score, frame.precision, smallest, prior_log_odds)
            if own <= wait:
                wait -= own
                continue
            fires, wait = spikes_within(wait, frame, block.atoms), draw_exponential(rng)
            if not fires:
                continue
        redraw_label(i, had_spike, block, rng)
        n_spikes += block.label[i] > 0
    if n_spikes > 0 and len(block.label) > 1:
        move_a_spike(n_spikes, block, rng)
        redraw_a_pair(n_spikes, block, rng)
    return wait


@inlined
def _close(carry: Carry, block: Block) -> Carry:
    """The carry past the block, with its changes."""
    for i in range(len(block.label)):
        link = frame_link(np.uint32(block.start + i), block.kinetics, block.passes)
        carry = carried(pushed(carry, block.space.frames[i]["change"] + TINY), link)
    return carry


@inlined
def _highest_log_odds(stop: int, stretches: Records, weights: Weights, state: State) -> float:
    """Of a spike under the prior, in the frames from the first stretch to `stop`."""
    highest = -math.inf
    for i in range(len(stretches)):
        k, level = state.cluster[stretches[i]["group"]], state.level[stretches[i]["period"]]
        highest = max(highest, weights.log_spiking[k] + weights.log_gate[k, level])
        if stretches[i]["stop"] >= stop:
            break
    return highest


@inlined
def _note_priors(stretches: Records, weights: Weights, state: State, block: Block) -> None:
    at = 0
    for i in range(len(block.label)):
        at += stretches[at]["stop"] == block.start + i
        own, k = block.space.frames[i], state.cluster[stretches[at]["group"]]
        own["log_gate"] = weights.log_gate[k, state.level[stretches[at]["period"]]]
        own["log_odds"] = weights.log_spiking[k] + own["log_gate"]
        own["cluster"], own["change"], own["coupled"] = k, 0.0, 0
