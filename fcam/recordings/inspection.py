"""How a recording was read, with a little of each trace."""

import numpy as np

from fcam.recordings.intake.settling import own_light
from fcam.recordings.labels import timeline
from fcam.recordings.readers.contents import Array
from fcam.recordings.recording import Recording
from fcam.recordings.trials import listed_trials
from fcam.schemas.inspection import Envelope, Inspection, Overview
from fcam_engine.presets import with_preset
from fcam_engine.responses.trials import Trials

_PREVIEW_FRAMES = (10, 200)
_PREVIEW_VALUES = 100_000
_MOST_BINS = 1200
_MOST_TRACES = 8


def inspection_of(recording: Recording) -> Inspection:
    clock, n_neurons = recording.clock, len(recording.rows)
    options = with_preset(recording.settings).preprocessing
    n_previewed = int(np.clip(_PREVIEW_VALUES // n_neurons, *_PREVIEW_FRAMES))
    bins = np.arange(0, clock.n_frames, -(-clock.n_frames // _MOST_BINS))
    preview, envelopes, (sums, counts) = [], [], np.zeros((2, bins.size))
    for i, (name, traces) in enumerate(zip(recording.names, recording.rows, strict=True)):
        trace = own_light(*traces, clock.frame_rate_hz, options)
        preview.append(trace[:n_previewed].tolist())
        if i % -(-n_neurons // _MOST_TRACES) == 0:
            low, high = (edge.reduceat(trace, bins) for edge in (np.fmin, np.fmax))
            envelopes.append(Envelope(name=name, low=_short(low), high=_short(high)))
        known = ~np.isnan(trace)
        scores = np.where(known, trace - trace[known].mean(), 0) / (trace[known].std() or 1)
        sums += np.add.reduceat(scores, bins)
        counts += np.add.reduceat(known, bins, dtype=np.int64)
    trials = recording.given_trials or Trials.from_groups(recording.frame_labels, clock)
    return Inspection(
        **dict(recording.reading),
        names=recording.names,
        epochs=timeline(recording.frame_labels, clock).epochs,
        preview=preview,
        trials=listed_trials(trials, clock),
        overview=Overview(
            times_s=clock.times_of(np.append(bins, clock.n_frames)).tolist(),
            mean=_short(sums / np.where(counts, counts, np.nan)),
            traces=envelopes,
        ),
    )


def _short(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
