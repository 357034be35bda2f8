"""One neuron's fit on the service."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self, Unpack

import numpy as np

from fcam import keywords
from fcam.client.frames import Frames
from fcam.client.work import Work
from fcam.errors import FcamError
from fcam.experiment.tables import ComparedRateRow, RateRow, flattened
from fcam.explaining import explained
from fcam.fits.codec import UnknownFormat
from fcam.fits.results import from_archive, unpack_result
from fcam.recordings.arguments import GivenBehaviour
from fcam.recordings.side_files import tuning_by
from fcam.rows import rate_row
from fcam.schemas import batches, jobs
from fcam.schemas.read_options import ReadOptions
from fcam.schemas.responses import JobTuningOptions, RefitRequest, ResponsesRequest
from fcam_engine import Fit
from fcam_engine.cell import Calibration
from fcam_engine.clock import Clock, Session
from fcam_engine.responses.answers import Responses, Tuning
from fcam_engine.results import (
    ActionPotential,
    ActionPotentials,
    Clusters,
    Diagnostics,
    FiringRates,
    Spike,
    Spikes,
    Summary,
)


class Job(Work[jobs.Job]):
    """The fit of one trace. Its results can be read once `wait` has returned."""

    _collection = "jobs"
    _CHOICES = ("trials", "behaviour")

    def result(self) -> Summary:
        """The outline of the fit. Read `converged` and `warnings` first.

        Example:
            >>> job.result().n_frames
            7200
        """
        return self._connection.get(Summary, f"{self._path}/result")

    @explained()
    def action_potentials(
        self, *, fdr: float | None = None, group: str | None = None
    ) -> list[ActionPotential]:
        """A row each, with its time and probability.

        Args:
            fdr: Another false discovery rate, which needs no refit.
            group: Only those under this stimulus label.

        Example:
            >>> times = [each.time_s for each in job.action_potentials(group="movie")]
        """
        path = f"{self._path}/action-potentials"
        return self._connection.get(ActionPotentials, path, fdr=fdr, group=group).action_potentials

    @explained()
    def spikes(self, *, fdr: float | None = None, group: str | None = None) -> list[Spike]:
        """The frames with a jump in calcium, a row each. One can hold several action potentials.

        Args:
            fdr: Another false discovery rate, which needs no refit.
            group: Only those under this stimulus label.

        Example:
            >>> amplitudes = [spike.amplitude for spike in job.spikes(fdr=0.01)]
        """
        return self._connection.get(Spikes, f"{self._path}/spikes", fdr=fdr, group=group).spikes

    @explained()
    def firing_rates(self, *, reference: str | None = None) -> list[RateRow]:
        """A row for each stimulus label.

        Args:
            reference: A label. Each row then also has its difference from that one.

        Example:
            >>> rates = pandas.DataFrame(job.firing_rates(reference="blank"))
        """
        rates = self._connection.get(FiringRates, f"{self._path}/firing-rates", reference=reference)
        kind = RateRow if reference is None else ComparedRateRow
        return [rate_row(kind, flattened(rate)) for rate in rates.groups]

    def calibration(self) -> Calibration:
        """What was learnt of the cell, to be given to another fit of it as `calibration`.

        Example:
            >>> decay_time_s = job.calibration().decay_time_s.mean
        """
        return self._connection.get(Calibration, f"{self._path}/calibration")

    def frames(self) -> Frames:
        """Arrays of the time, the trace, the fitted calcium, the PPS and the firing rate.

        Example:
            >>> job.frames().spike_rate_hz.shape
            (7200,)
        """
        clock = self._clock()
        spikes = self._connection.get(jobs.FramePps, f"{self._path}/pps")
        fitted = self._connection.get(jobs.FrameCalcium, f"{self._path}/calcium")
        rates = spikes.spike_rate_hz
        return Frames(
            time_s=clock.times_of(np.arange(clock.n_frames)),
            trace=np.array(fitted.trace, dtype=np.float64),
            calcium=np.array(fitted.calcium, dtype=np.float64),
            pps=np.array(spikes.pps, dtype=np.float64),
            activity=np.array(spikes.activity, dtype=np.float64),
            spike_rate_hz=None if rates is None else np.array(rates, dtype=np.float64),
        )

    @explained(ResponsesRequest, ReadOptions)
    def responses(self, **options: Unpack[keywords.Trials]) -> Responses:
        """Whether it responds and is selective. Other `trials` or a `window_s` need no refit.

        Example:
            >>> preferred = job.responses(window_s=(0, 2)).preferred
        """
        return self._ask(Responses, "responses", dict(options))

    @explained(JobTuningOptions)
    def tuning(
        self,
        behaviour: GivenBehaviour | None = None,
        timestamps: GivenBehaviour | None = None,
        **options: Unpack[keywords.JobTuning],
    ) -> Tuning:
        """Its rate against a behaviour, such as a speed or a position.

        Args:
            behaviour: A number or a pair for each sample, or a file. Default: the kept one.
            timestamps: The time of each sample. Default: the file's, or one sample a frame.

        Example:
            >>> len(job.tuning(speed, bins=4).spike_rate_hz)
            4
        """
        if behaviour is None:
            return self._connection.call(Tuning, "GET", f"{self._path}/tuning", params=options)
        return tuning_by(partial(self._ask, Tuning, "tuning"), behaviour, timestamps, dict(options))

    def clusters(self) -> Clusters:
        """Which groups share a response, and which spikes share an amplitude.

        Example:
            >>> alike = job.clusters().distributional.partition
        """
        return self._connection.get(Clusters, f"{self._path}/clusters")

    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample sizes and thinned draws.

        Example:
            >>> ess = job.diagnostics().parameters["decay_time_s"].ess
        """
        return self._connection.get(Diagnostics, f"{self._path}/diagnostics")

    @explained(RefitRequest, ReadOptions)
    def refit(
        self, *, idempotency_key: str | None = None, **changes: Unpack[keywords.RefitJob]
    ) -> Self:
        """Start a new job on the stored trace. What is left out stays as it was.

        Args:
            idempotency_key: With one of your own, a script that is run again gets the same job.

        Example:
            >>> job.refit(indicator="GCaMP6f").wait().result().settings.indicator
            'GCaMP6f'
        """
        return self._refit(idempotency_key, dict(changes))

    def _whole_fit(self, sessions: Sequence[Session]) -> Fit:
        if self.status != "succeeded" and self.refresh().status == "failed":
            raise self._failure()
        with TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True) as folder:
            self._connection.download(f"{self._path}/fit", Path(folder, "fit"))
            try:
                return unpack_result(from_archive(Path(folder, "fit")), sessions)
            except UnknownFormat as error:
                raise FcamError(str(error), "unknown_format") from None

    def _clock(self) -> Clock:
        if batch_id := self.state.batch_id:  # Only that says where the recording paused.
            return self._connection.get(batches.Batch, f"v1/batches/{batch_id}").clock
        return Clock.of(self.result())

    def _failure(self) -> FcamError:
        error = self.state.error
        return FcamError(error.message, error.code) if error else FcamError("The job failed.")
