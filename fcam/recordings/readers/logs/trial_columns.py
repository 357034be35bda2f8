"""Logs with a row a trial, whose columns give its start and perhaps its stop or duration.

BIDS has `onset` and `duration`, PsychoPy `grating.started` and `grating.stopped`, and labs have
`cue_on`, `cue_off` and `reward_onset`. The words before the edge name the stimulus.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from fcam.recordings.readers import names
from fcam.recordings.readers.contents import LogEntry, Stimuli, listed, quoted
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.logs.channels import chosen_channels
from fcam.recordings.readers.logs.labels import labels_of
from fcam.recordings.readers.logs.log import Column, LogTable, Numbers
from fcam_engine import InputError
from fcam_engine.validation import MIN_FRAMES

_ANY_STIMULUS = ("", "stim", "stimulus", "event", "epoch", "trial")
_A_STIMULUS = re.compile("stim|grating|gabor|image|movie|sound|tone|dots")
_NO_STIMULUS = re.compile(
    r"\b(key|resp|mouse|button|fix|fixation|cross|blank|gr[ae]y|isi|iti|instr\w*|welcome|wait\w*"
    r"|trigger|end|thanks|goodbye|feedback|rest|pause|baseline|background|mask|exp)\d*\b"
    "|^trials?$"
)


@dataclass
class _Edges:
    """The columns that time one stimulus."""

    title: str
    columns: dict[str, Column] = field(default_factory=dict)

    @property
    def is_whole(self) -> bool:
        """Whether these are the start and the end of a plain table of trials."""
        is_psychopy = self.columns["start"].name.lower().endswith(".started")
        return (
            names.key_of(self.title) in _ANY_STIMULUS and len(self.columns) > 1 and not is_psychopy
        )

    @property
    def n_trials(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.columns["start"].values())))


def has_trial_columns(log: LogTable) -> bool:
    return bool(_stimuli_of(log))


def read_trial_columns(log: LogTable, context: Context) -> list[Stimuli]:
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
            labels = labels_of(log, edges.columns["start"], used, context, is_table=edges.is_whole)
            if labels and len(chosen) > 1:
                labels = [f"{edges.title} {label}" for label in labels]
        found.append(_events(log, edges, labels))
    return found


def _stimuli_of(log: LogTable) -> dict[str, _Edges]:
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


def _is_signal(column: Column, log: LogTable) -> bool:
    """`light_on` may say whether the light is on, in each row of a log with its own times."""
    title, edge = names.split_edge(column.name)
    if column.numbers is None or edge == "duration":
        return False
    known = column.numbers[~np.isnan(column.numbers)]
    if known.size >= 4 and np.isin(known, (0, 1)).all():
        return True
    is_apart = names.key_of(title) not in _ANY_STIMULUS or any(
        names.is_time(c.name) for c in log.beside(column)
    )
    return bool(is_apart and known.size >= MIN_FRAMES and np.mean(np.diff(known) > 0) < 0.7)


def _rank(column: Column) -> tuple[bool, bool, bool]:
    """Seconds go before frames, and both before the time of day and before empty columns."""
    is_empty = column.numbers is None or bool(np.isnan(column.numbers).all())
    return is_empty, column.by_the_clock, column.time_unit == "frames"


def _likely(every: dict[str, _Edges], context: Context) -> list[_Edges]:
    timed = {key: edges for key, edges in every.items() if edges.n_trials} or every
    if any(edges.columns["start"].name.lower().endswith(".started") for edges in timed.values()):
        chosen = [_of_psychopy(timed)]
    else:
        general = [timed[key] for key in _ANY_STIMULUS if key in timed]
        whole = [edges for edges in general if edges.is_whole]
        of_stimuli = [edges for edges in general if edges is not timed.get("trial")]
        specific = [edges for key, edges in timed.items() if key not in _ANY_STIMULUS]
        chosen = whole[:1] or of_stimuli[:1] or specific or general
    if left := [edges.title or "start" for edges in timed.values() if edges not in chosen]:
        context.report.warn(
            "events_left_out",
            f"The trials are timed by {listed(e.columns['start'].name for e in chosen)}. The log "
            f"also times {listed(left)}; to use those, name them in events_channels.",
        )
    return chosen


def _of_psychopy(parts: dict[str, _Edges]) -> _Edges:
    """PsychoPy times every part of an experiment, the instructions and the keyboard too."""
    most = max(edges.n_trials for edges in parts.values())
    repeated = {key: edges for key, edges in parts.items() if edges.n_trials >= min(most, 2)}
    possible = {key: edges for key, edges in repeated.items() if not _NO_STIMULUS.search(key)}
    likely = {key: edges for key, edges in possible.items() if _A_STIMULUS.search(key)}
    chosen = _distinct(list((likely or possible or repeated).values()))
    if len(chosen) > 1:
        raise InputError(
            "/events_channels",
            "Name in events_channels the part of the experiment that is the stimulus: "
            f"{listed(edges.title for edges in chosen)}.",
        )
    return chosen[0]


def _distinct(stimuli: list[_Edges]) -> list[_Edges]:
    """Of parts that start together, as a routine and its image do, the last."""
    kept: list[_Edges] = []
    for edges in reversed(stimuli):
        starts = edges.columns["start"].values()
        others = (other.columns["start"].values() for other in kept)
        if not any(np.allclose(starts, other, 0, 0.05, equal_nan=True) for other in others):
            kept.insert(0, edges)
    return kept


def _events(log: LogTable, edges: _Edges, labels: list[str] | None) -> Stimuli:
    start = edges.columns["start"]
    ends = {edge: edges.columns[edge] for edge in ("stop", "duration") if edge in edges.columns}
    edge = min(ends, key=lambda edge: _rank(ends[edge]), default=None)
    starts, unit, given = start.values(), start.time_unit, np.full(start.size, np.nan)
    if edge is not None:
        unit = unit or ends[edge].time_unit
        given = _in_unit(ends[edge], unit, start)
    stops = starts + given if edge == "duration" else given
    unstarted = np.isnan(starts) & ~np.isnan(given)
    wrong = (stops < starts) | (unstarted & (not edges.title))
    if wrong.any():
        row = int(wrong.argmax())
        problem = "has no start" if np.isnan(starts[row]) else "ends before it starts"
        raise InputError("/file", f"The event on {log.place_of(row)} {problem}. Mend or remove it.")
    alone = "event" if edges.is_whole or not edges.title else edges.title
    events = [
        LogEntry(float(starts[row]), float(stops[row]), labels[row] if labels else alone)
        for row in np.flatnonzero(~np.isnan(starts))
    ]
    return Stimuli(events, unit, log.first_frame)


def _in_unit(end: Column, unit: str | None, start: Column) -> Numbers:
    """A value for each start. A lone one serves them all."""
    own = end.time_unit or unit
    if (own == "frames") != (unit == "frames"):
        raise InputError("/file", "The table mixes frames with times. Use one in both columns.")
    if end.size not in (start.size, 1):
        raise InputError(
            "/file",
            f"There are {start.size} values in {quoted(start.name)} but {end.size} in "
            f"{quoted(end.name)}. Give one for each trial.",
        )
    scale = names.SECONDS.get(own or "", 1) / names.SECONDS.get(unit or "", 1)
    return np.resize(end.values() * scale, start.size)
