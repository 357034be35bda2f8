"""Step 4 of the appendix: Gibbs draws of the label M_t of one frame, or of two neighbours."""

import math
from typing import NamedTuple

from numpy.random import Generator

from fcam_engine.sampling.kernels.categorical import STEPS_A_NAT, cover, draw_index, pick, rejects
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.random_draws import accepts
from fcam_engine.sampling.kernels.state import Floats


class Frame(NamedTuple):
    """log P(A_t = a | rest) = log omega_a + a score - a^2 precision / 2 + const."""

    log_weights: Floats
    log_spiking: float
    """The log of the sum of the positive atoms' weights."""
    score: float
    precision: float


@inlined
def log_chance(frame: Frame, atoms: Floats, label: int) -> float:
    amplitude = atoms[label]
    return float(
        frame.log_weights[label] + amplitude * (frame.score - 0.5 * frame.precision * amplitude)
    )


@kernel
def draw_label(frame: Frame, atoms: Floats, lowest: int, rows: Floats, rng: Generator) -> int:
    """Draw M_t given all else, among the labels from `lowest` on."""
    logs, n = rows[0], len(atoms) - lowest
    for i in range(n):
        logs[i] = log_chance(frame, atoms, lowest + i)
    return lowest + draw_index(logs, rows[1], n, rng)


@inlined
def draw_pair(
    first: Frame, second: Frame, memory: float, atoms: Floats, rows: Floats, rng: Generator
) -> tuple[int, int]:
    """Draw M_t and M_t+1 together, given that one at least is a spike: a shift, a split or a join.

    The options are a spike on the first frame alone, on the second alone, and on both. For both,
    the sum over the second label starts as a bound, and is worked out only if it is picked.
    """
    n = len(atoms) - 1
    logs, cumulative, row, row_cumulative = rows[0], rows[1], rows[2], rows[3]
    coupling = memory * second.precision
    log_spiking = second.log_spiking + 2 / STEPS_A_NAT
    half_variance = 0.5 / (second.precision + 1e-300)
    for i in range(n):
        alone = log_chance(first, atoms, i + 1)
        logs[i] = alone + second.log_weights[0]
        logs[n + i] = first.log_weights[0] + log_chance(second, atoms, i + 1)
        left = max(second.score - coupling * atoms[i + 1], 0.0)
        logs[2 * n + i] = alone + log_spiking + half_variance * left * left
    while True:
        option = draw_index(logs, cumulative, 3 * n, rng)
        if option < 2 * n:
            return (option + 1, 0) if option < n else (0, option - n + 1)
        label = option - 2 * n + 1
        given = Frame(
            second.log_weights,
            second.log_spiking,
            second.score - coupling * atoms[label],
            second.precision,
        )
        for i in range(n):
            row[i] = log_chance(given, atoms, i + 1)
        top = cover(row, row_cumulative, n)
        bound = logs[option]
        logs[option] = log_chance(first, atoms, label) + top + math.log(row_cumulative[n - 1])
        if not logs[option] < bound or accepts(logs[option] - bound, rng):
            i = pick(row_cumulative, n, rng)
            if not rejects(row[i], top, rng):
                return label, i + 1
