"""What Python users give as `calibration`, as the JSON that the setting takes."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fcam.errors import FcamError
from fcam.schemas.calibration import NONE, SHARED
from fcam_engine import Fit
from fcam_engine.cell import Calibration

FILE = "calibration.json"
TOO_OLD = "This result is from before fcam kept a calibration. Refit it, and use the new one."


def plain_calibration(given: Any) -> Any:
    """A word that names no file is left for the service, as an id."""
    if isinstance(given, str):
        is_word = re.fullmatch(r"[\w-]{0,100}", given) and not (given and Path(given).exists())
        return given if is_word or given in (SHARED, NONE) else _read(Path(given))
    if isinstance(given, os.PathLike):
        return _read(Path(given))
    if isinstance(given, Fit):
        if given.summary.calibration is None:
            raise FcamError(TOO_OLD, "needs_refit")
        return given.summary.calibration
    if callable(ask := getattr(given, "calibration", None)):  # an Analysis, a Batch or a Job
        return ask()
    if isinstance(given, Mapping) and given and all(map(_is_of_a_cell, given.values())):
        cells = {str(name): plain_calibration(each) for name, each in given.items()}
        return {"neurons": [dict(cell) | {"name": name} for name, cell in cells.items()]}
    return given


def _is_of_a_cell(value: object) -> bool:
    is_answer = isinstance(value, Mapping) and "unit_amplitude" in value
    return is_answer or isinstance(value, Calibration | Fit) or hasattr(value, "calibration")


def _read(path: Path) -> Any:
    file = path / FILE if path.is_dir() else path
    try:
        return json.loads(file.read_bytes())
    except FileNotFoundError:
        fault = f"There is no file {file}."
        if path.is_dir():
            fault += (
                " Give a saved analysis as fcam.load(folder). Results of fcam 0.2 or earlier have "
                "no calibration: analyse that recording again."
            )
    except (OSError, ValueError):
        fault = f"{file} cannot be read as JSON."
    detail = f"Name one recording's folder of results, or its {FILE}. {fault}"
    raise FcamError(f"/calibration: {detail}", "invalid_input", fields={"/calibration": detail})
