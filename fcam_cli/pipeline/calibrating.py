"""The files that --calibration and --known-spikes name, read once for all the recordings."""

import csv
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import typer

import fcam
from fcam import saved
from fcam.recordings.given_calibration import FILE, plain_calibration


def calibration_from(text: str) -> Any:
    try:
        if Path(text, saved.FOLDER).is_dir() and not Path(text, FILE).exists():
            return fcam.load(text).calibration().model_dump()
        return plain_calibration(text)
    except (fcam.FcamError, OSError) as error:
        detail = str(error).removeprefix("/calibration: ")
        raise typer.BadParameter(detail, param_hint="--calibration") from None


def known_spikes_from(path: Path) -> list[float] | dict[str, list[float]]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        if "time_s" in text.partition("\n")[0]:
            found = _from_table(text.splitlines())
        else:  # Beside other numbers on its line, a time could not be told from them.
            found = [float(line) for line in text.splitlines() if line.strip()]
    except (ValueError, KeyError, TypeError, csv.Error):
        found = []
    if not found:
        raise typer.BadParameter(
            "Give a text file with a time in seconds on each line, or a table with the column "
            "time_s and perhaps the column neuron.",
            param_hint="--known-spikes",
        )
    return found


def _from_table(lines: list[str]) -> list[float] | dict[str, list[float]]:
    separator = (re.findall("[,;\t]", lines[0]) or [","])[0]
    by_name = defaultdict(list)
    for row in csv.DictReader(lines, delimiter=separator):
        by_name[row.get("neuron", "")].append(float(row["time_s"]))
    return by_name[""] if list(by_name) == [""] else dict(by_name)
