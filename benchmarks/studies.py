"""Studies: `python -m benchmarks.studies [PART ...]`, of designs, pairs, transients and size.

`designs` simulates counts and not traces, since its 72,000 studies would take months to fit.
"""

import resource
import sys
import time
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import fcam
from benchmarks import recordings, scores
from benchmarks.running import print_table
from fcam.studies.comparison import pair_of
from fcam.studies.measures import MEASURES
from fcam_engine import fit
from fcam_engine.fluorescence.light import Light
from fcam_engine.fluorescence.transients import find_transients
from fcam_engine.population import survey_settings

N_STUDIES, SECONDS, TRUE_RATIO = 2000, 120, 0.5
RATE = MEASURES["spike_rate_hz"]


def simulated(rng, n_animals, cells, paired, ratio):
    """Each condition's rates, by animal. Cells and animals differ, and so do their effects."""
    sides = []
    for factor in (ratio, 1):
        if not (paired and sides):
            sizes = rng.integers(*cells, n_animals, endpoint=True)
            levels = [rng.normal(rng.normal(np.log(0.3), 0.5), 1, size) for size in sizes]
        rates = [factor * np.exp(rng.normal(own + rng.normal(0, 0.25), 0.3)) for own in levels]
        sides.append([rng.poisson(own * SECONDS) / SECONDS for own in rates])
    return sides


def compared(sides, paired):
    """By the study's own code."""

    def side(tag, animals):
        return {
            f"{tag}{a}": {f"{tag}{a}/{c}": [(rate, SECONDS)] for c, rate in enumerate(own.tolist())}
            for a, own in enumerate(animals)
        }

    return pair_of(side("" if paired else "other", sides[0]), side("", sides[1])).ratio(RATE)


def bootstrapped(rng, sides, paired, n=200):
    """Whether the hierarchical bootstrap claims a difference. Cells' means are taken as normal."""
    means, errors = ([[f(own) for own in side] for side in sides] for f in (np.mean, stats.tstd))
    errors = np.divide(errors, [[len(own) ** 0.5 for own in side] for side in sides])
    drawn = rng.integers(len(sides[0]), size=(2, n, len(sides[0])))
    if paired:
        spread = np.array([np.std(a - b) / len(a) ** 0.5 for a, b in zip(*sides, strict=True)])
        found = rng.normal(np.subtract(*means)[drawn[0]], spread[drawn[0]]).mean(axis=1)
    else:
        each = zip(means, errors, drawn, strict=True)
        found = np.subtract(*(rng.normal(np.take(m, d), e[d]).mean(axis=1) for m, e, d in each))
    return not 0.025 <= np.mean(found > 0) <= 0.975


def designs():
    rows, rng = [], np.random.default_rng(0)
    for paired, n_animals, cells in product(
        (True, False), (3, 5, 8), ((5, 5), (5, 100), (100, 100))
    ):
        test = stats.ttest_rel if paired else stats.ttest_ind
        null, real = (
            [simulated(rng, n_animals, cells, paired, ratio) for _ in range(N_STUDIES)]
            for ratio in (1, TRUE_RATIO)
        )
        found = [compared(sides, paired) for sides in real]
        means = np.array([[[own.mean() for own in side] for side in sides] for sides in real])
        figures = [
            [compared(sides, paired).p < 0.05 for sides in null],
            [each.estimate.lower <= TRUE_RATIO <= each.estimate.upper for each in found],
            [each.p < 0.05 for each in found],
            test(means[:, 0], means[:, 1], axis=1).pvalue < 0.05,
            [test(*map(np.concatenate, sides)).pvalue < 0.05 for sides in null[:200]],
            [bootstrapped(rng, sides, paired) for sides in null[:200]],
        ]
        design = ["paired" if paired else "unpaired", n_animals, "{} to {}".format(*cells)]
        rows.append([*design, *(float(np.mean(each)) for each in figures)])
    ours = ["False claims", "Covered", "Power", "Power of t on the means"]
    print_table(
        ["Design", "Animals", "Cells", *ours, "False: cells as n", "False: bootstrap"], rows
    )


def pairs():
    """Each neuron is a field, and five made-up animals have them in turn."""
    cells, rows = recordings.pairs(), []
    with TemporaryDirectory() as folder:
        for n, (name, pair) in enumerate(cells.items()):
            for condition, each in zip(("quiet", "busy"), pair, strict=True):
                np.save(file := Path(folder, f"{name}-{condition}.npy"), each.trace)
                where = {"file": file, "animal": n % 5, "field": name, "condition": condition}
                rows.append(where | {"frame_rate_hz": each.frame_rate_hz})
        study = fcam.study(rows)
    found = np.reshape([row.spike_rate_hz for row in study.table("neurons")], (-1, 2))
    true = np.array(
        [[len(x.spike_times_s) / len(x.trace) * x.frame_rate_hz for x in p] for p in cells.values()]
    )
    ratios = found[:, 1] / np.maximum(found[:, 0], 1e-9)
    print_table(["pairs", ""], scores.change_scores(ratios, true[:, 1] / true[:, 0]).items())
    truth = compared([[true[a::5, side] for a in range(5)] for side in (1, 0)], True)
    print(study.report().findings[0], f"The truth: {truth.estimate}", *study.warnings, sep="\n")
    dealt(found)


def dealt(found):
    """The fitted cells, dealt to animals and conditions at random."""
    rng, rows = np.random.default_rng(0), []
    for paired, n_animals in product((True, False), (3, 5, 8)):
        claims = []
        for _ in range(N_STUDIES):
            mixed = rng.permuted(rng.permutation(found), axis=1)
            sides = mixed.T if paired else np.array_split(mixed[:, 0], 2)
            claims.append(compared([np.array_split(s, n_animals) for s in sides], paired).p < 0.05)
        rows.append(["paired" if paired else "unpaired", n_animals, float(np.mean(claims))])
    print_table(["Real cells at random", "Animals", "False claims"], rows)


def transients():
    """A transient holds the spikes from 0.3 s before its onset to 0.1 s after its peak."""
    rows = []
    for folder in ("ground_truth", "native_rate"):
        empty, held = [], []
        for each in (x for own in recordings.ground_truth(folder).values() for x in own):
            found, rate = (
                find_transients(Light.of(each.trace, each.frame_rate_hz)),
                each.frame_rate_hz,
            )
            inside = each.spike_times_s > found.onset[:, None] / rate - 0.3
            inside &= each.spike_times_s < found.top[:, None] / rate + 0.1
            empty += (~inside.any(axis=1)).tolist()
            held += inside.any(axis=0).tolist()
        rows.append([folder, len(empty), float(np.mean(empty)), float(np.mean(held))])
    print_table(["Set", "Transients", "With no spike", "Spikes in one"], rows)


def size(n_recordings=40, n_cells=300, n_different=4):
    """The cells repeat a few traces, so that all but those few find their fit made."""
    neurons = [fcam.simulate("trials", seed=seed) for seed in range(n_different)]
    traces = np.array([each.trace for each in neurons], dtype=np.float32)
    groups = [neurons[0].groups.labels[code] for code in neurons[0].groups.codes]
    fit(traces[0, :600], 30)
    started = time.process_time()
    for trace in traces:
        learnt = fit(trace, 30, neurons[0].groups, settings=survey_settings(fcam.Settings()))
        settings = fcam.Settings(calibration=learnt.summary.calibration)
        fit(trace, 30, neurons[0].groups, settings=settings)
    fits_s = (time.process_time() - started) / n_different * n_cells * n_recordings
    edges = np.flatnonzero(np.diff(neurons[0].groups.codes, prepend=-1, append=-1)).tolist()
    epochs = [
        {"start_s": first / 30, "stop_s": stop / 30, "label": groups[first]}
        for first, stop in pairwise(edges)
        if groups[first] != groups[0]
    ]
    with TemporaryDirectory() as folder:
        rows = []
        for n in range(n_recordings):
            np.save(file := Path(folder, f"{n}.npy"), np.resize(traces, (n_cells, traces.shape[1])))
            rows.append({"file": file, "animal": n // 2, "field": 1, "condition": n % 2})
        options = {"epochs": epochs, "keep": Path(folder, "fits"), "layout": "neurons_by_frames"}
        fcam.study(rows[:2], 30, neurons=[f"neuron_{i}" for i in range(n_different)], **options)
        before, started = _peak_mb(), time.process_time()
        fcam.study(rows, 30, **options).compare()
        beyond_s = time.process_time() - started
    print_table(
        ["Fits, CPU s", "Beyond them, CPU s", "Share", "More memory, MB", "One recording, MB"],
        [
            [
                fits_s,
                beyond_s,
                beyond_s / fits_s,
                _peak_mb() - before,
                n_cells * traces[0].nbytes / 1e6,
            ]
        ],
    )


def _peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


PARTS = {"size": size, "designs": designs, "pairs": pairs, "transients": transients}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
