"""Light that comes and goes with a stimulus, as from a screen, an LED or a laser."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fcam_engine.groups import Groups
from fcam_engine.results import Notice
from fcam_engine.stray_light.falls import FallTest, decay_time
from fcam_engine.stray_light.noise import Values, noise_level, spread, typical

_BETWEEN_TRIALS = "none"
_LEAST_TRIALS = 3
_MOST_TRIALS = 60
_MOST_LABELS = 16
_MOST_FRAMES = 20_000
_MARGIN_S = 0.7
_LONGEST_SEARCH_S = 2.5
_LEAST_Z = 3.4
"""For a search of one frame. It grows with the number of frames and stimuli searched."""
_SLOW_DECAY_S = 10.0
_LEAST_HEIGHT = 1.0
"""In noise levels. Less is not taken for spikes."""
_MOST_NAMED = 5


@dataclass(frozen=True)
class Artefact:
    label: str | None
    """None for the trials of all stimuli together."""
    height: float
    """In noise levels."""
    delay_s: float
    """When it falls, after the trial's onset or its end."""
    from_end: bool


def find_artefacts(
    trace: Values,
    groups: Groups,
    frame_rate_hz: float,
    unit: float | None = None,
    decay_s: float | None = None,
) -> list[Artefact]:
    """Sudden falls in the average trial.

    For an average of neurons, give one neuron's noise level as `unit`, and their `decay_s`.
    """
    if len(groups.labels) < 2 or not (noise := noise_level(trace)):
        return []
    found: list[Artefact] = []
    sets = list(_trials(groups))
    for label, starts, stops in sets:
        if label is None and found:
            break
        search_s = min(float(np.median(stops - starts)) / frame_rate_hz + 0.3, _LONGEST_SEARCH_S)
        for anchors, reach_s in ((stops, 0.3), (starts, search_s)):
            fall = _sudden_fall(trace, anchors, reach_s, frame_rate_hz, noise, len(sets), decay_s)
            if fall and (height := fall[0] / (unit or noise)) >= _LEAST_HEIGHT:
                found.append(Artefact(label, height, fall[1], anchors is stops))
                break
    return found


def artefact_warning(artefacts: list[Artefact], whose: str = "the trace") -> list[Notice]:
    if not artefacts:
        return []
    worst = max(artefacts, key=lambda artefact: artefact.height)
    named = [repr(artefact.label) for artefact in artefacts if artefact.label is not None]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    edge = "ends" if worst.from_end else "begins"
    when = f"{worst.delay_s:.2g} s after it {edge}" if worst.delay_s > 0 else f"as it {edge}"
    message = (
        f"In the trials of {', '.join(named[:_MOST_NAMED]) or 'the stimuli'}{more}, {whose} drops "
        f"by {worst.height:.2g} noise levels {when}, faster than calcium can decay. That is the "
        "mark of light from the stimulus, or of movement, and it may be counted as a response. "
        "Leave the lit frames out (preprocessing.bad_frames), or subtract a background region."
    )
    return [Notice("stimulus_artefact", message)]


def _trials(groups: Groups) -> Iterator[tuple[str | None, NDArray[np.intp], NDArray[np.intp]]]:
    """The first frames and the stops of each common label's runs, and last of all labels'."""
    edges = np.append(np.flatnonzero(np.diff(groups.codes, prepend=-1)), groups.codes.size)
    starts, stops, codes = edges[:-1], edges[1:], groups.codes[edges[:-1]]
    shown = np.array([label != _BETWEEN_TRIALS for label in groups.labels])[codes]
    counts = np.bincount(codes[shown], minlength=len(groups.labels))
    # Where the frames between trials have a name, such as `blank`, they take the most time.
    frames = np.bincount(codes, stops - starts)
    longest = frames.argmax()
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LABELS]
    is_every_other = counts[longest] >= (codes.size - 1) // 2
    if shown.all() and is_every_other and frames[longest] > 0.55 * frames.sum():
        commonest, shown = commonest[commonest != longest], codes != longest
    for code in sorted(commonest[counts[commonest] >= _LEAST_TRIALS]):
        yield groups.labels[code], starts[codes == code], stops[codes == code]
    if np.unique(codes[shown]).size > 1:
        yield None, starts[shown], stops[shown]


def _decay_beside(
    trace: Values, anchors: NDArray[np.intp], mean: Values, margin: int, rate: float
) -> float:
    """The decay of what the average trial does not account for."""
    frames = anchors[:, None] + np.arange(mean.size) - margin
    rest = trace[frames[0, 0] : frames[-1, -1] + 1].astype(np.float64)
    rest[frames - frames[0, 0]] -= mean - np.median(mean)
    return decay_time(rest[:_MOST_FRAMES], rate)


def _sudden_fall(
    trace: Values,
    anchors: NDArray[np.intp],
    reach_s: float,
    rate: float,
    noise: float,
    n_sets: int,
    decay_s: float | None,
) -> tuple[float, float] | None:
    """The height and the delay of the clearest fall in the `reach_s` after the anchors."""
    if (test := FallTest.for_rate(rate, _SLOW_DECAY_S)) is None:
        return None
    margin, reach = max(round(_MARGIN_S * rate), 4), max(round(reach_s * rate), 2)
    anchors = anchors[(anchors >= margin) & (anchors + reach + margin <= trace.size)]
    anchors = anchors[:_MOST_TRIALS]
    trials = trace[anchors[:, None] + np.arange(-margin, reach + margin)].astype(np.float64)
    trials = trials[~np.isnan(trials).any(axis=1)]
    if len(trials) < _LEAST_TRIALS:
        return None
    searched = slice(margin - 1, margin + reach)
    least = np.sqrt((_LEAST_Z**2 + 2 * np.log(reach * n_sets)) / len(trials))
    # Most traces show nothing even to the most lenient test, which spares measuring their decay.
    if (
        typical(np.subtract(*test.windows(trials))[:, searched]).max() * test.kept
        < least * noise * test.error
    ):
        return None
    decay_s = decay_s or _decay_beside(trace, anchors, trials.mean(axis=0), margin, rate)
    if (test := FallTest.for_rate(rate, decay_s)) is None:
        return None
    falls = np.subtract(*test.windows(trace[:_MOST_FRAMES]))
    roughness = max(spread(falls) / noise / np.sqrt(2 / test.width), 1)
    fall = _fall_in(trials, searched, test, noise, least, roughness)
    return fall and (fall[0], max(fall[1] - margin, 0) / rate)


def _fall_in(
    trials: Values, searched: slice, test: FallTest, noise: float, least: float, roughness: float
) -> tuple[float, int] | None:
    """The height and frame of a fall of `least` errors. `roughness` is 1 for white noise."""
    before, after = test.windows(trials)
    levels = np.median(trials, axis=1, keepdims=True)
    span = searched.start // 2 + 1
    slow = sliding_window_view(trials - levels, span, axis=1).mean(axis=2)
    # In a busy cell the average never comes to rest, but single trials do.
    rest = min(typical(slow).min(), np.median(slow.min(axis=1)) + 2 * noise / np.sqrt(span))
    excess = test.excess(before, after, levels + rest)
    frame = searched.start + int(typical(excess[:, searched]).argmax())
    falls = (before - after)[:, frame]
    height, noise = float(np.median(falls)), noise * roughness
    # Light is the same in every trial, whereas the number of spikes is not.
    by_chance = noise * np.sqrt(2 / test.width) * (1.2 + 2 / np.sqrt(len(trials)))
    if spread(falls) > by_chance + 0.05 * height:
        return None
    # The error of a trimmed mean comes from the values clipped at the same quartiles.
    clipped = np.clip(excess[:, frame], *np.quantile(excess[:, frame], [0.25, 0.75]))
    error = max(noise * test.error, 2 * float(clipped.std(ddof=1)))
    is_clear = typical(excess[:, frame, None])[0] >= least * error
    is_step = test.is_step(typical(trials - levels), frame, noise / np.sqrt(len(trials)))
    return (height, frame) if is_clear and is_step else None
