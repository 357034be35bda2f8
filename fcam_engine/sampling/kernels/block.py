"""A few neighbouring frames, whose scores are kept up to date while their labels change."""

from typing import NamedTuple

import numpy as np

from fcam_engine.sampling.kernels.carry import (
    NO_CARRY,
    carried,
    felt,
    frame_link,
    frame_reach,
    pushed,
    reached_back,
)
from fcam_engine.sampling.kernels.jit import inlined
from fcam_engine.sampling.kernels.kinetics import Kinetics
from fcam_engine.sampling.kernels.state import Bytes, Floats
from fcam_engine.sampling.kernels.workspace import BlockSpace, Filter


class Block(NamedTuple):
    start: int
    label: Bytes
    atoms: Floats
    log_omega: Floats
    kinetics: Kinetics
    passes: Filter
    space: BlockSpace


class Frame(NamedTuple):
    """Against none, atom a has log odds log omega_a + log_gate + a score - a^2 precision / 2."""

    log_omega: Floats
    log_gate: float
    score: float
    precision: float


@inlined
def frame_at(i: int, block: Block) -> Frame:
    """Frame i of the block, as it would be without a spike."""
    own, precision = block.space.frames[i], block.passes.precision[np.uint32(block.start + i)]
    score = block.space.score[i] + precision * block.atoms[block.label[i]]
    return Frame(block.log_omega[own["cluster"]], own["log_gate"], score, precision)


@inlined
def rescored(frame: Frame, change: float) -> Frame:
    return Frame(frame.log_omega, frame.log_gate, frame.score + change, frame.precision)


@inlined
def log_odds(frame: Frame, atoms: Floats, label: int) -> float:
    amplitude = atoms[label]
    fit = amplitude * (frame.score - 0.5 * frame.precision * amplitude)
    return float(frame.log_omega[label] + frame.log_gate + fit)


@inlined
def couple(i: int, block: Block) -> None:
    """Work out row i of `coupling`: by how much a unit of A_i lowers each frame's score."""
    if block.space.frames[i]["coupled"]:
        return
    block.space.frames[i]["coupled"] = 1
    unit, row = pushed(NO_CARRY, 1.0), block.space.coupling[i]
    carry, reach = unit, frame_reach(np.uint32(block.start + i), block.passes)
    for j in range(i, len(block.label)):
        t = np.uint32(block.start + j)
        row[np.uint32(j)] = felt(carry, frame_reach(t, block.passes))
        carry = carried(carry, frame_link(t, block.kinetics, block.passes))
    for j in range(i - 1, -1, -1):
        link = frame_link(np.uint32(block.start + j), block.kinetics, block.passes)
        reach = reached_back(reach, link)
        row[np.uint32(j)] = felt(unit, reach)


@inlined
def relabel(i: int, label: int, block: Block) -> None:
    if label == block.label[i]:
        return
    change = block.atoms[label] - block.atoms[block.label[i]]
    block.label[i] = label
    block.space.frames[i]["change"] += change
    couple(i, block)
    for j in range(len(block.label)):
        block.space.score[j] -= change * block.space.coupling[i, j]
