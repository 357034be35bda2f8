"""Random draws and special functions that the moves share."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.state import Integers

LOG_TWO_PI = math.log(2 * math.pi)


@kernel
def accepts(log_ratio: float, rng: Generator) -> bool:
    """The Metropolis-Hastings decision. NaN is refused."""
    return log_ratio > -draw_exponential(rng)


@kernel
def draw_exponential(rng: Generator) -> float:
    return rng.standard_exponential()


@kernel
def draw_normal(rng: Generator) -> float:
    return rng.standard_normal()


@kernel
def draw_gamma(shape: float, rng: Generator) -> float:
    return rng.standard_gamma(shape)


@kernel
def draw_log_gamma(shape: float, rng: Generator) -> float:
    """The log of a Gamma(shape, 1) draw, which itself would underflow for shapes like beta / L."""
    return math.log(draw_gamma(shape + 1, rng)) - draw_exponential(rng) / shape


@kernel
def draw_binomial(n: int, chance: float, rng: Generator) -> int:
    """By halving: the middle one of n uniform draws is a beta (Devroye, 1986, section X.4)."""
    count = 0
    while n > 12:
        half = (n + 1) // 2
        below = draw_gamma(float(half), rng)
        middle = below / (below + draw_gamma(float(n + 1 - half), rng))
        if middle < chance:
            count, n, chance = count + half, n - half, (chance - middle) / (1 - middle)
        else:
            n, chance = half - 1, chance / middle
    for _ in range(n):
        count += rng.random() < chance
    return count


@kernel
def draw_below(n: int, rng: Generator) -> int:
    return int(rng.random() * n)


@kernel
def shuffle(items: Integers, rng: Generator) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = draw_below(i + 1, rng)
        items[i], items[j] = items[j], items[i]


@kernel
def choose_side(log_odds: float, given: int, rng: Generator) -> tuple[int, float]:
    """Side 1 at these odds, else side 0, unless `given` is one of them; and its log chance."""
    log_first = -log_add(0.0, log_odds)
    side = given if given >= 0 else int(not accepts(log_first, rng))
    return side, log_first + log_odds if side == 1 else log_first


@kernel
def log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@kernel
def log_rising(x: float, n: int) -> float:
    """log of Gamma(x + n) / Gamma(x)."""
    if n == 0:
        return 0.0
    if n > 8:
        return math.lgamma(x + n) - math.lgamma(x)
    product = x
    for i in range(1, n):
        product *= x + i
    return math.log(product)


@kernel
def log_gamma_in_logs(x: float, shape_rate: tuple[float, float]) -> float:
    """The log density of log x for a gamma x, with the Jacobian and without the constant."""
    return shape_rate[0] * math.log(x) - shape_rate[1] * x


@inlined
def faded(carry: float) -> float:
    """Flush what is below rounding, in units of the noise, before it goes denormal and slow."""
    return carry if abs(carry) > 1e-18 else 0.0
