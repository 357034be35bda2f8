"""A shared calibration: each neuron is surveyed alone, and then fitted with what is usual."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Self, get_args

from fcam.fits.inputs import JobInput
from fcam_engine.cell import Calibration, CellType
from fcam_engine.population import pooled, survey_settings
from fcam_engine.results import Summary

Pools = Mapping[str, Calibration]
"""By cell type. One with too few neurons has none."""


class Survey(Calibration):
    """What a first look at a neuron found."""

    n_events: int = 0

    @classmethod
    def of(cls, summary: Summary) -> Self:
        assert summary.calibration
        return cls(**dict(summary.calibration), n_events=summary.n_spikes)

    def plain(self) -> Calibration:
        return Calibration(**{name: getattr(self, name) for name in Calibration.model_fields})


def for_survey(job: JobInput) -> JobInput:
    return replace(job, settings=survey_settings(job.settings))


def pools_of(surveyed: Collection[Calibration]) -> Pools:
    return {kind: pool for kind in get_args(CellType) if (pool := pooled(surveyed, kind))}


def with_pool(pools: Pools, job: JobInput) -> JobInput:
    return with_calibration(job, pools.get(job.settings.cell_type or "principal"))


def with_calibration(job: JobInput, calibration: Calibration | None) -> JobInput:
    if calibration is None:
        return job
    return replace(job, settings=job.settings.model_copy(update={"calibration": calibration}))
