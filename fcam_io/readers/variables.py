"""Files that hold named arrays (npz, MATLAB, HDF5): find the traces and what belongs to them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcam_engine import Groups, InputError
from fcam_engine.validation import MIN_FRAMES
from fcam_io.readers import names
from fcam_io.readers.context import Context
from fcam_io.readers.matrix import NUMERIC_KINDS, read_matrix
from fcam_io.readers.options import Layout
from fcam_io.readers.recording import Array, Recording, Stamps, listed, quoted


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded yet."""

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Array]

    @classmethod
    def of(cls, values: Array) -> "Variable":
        return cls(values.shape, values.dtype.kind in NUMERIC_KINDS, lambda: values)

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without its axes of length 1."""
        return tuple(length for length in self.shape if length != 1)


Variables = dict[str, Variable]


def read_variables(format_name: str, variables: Variables, context: Context) -> Recording:
    name = _choose(variables, context)
    chosen = variables[name]
    context.limits.check_matrix(chosen.axes or (1,))
    context.report.note(f"The traces are the variable {quoted(name)}.")
    others = _beside(name, variables)
    times = _vectors(others, names.is_time, chosen.axes, numeric=True)
    neuropil = _neuropil(name, chosen, others, context)
    layout = context.options.layout or _layout_from(times, chosen)
    recording = read_matrix(format_name, chosen.load(), context, layout, neuropil)
    if time := _only(_vectors(times, names.is_time, (recording.n_samples,))):
        values = times[time].load().ravel().astype(np.float64)
        unit = names.split_unit(_leaf(time))[1]
        recording.stamps = Stamps(f"the variable {quoted(time)}", values, unit)
    _take_rate(recording, others, context)
    _take_names(recording, others)
    _take_labels(recording, others, context)
    return recording


def texts_of(values: Array) -> list[str]:
    """Labels or names as text. A whole number has no decimals, and NaN is empty."""
    return [_text_of(value) for value in values.ravel().tolist()]


def _text_of(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.7g}" if value % 1 else f"{value:.0f}"
    return str(value).strip()


def _leaf(name: str) -> str:
    return re.split("[./]", name)[-1]


def _beside(name: str, variables: Variables) -> Variables:
    """The other variables. One in the traces' own struct or group hides its namesakes elsewhere."""
    parent = name.removesuffix(_leaf(name))
    near = {_leaf(key) for key in variables if key == parent + _leaf(key)}
    return {
        key: variable
        for key, variable in variables.items()
        if key != name and (key == parent + _leaf(key) or _leaf(key) not in near)
    }


def _only(variables: Variables) -> str | None:
    return next(iter(variables)) if len(variables) == 1 else None


def _vectors(
    variables: Variables,
    named: Callable[[str], bool],
    lengths: tuple[int, ...],
    numeric: bool = False,
) -> Variables:
    return {
        name: variable
        for name, variable in variables.items()
        if named(_leaf(name))
        and len(variable.axes) == 1
        and variable.axes[0] in lengths
        and (variable.numeric or not numeric)
    }


def _choose(variables: Variables, context: Context) -> str:
    numeric = {name: variable for name, variable in variables.items() if variable.numeric}
    if (wanted := context.options.variable) is not None:
        if (position := names.find(wanted, list(numeric))) is None:
            raise InputError(
                "/variable",
                f"There is no numeric variable {quoted(wanted)}. "
                f"The file has {_described(numeric)}.",
            )
        return list(numeric)[position]
    companions = (names.is_time, names.is_frame, names.is_label, names.is_neuron_id)
    candidates = {
        name: variable
        for name, variable in numeric.items()
        if len(variable.axes) in (1, 2)
        and max(variable.axes) >= MIN_FRAMES
        and not names.is_neuropil(_leaf(name))
        and not (len(variable.axes) == 1 and any(named(_leaf(name)) for named in companions))
    }
    likely = {
        name: variable
        for name, variable in candidates.items()
        if len(variable.axes) == 2 or names.is_trace(_leaf(name))
    }
    if choice := _only(likely or candidates or numeric):
        return choice
    if not candidates:
        raise InputError(
            "/file",
            f"No variable is a trace or a matrix of at least {MIN_FRAMES} frames. The numeric ones "
            f"are: {_described(numeric)}. Save the traces as a plain numeric matrix.",
        )
    raise InputError(
        "/variable",
        f"Several variables could hold the traces: {_described(candidates)}. Name one in variable.",
    )


def _described(variables: Variables) -> str:
    largest = sorted(variables, key=lambda name: -math.prod(variables[name].shape))[:20]
    shapes = (" x ".join(map(str, variables[name].shape)) or "1" for name in largest)
    return ", ".join(f"{quoted(n)} ({s})" for n, s in zip(largest, shapes, strict=True)) or "none"


def _layout_from(times: Variables, traces: Variable) -> Layout | None:
    time = _only(times)
    if time is None or len(set(traces.axes)) != 2:
        return None
    return "frames_by_neurons" if times[time].axes[0] == traces.axes[0] else "neurons_by_frames"


def _neuropil(name: str, traces: Variable, others: Variables, context: Context) -> Array | None:
    """The neuropil beside the traces, unless their name says that they are past that step."""
    matching = {
        key: variable
        for key, variable in others.items()
        if names.is_neuropil(_leaf(key)) and variable.numeric and variable.shape == traces.shape
    }
    if (key := _only(matching)) is None:
        return None
    if not re.fullmatch("(raw )?(f|traces?|fluorescence)( raw)?", names.key_of(_leaf(name))):
        context.report.note(f"{quoted(key)} was not subtracted: {quoted(name)} may not be raw.")
        return None
    context.report.note(f"The neuropil is the variable {quoted(key)}.")
    return matching[key].load()


def _take_rate(recording: Recording, variables: Variables, context: Context) -> None:
    found = {
        name: float(variable.load().item())
        for name, variable in variables.items()
        if names.is_rate(_leaf(name)) and variable.numeric and not variable.axes
    }
    rates = {name: rate for name, rate in found.items() if rate > 0}
    if len(set(rates.values())) == 1:
        recording.frame_rate_hz = next(iter(rates.values()))
        context.report.note(f"The file gives its frame rate in {listed(rates)}.")
    elif rates:
        recording.why_no_rate = f"The variables {listed(rates)} give different frame rates."


def _take_names(recording: Recording, variables: Variables) -> None:
    found = _vectors(variables, names.is_neuron_id, (len(recording.neurons),))
    if name := _only(found):
        for neuron, text in zip(recording.neurons, texts_of(found[name].load()), strict=True):
            neuron.name = text or neuron.name


def _take_labels(recording: Recording, variables: Variables, context: Context) -> None:
    if not context.options.file_labels:
        return
    wanted = context.options.label_column
    named = names.is_label if wanted is None else lambda leaf: leaf == _leaf(wanted)
    found = _vectors(variables, named, (recording.n_samples,))
    if name := wanted if wanted in found else _only(found):
        labels = Groups.from_labels(text or "none" for text in texts_of(found[name].load()))
        if wanted is None and len(labels.labels) > recording.n_samples / 2:
            context.report.note(f"{quoted(name)} changes with every frame, so it is not labels.")
        else:
            recording.labels = labels
            context.report.note(f"The labels are the variable {quoted(name)}.")
    elif len(found) > 1:
        raise InputError(
            "/label_column",
            f"{listed(found)} could each hold the labels. Name one in label_column.",
        )
    elif unfit := [key for key, v in variables.items() if named(_leaf(key)) and len(v.axes) == 1]:
        context.report.warn(
            "labels_not_used",
            f"{listed(unfit)} was not used for labels: it has {variables[unfit[0]].axes[0]} "
            f"values, and there are {recording.n_samples} frames.",
        )
