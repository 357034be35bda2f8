"""CSV tables that a spreadsheet opens as they are."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fcam_io.exports.contents import Contents, clusters_of, remarks_on

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[\s"]*[=+\-@])""")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")

_RATES = (
    *("neuron", "group", "duration_s", "n_spikes"),
    *("rate_hz", "rate_hz_lower", "rate_hz_upper"),
    *("detected_rate_hz", "detected_rate_hz_lower", "detected_rate_hz_upper"),
    *("expected_rate_hz", "expected_rate_hz_lower", "expected_rate_hz_upper"),
    *("cluster", "converged", "status", "warnings", "job_id"),
)
_SPIKES = ("neuron", "frame", "time_s", "pps", "amplitude", "group", "cluster")


def write_rates(contents: Contents, path: Path) -> None:
    _write(path, _RATES, _rate_rows(contents))


def write_spikes(contents: Contents, path: Path) -> None:
    _write(path, _SPIKES, _spike_rows(contents))


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = _INNER_FORMULA.sub("'", text)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _rate_rows(contents: Contents) -> Iterator[Sequence[object]]:
    blanks = [""] * (len(_RATES) - 4)
    for neuron in contents.summary.neurons:
        name, clusters = as_text(neuron.name), clusters_of(neuron)
        ending = (neuron.status, as_text(remarks_on(neuron)), neuron.job_id)
        for rate in neuron.rates:
            yield (
                *(name, as_text(rate.group), rate.duration_s, rate.n_spikes),
                *vars(rate.rate_hz).values(),
                *vars(rate.detected_rate_hz).values(),
                *vars(rate.expected_rate_hz).values(),
                *(clusters[rate.group], str(neuron.converged).upper(), *ending),
            )
        if not neuron.rates:
            yield (name, *blanks, *ending)
    for skipped in contents.reading.skipped:
        yield (as_text(skipped.name), *blanks, "skipped", as_text(skipped.reason), "")


def _spike_rows(contents: Contents) -> Iterator[Sequence[object]]:
    labels = [as_text(label) for label in contents.reading.groups]
    for row, _, spikes in contents.spikes():
        yield from zip(
            [as_text(contents.summary.neurons[row].name)] * spikes.frame.size,
            spikes.frame.tolist(),
            contents.times_of(spikes.frame).tolist(),
            spikes.pps.tolist(),
            spikes.amplitude.tolist(),
            [labels[code] for code in spikes.group],
            spikes.cluster.tolist(),
            strict=True,
        )
