"""The few of the operator's settings that also hold with no service."""

import os

from fcam_store.config import Config


def setting(name: str) -> int:
    """0 if it has no value. The other variables are not read: they may name some deployment."""
    text = os.environ.get(f"FCAM_{name.upper()}", "")
    return int(text) if text.isdecimal() else Config.model_fields[name].default or 0
