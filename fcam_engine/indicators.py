"""Calcium indicators by name, with the rough kinetics of one action potential in a living brain.

The figures follow Chen et al. (2013), Dana et al. (2016, 2019), Inoue et al. (2019) and Zhang et
al. (2023). Cells differ from them by a factor of two or more, so they only centre a wide prior.
"""

import re

RISE_AND_DECAY_S = {
    "GCaMP3": (0.04, 0.6),
    "GCaMP5G": (0.04, 0.5),
    "GCaMP5K": (0.04, 0.5),
    "GCaMP6f": (0.02, 0.3),
    "GCaMP6m": (0.04, 0.55),
    "GCaMP6s": (0.07, 1.0),
    "jGCaMP7b": (0.03, 0.8),
    "jGCaMP7c": (0.03, 0.6),
    "jGCaMP7f": (0.02, 0.3),
    "jGCaMP7s": (0.04, 1.2),
    "jGCaMP8f": (0.002, 0.08),
    "jGCaMP8m": (0.003, 0.15),
    "jGCaMP8s": (0.005, 0.35),
    "XCaMP-Gf": (0.015, 0.25),
    "jRGECO1a": (0.015, 0.5),
    "jRCaMP1a": (0.03, 1.4),
    "jRCaMP1b": (0.03, 0.9),
    "R-CaMP1.07": (0.03, 0.6),
    "R-CaMP2": (0.015, 0.3),
    "OGB-1": (0.005, 0.8),
    "Cal-520": (0.01, 0.7),
    "Cal-590": (0.01, 0.5),
    "Fluo-4": (0.005, 0.5),
    "Fura-2": (0.005, 1.0),
}


def known_name(name: str) -> str:
    """The usual spelling of an indicator's name. Case, hyphens and a leading j do not matter."""
    for known in RISE_AND_DECAY_S:
        if _plain(known) == _plain(name):
            return known
    raise ValueError(
        f"This is not an indicator that fcam knows. Give one of {', '.join(RISE_AND_DECAY_S)}; "
        'or its times, as {"rise_s": 0.05, "decay_s": 0.8}; or leave it out.'
    )


def _plain(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name.lower()).removeprefix("j")
