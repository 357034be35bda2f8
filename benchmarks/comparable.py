"""Whether rates can be compared: `python -m benchmarks.comparable [PART ...]`.

The parts, all with default settings, are
pairs, pieces, evoked, populations, faint and native_rate.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks import recordings, scores
from benchmarks.recordings import GroundTruth
from benchmarks.running import Figures, on_all_cores, print_table
from fcam_engine import Fit, Settings, fit
from fcam_engine.population import pooled, survey_settings

PIECE_S = 30
NEARLY_SILENT = 0.02
"""Of the true count."""


def fitted(recording: GroundTruth, groups=None, **settings) -> Fit:
    return fit(recording.trace, recording.frame_rate_hz, groups, settings=Settings(**settings))


def total(result: Fit) -> float:
    return result.summary.n_action_potentials.mean


def is_covered(result: Fit, recording: GroundTruth) -> bool:
    count = result.summary.n_action_potentials
    return count.lower <= len(recording.spike_times_s) <= count.upper


def is_warned(result: Fit, code: str) -> bool:
    return any(warning.code == code for warning in result.summary.warnings)


def listed_times(result: Fit) -> np.ndarray:
    return np.array([each.time_s for each in result.action_potentials()])


def one_pair(pair: tuple[GroundTruth, GroundTruth]) -> dict:
    quiet, busy = (fitted(each) for each in pair)
    later_quiet = fitted(pair[0], calibration=busy.summary.calibration)
    later_busy = fitted(pair[1], calibration=quiet.summary.calibration)
    known = fitted(pair[1], known_spikes_s=pair[1].spike_times_s.clip(0).tolist())
    in_hz = fitted(pair[0], calibration=known.summary.calibration)
    lengths = len(pair[0].trace) / len(pair[1].trace)
    return {
        "true": len(pair[1].spike_times_s) / len(pair[0].spike_times_s) * lengths,
        "alone": total(busy) / max(total(quiet), 1e-9) * lengths,
        "quiet first": total(later_busy) / max(total(quiet), 1e-9) * lengths,
        "busy first": total(busy) / max(total(later_quiet), 1e-9) * lengths,
        "warned": np.mean(
            [is_warned(x, "calibration_mismatch") for x in (later_quiet, later_busy)]
        ),
        "known: resolved": known.summary.counts == "resolved",
        "known: the other's total within 1.5": scores.within(
            total(in_hz) / len(pair[0].spike_times_s), 1.5
        ),
        "known: the other's total covered": is_covered(in_hz, pair[0]),
    }


def pairs() -> Figures:
    rows = on_all_cores(one_pair, list(recordings.pairs().values()))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    true = columns.pop("true")
    orders = {name: columns.pop(name) for name in ("alone", "quiet first", "busy first")}
    changes = {name: scores.change_scores(found, true) for name, found in orders.items()}
    either = orders["quiet first"] + orders["busy first"]
    changes["in either order"] = scores.change_scores(either, 2 * true)
    figures = {f"{how}: {name}": x for how, own in changes.items() for name, x in own.items()}
    return figures | {name: float(np.mean(values)) for name, values in columns.items()}


def in_pieces(recording: GroundTruth) -> list[float]:
    whole, rate = fitted(recording), recording.frame_rate_hz
    reference = replace(recording, spike_times_s=listed_times(whole))
    n_pieces = round(len(recording.trace) / rate / PIECE_S)
    found = []
    for settings in (
        Settings(),
        Settings(calibration=whole.summary.calibration),
    ):
        results = [
            fit(recording.trace[frames], rate, settings=settings, start_s=frames[0] / rate)
            for frames in np.array_split(np.arange(len(recording.trace)), n_pieces)
        ]
        listed = np.concatenate([listed_times(each) for each in results])
        found += [scores.match(listed, reference).f1, sum(map(total, results)) / total(whole)]
    return [*found, scores.match(listed_times(fitted(recording, mcmc={"seed": 2})), reference).f1]


def pieces() -> Figures:
    chosen = [each for own in recordings.ground_truth().values() for each in own[::3]]
    alone, alone_total, given, given_total, seeds = np.transpose(on_all_cores(in_pieces, chosen))
    return {
        "F1 against the whole's list, alone": np.median(alone),
        "the same, with its calibration": np.median(given),
        "the same, of the whole with another seed": np.median(seeds),
        "totals within 15% of the whole's, alone": scores.within(alone_total, 1.15).mean(),
        "totals within 15%, with its calibration": scores.within(given_total, 1.15).mean(),
    }


def one_evoked(cell: tuple[GroundTruth, list[int], list[GroundTruth]]) -> list[list[float]]:
    singles, joins, trains = cell
    known = singles.spike_times_s.tolist()
    calibration = fitted(
        singles, known_spikes_s=known, preprocessing={"joins": joins}
    ).summary.calibration
    results = [fitted(each, calibration=calibration) for each in trains]
    return [
        [total(result) / len(each.spike_times_s), is_covered(result, each)]
        for result, each in zip(results, trains, strict=True)
    ]


def evoked() -> Figures:
    ratios, covered = np.concatenate(on_all_cores(one_evoked, list(recordings.evoked().values()))).T
    return {
        "trains": len(ratios),
        "within 25%": int(np.sum(np.abs(ratios - 1) <= 0.25)),
        "covered": int(covered.sum()),
    }


def one_population(named: tuple[str, list[GroundTruth]]) -> dict[str, list[dict]]:
    name, cells = named
    kind = "interneuron" if "interneurons" in name else "principal"
    survey = survey_settings(Settings(cell_type=kind))
    usual = pooled([fitted(each, **dict(survey)).summary.calibration for each in cells], kind)
    return {
        how: [one_neuron(each, cell_type=kind, calibration=calibration) for each in cells]
        for how, calibration in (("alone", None), ("shared", usual))
    }


def one_neuron(recording: GroundTruth, **settings) -> dict:
    result = fitted(recording, **settings)
    row = {
        "total": total(result),
        "error": total(result) / len(recording.spike_times_s),
        "covered": is_covered(result, recording),
        "resolved": result.summary.counts == "resolved",
    }
    if halves := scores.busier_windows(recording):
        half, true = halves
        quiet, busy = (result.frames.spike_rate_hz[half == k].sum() for k in (0, 1))
        row["within"] = busy / max(quiet, 1e-9) / true
        rates = fitted(recording, half, **settings).firing_rates("0").groups
        [ratio] = [each.spike_rate_ratio for each in rates if each.group == "1"]
        row["ratio covered"] = ratio is None or ratio.lower <= true <= ratio.upper
    return row


def populations() -> Figures:
    sets = recordings.populations()
    found = dict(zip(sets, on_all_cores(one_population, list(sets.items())), strict=True))
    principal = [name for name in sets if "interneurons" not in name]
    figures = {}
    for how in ("alone", "shared"):
        cells = [row for name in principal for row in found[name][how]]
        others = [row for name in sets if name not in principal for row in found[name][how]]
        between = [
            scores.between_neurons([row["total"] for row in found[name][how]], sets[name])
            for name in principal
        ]
        split = [row for row in cells if "within" in row]
        own = {
            "totals within 1.5": scores.within([row["error"] for row in cells], 1.5),
            "between neurons": between,
            "within a trace": scores.within([row["within"] for row in split], 1.5),
            "that ratio covered": [row["ratio covered"] for row in split],
            "covered": [row["covered"] for row in cells],
            "covered, of the resolved": [row["covered"] for row in cells if row["resolved"]],
            "interneurons within 2": scores.within([row["error"] for row in others], 2),
        }
        figures |= {f"{how}: {name}": float(np.mean(values)) for name, values in own.items()}
        figures[f"{how}: resolved"] = sum(row["resolved"] for row in cells)
    return figures


def faint() -> Figures:
    cells = recordings.ground_truth("faint")["faint"]
    results = on_all_cores(fitted, cells)
    warned = [is_warned(each, "below_detection") for each in results]
    silent = [
        total(result) < max(NEARLY_SILENT * len(each.spike_times_s), 5)
        or not len(listed_times(result))
        for result, each in zip(results, cells, strict=True)
    ]
    return {
        "cells": len(cells),
        "warned below_detection": sum(warned),
        "nearly silent without it": int(np.sum(np.greater(silent, warned))),
        "covered": sum(map(is_covered, results, cells)),
    }


def timing_of(recording: GroundTruth, preset: str = "default") -> tuple[dict, scores.Matching]:
    result = fitted(recording, preset=preset)
    by_lag = scores.correlations(result.frames.spike_rate_hz, recording, native=True)
    return by_lag, scores.match(listed_times(result), recording)


def timing_scores(sets: dict[str, list[tuple[dict, scores.Matching]]]) -> Figures:
    r = {name: scores.set_correlation([lags for lags, _ in own]) for name, own in sets.items()}
    lists = [[each for _, each in own] for name, own in sets.items() if "interneurons" not in name]
    return {
        "r": np.mean([x for name, x in r.items() if "interneurons" not in name]),
        "F1": np.mean([np.median([each.f1 for each in own]) for own in lists]),
        "false": np.mean([scores.false_share(own) for own in lists]),
        "r of interneurons": np.mean([x for name, x in r.items() if "interneurons" in name]),
    }


def native_rate() -> Figures:
    sets = recordings.ground_truth("native_rate")
    found = iter(on_all_cores(timing_of, [each for own in sets.values() for each in own]))
    return timing_scores({name: [next(found) for _ in own] for name, own in sets.items()})


PARTS = (pairs, pieces, evoked, populations, faint, native_rate)

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            print_table((part.__name__, ""), part().items())
