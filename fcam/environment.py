"""The few of the operator's settings that also hold with no service."""

import os

NICENESS = 10
MAX_GROUPS = 2_000


def setting(name: str, default: int) -> int:
    """The other variables are not read: they may name some deployment."""
    text = os.environ.get(f"FCAM_{name.upper()}", "")
    return int(text) if text.isdecimal() else default
