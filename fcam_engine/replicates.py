"""Two conditions compared by one number for each animal.

A t-test on the logarithms keeps its level with three animals, where tests on the cells and the
hierarchical bootstrap do not. `benchmarks/studies.py` measures this.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from fcam_engine.results import Interval

Test = Literal["paired", "student", "welch"]


@dataclass(frozen=True)
class Contrast:
    estimate: Interval
    p: float
    test: Test


def difference(values: ArrayLike, reference: ArrayLike, *, paired: bool) -> Contrast:
    """Each side needs two values. Welch's test is for unequal numbers, where Student's is bold."""
    a, b = np.asarray(values, dtype=np.float64), np.asarray(reference, dtype=np.float64)
    test: Test = "paired" if paired else "student" if a.size == b.size else "welch"
    samples = [a - b] if paired else [a, b]
    variances = np.array([each.var(ddof=1) / each.size for each in samples])
    freedoms = np.array([each.size - 1 for each in samples])
    mean, error = float(a.mean() - b.mean()), math.sqrt(variances.sum())
    if error == 0:
        return Contrast(Interval(mean, mean, mean), float(mean == 0), test)
    freedom = error**4 / (variances**2 / freedoms).sum() if test == "welch" else freedoms.sum()
    half = error * float(stdtrit(freedom, 0.975))
    p = 2 * float(stdtr(freedom, -abs(mean) / error))
    return Contrast(Interval(mean, mean - half, mean + half), p, test)


def ratio(values: ArrayLike, reference: ArrayLike, *, paired: bool) -> Contrast:
    """Of the geometric means. All values must be above 0."""
    logs = difference(np.log(values), np.log(reference), paired=paired)
    ends = (math.exp(min(end, 700)) for end in vars(logs.estimate).values())
    return Contrast(Interval(*ends), logs.p, logs.test)


def holm(p_values: list[float]) -> list[float]:
    """Adjusted so that the chance of any false claim among them stays at the level."""
    order = np.argsort(p_values)
    rising = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    adjusted: list[float] = np.minimum(rising, 1)[np.argsort(order)].tolist()
    return adjusted
