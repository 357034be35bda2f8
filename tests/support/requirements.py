"""Things that a test needs from the machine. Elsewhere it skips without them; in CI it fails."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def require(present, reason):
    if present:
        return
    if os.environ.get("CI", "").lower() in ("1", "true"):
        pytest.fail(f"{reason} No test may skip in CI.", pytrace=False)
    pytest.skip(reason)


def data_folder():
    return Path(os.environ.get("FCAM_DATA", ROOT.parent / "shared" / "data")).resolve()
