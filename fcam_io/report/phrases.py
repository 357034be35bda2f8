"""Numbers and lists as they stand in a sentence."""

from collections.abc import Sequence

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
    """To `digits` significant digits, with an exponent only where the number is extreme."""
    return f"{float(f'{value:.{digits}g}'):g}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds < 120 else f"{rounded(seconds / 60)} min"


def probability(value: float) -> str:
    """A sampler cannot tell 0.999 from 1, so certainty is never claimed."""
    return "above 0.99" if value > 0.99 else "below 0.01" if value < 0.01 else f"{value:.2f}"
