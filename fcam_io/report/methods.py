"""The methods paragraph. Every value in it is read from the stored results."""

import re
from collections.abc import Iterable, Iterator

from fcam_engine.results import Summary
from fcam_engine.settings import Beta, BetaNegativeBinomial, Gamma, Normal, Priors
from fcam_io.report.merging import merged
from fcam_io.report.phrases import listed, percent, rounded

REFERENCES = [
    "D'Angelo L, Canale A, Yu Z, Guindani M (2023). Bayesian nonparametric analysis for the "
    "detection of spikes in noisy calcium imaging data. Biometrics 79(2), 1370-1382. "
    "doi:10.1111/biom.13626",
]

PRIOR_NAMES = {
    "amplitude": "amplitudes",
    "amplitude_floor": "least amplitude",
    "noise_precision": "1/σ²",
    "calcium_precision": "1/τ²",
    "baseline": "b",
    "initial_variance": "C0",
    "gamma": "γ",  # noqa: RUF001
    "alpha": "α",  # noqa: RUF001
    "beta": "β",
    "distributional_components": "K-1",
    "observational_components": "L-1",
}
FAMILIES: dict[type, str] = {
    Gamma: "Gamma",
    Beta: "Beta",
    Normal: "Normal",
    BetaNegativeBinomial: "BNB",
}
SAMPLERS = {
    "exact": "a Markov chain Monte Carlo sampler that integrates the calcium out",
    "published": "the Markov chain Monte Carlo scheme of that paper",
}


def methods_paragraph(summaries: Iterable[Summary]) -> str:
    return " ".join(merged(map(_sections, summaries)))


def _sections(summary: Summary) -> list[list[str]]:
    return [
        list(_model(summary)),
        _source(summary),
        _preprocessing(summary),
        [_priors(summary.settings.priors)],
        [_sampling(summary)],
        [_convergence(summary)],
        list(_summaries(summary)),
    ]


def _model(summary: Summary) -> Iterator[str]:
    yield (
        f"Spikes were inferred from {summary.n_frames:,} frames at "
        f"{rounded(summary.frame_rate_hz, 5)} Hz with the finite common atom model (D'Angelo et "
        f"al., 2023), as implemented in fcam {summary.engine_version}."
    )
    if summary.settings.priors.mixture == "dirichlet_process":
        yield "Truncated Dirichlet processes took the place of its finite mixtures."


def _source(summary: Summary) -> list[str]:
    """Of the notes on how a file was read, a paper needs only which of its traces were taken."""
    notes = " ".join(step.detail for step in summary.preprocessing if step.step == "reading")
    return re.findall(r"The traces are .+?\.(?= [A-Z]|$)", notes)


def _preprocessing(summary: Summary) -> list[str]:
    details = [step.detail for step in summary.preprocessing if step.step != "reading"]
    return details or ["The trace was fitted without preprocessing."]


def _priors(priors: Priors) -> str:
    stated = []
    for name, prior in priors:
        symbol = PRIOR_NAMES.get(name, name.replace("_", " "))
        if type(prior) in FAMILIES:
            values = ", ".join(_setting(value) for _, value in prior)
            stated.append(f"{symbol} ~ {FAMILIES[type(prior)]}({values})")
        elif isinstance(prior, float):
            stated.append(f"{symbol} = {_setting(prior)}")
    return (
        "The priors, in the units of the trace (gamma distributions by shape and rate, normal "
        f"ones by mean and variance), were {listed(stated)}."
    )


def _setting(value: float) -> str:
    """In full if it is a number that someone typed, and rounded if it was computed."""
    return f"{value:g}" if float(f"{value:g}") == value else rounded(value)


def _sampling(summary: Summary) -> str:
    mcmc = summary.settings.mcmc
    return (
        f"The posterior was explored with {SAMPLERS[mcmc.sampler or 'exact']} (chains: "
        f"{mcmc.chains}; iterations a chain: {mcmc.iterations:,}, with a burn-in of "
        f"{mcmc.burn_in:,}; thinning: {mcmc.thin}; seed: {mcmc.seed})."
    )


def _convergence(summary: Summary) -> str:
    return (
        f"The chains {'met' if summary.converged else 'did not meet'} the convergence criteria on "
        "split R-hat and effective sample size."
    )


def _summaries(summary: Summary) -> Iterator[str]:
    yield (
        f"A spike was called where its posterior probability exceeded "
        f"{rounded(summary.pps_threshold)}, the lowest threshold of at least 0.5 that kept the "
        f"Bayesian false discovery rate within {percent(summary.fdr)}."
    )
    yield (
        "Firing rates are posterior means; the 95% intervals of the expected rates combine the "
        "uncertainty of detection with that of an overdispersed Poisson count."
    )
    yield "Clusters of stimuli and of amplitudes minimise the expected variation of information."
