"""The likelihood over the spikes alone, on which the atoms move without a pass over the frames."""

from typing import Any

import numpy as np

from fcam_engine.sampling.kernels.carry import (
    NO_CARRY,
    NO_LINK,
    Carry,
    Link,
    carried,
    felt,
    frame_link,
    frame_reach,
    joined,
    pushed,
    reached_back,
)
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.kalman import TINY
from fcam_engine.sampling.kernels.kinetics import Kinetics
from fcam_engine.sampling.kernels.random_draws import faded
from fcam_engine.sampling.kernels.state import Integers, Records
from fcam_engine.sampling.kernels.workspace import Filter

Spike = Any
"""One record of SPIKE."""

FLUSH_EVERY = 16


@kernel
def gather_spikes(frames: Integers, kinetics: Kinetics, passes: Filter, spikes: Records) -> None:
    """Note each spike's score, precision and reach, and its link to the next."""
    for i in range(len(frames)):
        spike, t = spikes[i], np.uint32(frames[i])
        spike["score"], spike["precision"] = passes.score[t], passes.precision[t]
        reach = frame_reach(t, passes)
        spike["reach_decay"], spike["reach_slow"], spike["reach_rise"], spike["reach_noise"] = reach
        link = _link_between(frames[i], frames[min(i + 1, len(frames) - 1)], kinetics, passes)
        spike["decay"], spike["slow"], spike["rise"], spike["noise"] = link[:4]
        spike["leak_decay"], spike["leak_slow"], spike["leak_rise"] = link[4:]


@inlined
def _link_between(start: int, stop: int, kinetics: Kinetics, passes: Filter) -> Link:
    link = NO_LINK
    for edge in range(start, stop, FLUSH_EVERY):
        for t in range(edge, min(edge + FLUSH_EVERY, stop)):
            link = joined(link, frame_link(np.uint32(t), kinetics, passes))
        link = Link(
            faded(link.decay),
            faded(link.slow),
            faded(link.rise),
            faded(link.noise),
            faded(link.leak_decay),
            faded(link.leak_slow),
            faded(link.leak_rise),
        )
    return link


@inlined
def link_of(spike: Spike) -> Link:
    return Link(
        spike["decay"],
        spike["slow"],
        spike["rise"],
        spike["noise"],
        spike["leak_decay"],
        spike["leak_slow"],
        spike["leak_rise"],
    )


@inlined
def reach_of(spike: Spike) -> Carry:
    return Carry(
        spike["reach_decay"], spike["reach_slow"], spike["reach_rise"], spike["reach_noise"]
    )


@kernel
def try_change(spikes: Records) -> None:
    """Write, as trial scores, what the scores would be with `change` added to the amplitudes."""
    carry, later, unit = NO_CARRY, NO_CARRY, pushed(NO_CARRY, 1.0)
    for i in range(len(spikes)):
        carry = pushed(carry, spikes[i]["change"] + TINY)
        spikes[i]["trial_score"] = spikes[i]["score"] - felt(carry, reach_of(spikes[i]))
        carry = carried(carry, link_of(spikes[i]))
    for i in range(len(spikes) - 1, -1, -1):
        later = reached_back(later, link_of(spikes[i]))
        spikes[i]["trial_score"] -= felt(unit, later)
        own, change = reach_of(spikes[i]), spikes[i]["change"] + TINY
        later = Carry(
            later.decay + change * own.decay,
            later.slow + change * own.slow,
            later.rise + change * own.rise,
            later.noise + change * own.noise,
        )


@kernel
def apply_change(spikes: Records) -> None:
    """Bring the scores up to date after `change` has been added to the amplitudes."""
    try_change(spikes)
    for i in range(len(spikes)):
        spikes[i]["score"] = spikes[i]["trial_score"]
