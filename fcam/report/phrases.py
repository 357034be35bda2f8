"""Numbers and lists as they stand in a sentence."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context

from fcam_engine.results import Interval

MOST_NAMED = 5


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(labels: Sequence[str]) -> str:
    named = [f"“{label}”" for label in labels[:MOST_NAMED]]
    others = [counted(len(labels) - MOST_NAMED, "other")] if len(labels) > MOST_NAMED else []
    return listed(named + others)


def rounded(value: float, digits: int = 3) -> str:
    """To `digits` significant digits, with an exponent only where the number is extreme.

    A half goes up, as in the figures' `format.js`, so that one page never has two roundings.
    """
    return f"{float(Context(digits, ROUND_HALF_UP).create_decimal(repr(float(value)))):g}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds < 120 else f"{rounded(seconds / 60)} min"


def about(count: float) -> str:
    """An estimated count, to three digits at most."""
    return f"{float(f'{count:.3g}'):,.0f}"


def share_of(part: int, whole: int) -> str:
    share = f" ({rounded(100 * part / whole, 2)}%)" if whole >= 20 and part < whole else ""
    return f"{part:,}{share}"


def rate(hertz: Interval) -> str:
    """With the decimals that give the mean two digits, unless it is next to nothing."""
    decimals = max(0, 1 - math.floor(math.log10(max(hertz.mean, min(hertz.upper / 10, 0.1), 1e-3))))
    mean, lower, upper = (f"{each:.{decimals}f}" for each in (hertz.mean, hertz.lower, hertz.upper))
    return f"{mean} Hz ({lower} to {upper})"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {rounded(p, 2)}"
