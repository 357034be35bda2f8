"""A table with a column for each neuron, or with a row for each."""

import numpy as np

from fcam.recordings.readers import names
from fcam.recordings.readers.contents import FileContents, FoundNeuron, Stamps, listed
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.layout import choose_layout, given_layout, is_code, is_ramp
from fcam.recordings.readers.tables import imagej, inscopix, metafluor
from fcam.recordings.readers.tables.axes import axis_columns, find_stamps
from fcam.recordings.readers.tables.body import TableBody, read_body
from fcam.recordings.readers.tables.label_column import find_labels, label_columns
from fcam.recordings.readers.tables.numbers import is_number
from fcam.recordings.readers.tables.outline import Outline
from fcam.recordings.readers.tables.sheet import Sheet
from fcam_engine import Groups
from fcam_engine.validation import MIN_FRAMES


def read_wide(sheet: Sheet, outline: Outline, context: Context) -> FileContents:
    body = read_body(sheet, outline, label_columns(outline, context), context)
    if _has_a_row_a_neuron(outline, body, context):
        return _by_rows(sheet.format, outline, body, context)
    stamps, axes = find_stamps(outline, body, context)
    columns = [
        i
        for i, values in body.numbers.items()
        if i not in axes and (outline.names[i] or not np.isnan(values).all())
    ]
    neurons = {i: FoundNeuron(outline.name_of(i), body.numbers[i]) for i in columns}
    recording = FileContents(sheet.format, [], stamps=stamps)
    if sheet.format == "metafluor":
        neurons = metafluor.one_for_each_region(neurons, context)
    elif imagej.is_imagej(outline):
        recording.format, neurons = "imagej", imagej.means_among(neurons, context)
        axes |= imagej.slice_labels(outline)
    elif inscopix.is_inscopix(outline):
        recording.format = "inscopix"
        inscopix.reject_by_status(neurons, outline)
    recording.neurons = list(neurons.values())
    recording.labels = find_labels(outline, body, axes, context)
    _reject_other_signals(recording.neurons, context)
    if stamps is None:
        _place_empty_rows(recording, body, context)
    return recording


def _has_a_row_a_neuron(outline: Outline, body: TableBody, context: Context) -> bool:
    if given := given_layout(context):
        return given == "neurons_by_frames"
    times = [
        i
        for i in axis_columns(outline, context)
        if names.is_time(outline.names[i].partition("/")[0])
    ]
    if times or len(body.numbers) < MIN_FRAMES or imagej.is_imagej(outline):
        return False
    n_rows = len(body.lines)
    has_row_names = names.is_neuron_id(outline.names[0]) or (
        0 in body.texts and len(body.texts[0].labels) == n_rows
    )
    named_by_text = any(name and not is_number(name) for name in outline.names[-2:])
    presumed = named_by_text and not has_row_names and n_rows >= 10
    matrix = body.matrix[:, 1:] if _starts_with_ids(outline, body) else body.matrix
    if 0 in body.numbers and is_ramp(body.numbers[0]) and np.any(body.numbers[0] % 1):
        return False
    return (
        choose_layout(matrix, context, "frames_by_neurons" if presumed else None)
        == "neurons_by_frames"
    )


def _starts_with_ids(outline: Outline, body: TableBody) -> bool:
    """Whether the first column numbers the rows."""
    if (first := body.numbers.get(0)) is None:
        return False
    if any(outline.names) and (
        not outline.names[0]
        or names.is_neuron_id(outline.names[0])
        or names.is_frame(outline.names[0])
    ):
        return True
    return first.size > 2 and first[0] in (0, 1) and bool(np.all(np.diff(first) == 1))


def _by_rows(format_name: str, outline: Outline, body: TableBody, context: Context) -> FileContents:
    columns, matrix = list(body.numbers), body.matrix
    row_names = [f"neuron_{i}" for i in range(len(matrix))]
    if _starts_with_ids(outline, body):
        row_names = [f"neuron_{number:.15g}" for number in matrix[:, 0]]
        columns, matrix = columns[1:], matrix[:, 1:]
    text_columns = sorted(body.texts)
    for column in text_columns[1:]:
        context.report.leave_out(outline.name_of(column), "It holds text, and is not the names.")
    if text_columns:
        texts = body.texts[text_columns[0]]
        row_names = [
            texts.labels[code] or name for code, name in zip(texts.codes, row_names, strict=True)
        ]
    if (
        not outline.names[columns[-1]] and np.isnan(matrix[:, -1]).all()
    ):  # A separator ends each line.
        columns, matrix = columns[:-1], matrix[:, :-1]
    context.report.note("Each row of the table is a neuron.")
    recording = FileContents(
        format_name, [FoundNeuron(*pair) for pair in zip(row_names, matrix, strict=True)]
    )
    if all(is_number(outline.names[i]) for i in columns):
        times = np.array([outline.style.parse(outline.names[i]) for i in columns])
        recording.stamps = Stamps("the first row", times, names.split_unit(outline.names[0])[1])
    elif any(outline.names):
        described = [i for i in columns if not any(map(str.isdigit, outline.names[i]))]
        _leave_out(
            recording,
            [columns.index(i) for i in described],
            [outline.names[i] for i in described],
            context,
        )
    for neuron in recording.neurons:
        if is_ramp(np.asarray(neuron.trace)):
            neuron.rejected = "It rises steadily, like a time or a frame number."
    return recording


def _leave_out(
    recording: FileContents, positions: list[int], titles: list[str], context: Context
) -> None:
    """Frames are numbered; columns such as `x` and `depth` describe the neuron."""
    for title in titles:
        context.report.leave_out(title, "It describes the neurons, and is not a frame.")
    if positions:
        context.report.warn(
            "column_ignored", f"The columns {listed(titles)} are not frames, and were left out."
        )
        for neuron in recording.neurons:
            neuron.trace = np.delete(np.asarray(neuron.trace), positions)


def _reject_other_signals(neurons: list[FoundNeuron], context: Context) -> None:
    """Behaviour and stimulus codes often share a table with the traces."""
    reasons = {}
    for position, neuron in enumerate(neurons):
        if names.is_not_neural(neuron.name):
            reasons[position] = "Its name says that it is not a neuron."
        elif is_code(np.asarray(neuron.trace)):
            reasons[position] = (
                "It holds a few values only, like a stimulus code (see label_column)."
            )
    if 0 < len(reasons) < len(neurons):
        for position, reason in reasons.items():
            neurons[position].rejected = neurons[position].rejected or reason
        context.report.warn(
            "column_ignored",
            f"{listed(neurons[i].name for i in reasons)} did not look like traces. To fit them "
            "anyway, name them in neurons or give include_rejected; to take labels from one, name "
            "it in label_column.",
        )


def _place_empty_rows(recording: FileContents, body: TableBody, context: Context) -> None:
    """With no time column, nothing else tells a frame without values from a stray empty row."""
    n_rows, asked = len(body.lines), context.options.empty_rows
    inner = [(before, line) for before, line in body.empty_rows if before < n_rows]
    double_spaced = len({before for before, _ in inner}) >= n_rows - 1 > 0
    # A frame without values would still have its label.
    always_labelled = recording.labels is not None and "none" not in recording.labels.labels
    if (
        not body.empty_rows
        or asked == "skip"
        or (asked is None and (double_spaced or always_labelled))
    ):
        return
    empty = body.empty_rows
    if asked is None and not inner:  # Spreadsheets leave these behind.
        context.report.note(
            "Empty rows at the end were left out; empty_rows: 'missing' makes them frames."
        )
        return
    if asked is None:
        context.report.warn(
            "empty_rows",
            f"{len(empty)} empty rows, the first at line {empty[0][1]}, were read as missing "
            "frames. If they are not frames, give empty_rows: 'skip'.",
        )
    positions = [before for before, _ in empty]
    for neuron in recording.neurons:
        neuron.trace = np.insert(np.asarray(neuron.trace), positions, np.nan)
    if (labels := recording.labels) is not None:
        previous = labels.codes[np.maximum(np.array(positions) - 1, 0)]
        recording.labels = Groups(labels.labels, np.insert(labels.codes, positions, previous))
