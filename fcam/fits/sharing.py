"""A shared calibration: each neuron is surveyed alone, and then fitted with what is usual."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import get_args

from fcam.fits.inputs import JobInput
from fcam_engine.cell import Calibration, CellType
from fcam_engine.population import pooled, survey_settings

Pools = Mapping[str, Calibration]
"""By cell type. One with too few neurons has none."""


def for_survey(job: JobInput) -> JobInput:
    return replace(job, settings=survey_settings(job.settings))


def pools_of(surveyed: Collection[Calibration]) -> Pools:
    return {kind: pool for kind in get_args(CellType) if (pool := pooled(surveyed, kind))}


def with_pool(pools: Pools, job: JobInput) -> JobInput:
    if (pool := pools.get(job.settings.cell_type or "principal")) is None:
        return job
    return replace(job, settings=job.settings.model_copy(update={"calibration": pool}))
