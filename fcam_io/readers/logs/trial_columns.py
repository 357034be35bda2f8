"""Logs with a row a trial, whose columns give its start and perhaps its stop or duration.

BIDS has `onset` and `duration`, PsychoPy `grating.started` and `grating.stopped`, and labs have
`cue_on`, `cue_off` and `reward_time`. The words before the edge name the stimulus.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from fcam_engine import InputError
from fcam_io.readers import names
from fcam_io.readers.context import Context
from fcam_io.readers.logs.channels import chosen_channels
from fcam_io.readers.logs.labels import labels_of
from fcam_io.readers.logs.log import Column, Log
from fcam_io.readers.recording import Event, Stimuli, listed, quoted

_ANY_STIMULUS = ("", "stim", "stimulus", "event", "epoch", "trial")
_NO_STIMULUS = re.compile(
    r"\b(key|resp|mouse|button|fix|fixation|cross|blank|gr[ae]y|isi|iti|instr\w*|welcome|wait\w*"
    r"|trigger|end|thanks|goodbye|feedback|rest|pause|baseline|background|mask|trial|exp)\d*\b"
)


@dataclass
class _Edges:
    """The columns that time one stimulus."""

    title: str
    columns: dict[str, Column] = field(default_factory=dict)

    @property
    def n_trials(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.columns["start"].values())))


def has_trial_columns(log: Log) -> bool:
    return bool(_stimuli_of(log))


def read_trial_columns(log: Log, context: Context) -> list[Stimuli]:
    every = _stimuli_of(log)
    used = [column for edges in every.values() for column in edges.columns.values()]
    options = context.options
    sync = options.events_sync and names.key_of(options.events_sync)
    asked = chosen_channels([edges.title for edges in every.values()], context)
    chosen = [e for e in every.values() if e.title in asked] if asked else _likely(every, context)
    found = []
    for edges in chosen + [e for key, e in every.items() if key == sync and e not in chosen]:
        labels = None
        if (len(chosen) == 1 and edges in chosen) or options.label_column:
            labels = labels_of(log, edges.columns["start"], used, context)
            if labels and len(chosen) > 1:
                labels = [f"{edges.title} {label}" for label in labels]
        found.append(_events(log, edges, labels))
    return found


def _stimuli_of(log: Log) -> dict[str, _Edges]:
    found: dict[str, _Edges] = {}
    for column in log.columns:
        title, edge = names.split_edge(column.name)
        if edge and not _is_signal(column, log) and (column.numbers is not None or not title):
            edges = found.setdefault(names.key_of(title), _Edges(title))
            if edge not in edges.columns or _rank(column) < _rank(edges.columns[edge]):
                edges.columns[edge] = column
    bare = found.get("", _Edges("")).columns
    if set(bare) == {"duration"} or set(bare) == {"stop"}:
        owners = [edges for edges in found.values() if set(edges.columns) == {"start"}]
        if len(owners) == 1:
            owners[0].columns |= bare
        elif not owners and (clock := log.clock()):
            bare["start"] = clock
    found.pop("image index", None)  # BORIS gives each event's frames as well.
    return {
        key: edges
        for key, edges in found.items()
        if "start" in edges.columns and edges.columns["start"].numbers is not None
    }


def _is_signal(column: Column, log: Log) -> bool:
    """`light_on` may say whether the light is on, in each row of a log with its own times."""
    title, edge = names.split_edge(column.name)
    if column.numbers is None or edge == "duration":
        return False
    known = column.numbers[~np.isnan(column.numbers)]
    if known.size >= 4 and np.isin(known, (0, 1)).all():
        return True
    has_clock = any(names.is_time(other.name) for other in log.beside(column))
    return bool(
        (title or has_clock)
        and known.size >= 50
        and np.mean(np.diff(known) > 0) < 0.7
        and (has_clock or known.size > 20_000)
    )


def _rank(column: Column) -> tuple[bool, bool, bool]:
    """Seconds go before frames, and both before the time of day and before empty columns."""
    is_empty = column.numbers is None or bool(np.isnan(column.numbers).all())
    return is_empty, column.by_the_clock, column.time_unit == "frames"


def _likely(every: dict[str, _Edges], context: Context) -> list[_Edges]:
    timed = {key: edges for key, edges in every.items() if edges.n_trials} or every
    is_psychopy = any(e.columns["start"].name.lower().endswith(".started") for e in timed.values())
    if is_psychopy:
        most = max(edges.n_trials for edges in timed.values())
        repeated = {key: e for key, e in timed.items() if e.n_trials >= min(most, 2)}
        shown = {key: e for key, e in repeated.items() if not _NO_STIMULUS.search(key)}
        chosen = _distinct(list((shown or repeated).values()))
        if len(chosen) > 1:
            raise InputError(
                "/events_channels",
                "Name in events_channels the part of the experiment that is the stimulus: "
                f"{listed(edges.title for edges in chosen)}.",
            )
    else:
        specific = [edges for key, edges in timed.items() if key not in _ANY_STIMULUS]
        general = [timed[key] for key in _ANY_STIMULUS if key in timed]
        whole = [edges for edges in general if len(edges.columns) > 1]
        chosen = whole[:1] or (
            [e for e in general if e.title.lower() != "trial"][:1] or specific or general
        )
    if left := [edges.title or "start" for edges in timed.values() if edges not in chosen]:
        context.report.warn(
            "events_left_out",
            f"The trials are timed by {listed(e.columns['start'].name for e in chosen)}. The log "
            f"also times {listed(left)}; to use those, name them in events_channels.",
        )
    return chosen


def _distinct(stimuli: list[_Edges]) -> list[_Edges]:
    """Of parts that start together, as a routine and its image do, the last."""
    kept: list[_Edges] = []
    for edges in reversed(stimuli):
        starts = edges.columns["start"].values()
        others = (other.columns["start"].values() for other in kept)
        if not any(np.allclose(starts, other, 0, 0.05, equal_nan=True) for other in others):
            kept.insert(0, edges)
    return kept


def _events(log: Log, edges: _Edges, labels: list[str] | None) -> Stimuli:
    start = edges.columns["start"]
    edge = min(
        ("stop", "duration"),
        key=lambda e: _rank(edges.columns[e]) if e in edges.columns else (True,) * 4,
    )
    end = edges.columns.get(edge, start)
    units = (start.time_unit or end.time_unit, end.time_unit or start.time_unit)
    if units.count("frames") == 1:
        raise InputError("/file", "The table mixes frames with times. Use one in both columns.")
    if end.size not in (start.size, 1):
        raise InputError(
            "/file",
            f"There are {start.size} values in {quoted(start.name)} but {end.size} in "
            f"{quoted(end.name)}. Give one for each trial.",
        )
    starts = start.values()
    stops = (
        end.values() * names.SECONDS.get(units[1] or "", 1) / names.SECONDS.get(units[0] or "", 1)
    )
    stops = (
        np.full(start.size, np.nan)
        if end is start
        else stops + (starts if edge == "duration" else 0)
    )
    stops = np.broadcast_to(stops, starts.shape)
    unstarted = np.isnan(starts) & ~np.isnan(stops if edge == "stop" else end.values())
    wrong = (stops < starts) | (unstarted & (not edges.title))
    if wrong.any():
        row = int(wrong.argmax())
        problem = "has no start" if np.isnan(starts[row]) else "ends before it starts"
        raise InputError("/file", f"The event on {log.place_of(row)} {problem}. Mend or remove it.")
    alone = "event" if names.key_of(edges.title) in ("", "event") else edges.title
    events = [
        Event(float(starts[row]), float(stops[row]), labels[row] if labels else alone)
        for row in np.flatnonzero(~np.isnan(starts))
    ]
    return Stimuli(events, units[0], log.first_frame)
