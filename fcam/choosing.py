"""The choices that are kept with a result, whether a service holds it or this machine does."""

from abc import ABC, abstractmethod
from typing import Any, Self, Unpack, get_args

from fcam import keywords
from fcam.experiment.source import Choice
from fcam.explaining import explained
from fcam.recordings.arguments import GivenBehaviour
from fcam.recordings.side_files import with_behaviour
from fcam.schemas.read_options import ReadOptions
from fcam.schemas.responses import JobTuningOptions, ResponsesRequest


class Choosing(ABC):
    """In the examples, `job` is a `Job`, a `Batch` or an `Analysis`. No choice needs a refit."""

    _CHOICES: tuple[Choice, ...] = get_args(Choice)

    @explained()
    def rename(self, name: str) -> Self:
        """Give it another name.

        Args:
            name: Reports and the names of downloads then have it.

        Example:
            >>> batch.rename(batch.name).name
            'example.csv'
        """
        self._rename(name)
        return self

    @explained(ResponsesRequest, ReadOptions)
    def set_trials(self, trials: Any = None, **windows: Unpack[keywords.SetTrials]) -> Self:
        """Keep other trials or windows for every answer. The fit and its labels stay as they are.

        Args:
            trials: A list of `start_s`, `stop_s` and `label`, a file or a data frame. Default:
                they stay, and only the windows are replaced.

        Example:
            >>> job = job.set_trials(job.trials(), window_s=(0, 2))
        """
        self._choose("trials", self._with_trials({"trials": trials, **windows}))
        return self

    @explained(JobTuningOptions)
    def set_behaviour(
        self,
        behaviour: GivenBehaviour,
        timestamps: GivenBehaviour | None = None,
        **options: Unpack[keywords.JobTuning],
    ) -> Self:
        """Keep a behaviour, which `tuning()`, the report and the exports then have.

        Args:
            behaviour: A number or a pair for each sample, or a file.
            timestamps: The time of each sample. Default: the file's, or one sample a frame.

        Example:
            >>> len(job.set_behaviour(speed, bins=4).tuning().spike_rate_hz)
            4
        """
        fields = with_behaviour({"behaviour": behaviour, "timestamps": timestamps, **options})
        self._choose("behaviour", fields.pop("tuning", {}) | fields)
        return self

    @explained()
    def reset(self, *choices: Choice) -> Self:
        """Go back to what was uploaded or read.

        Args:
            *choices: Any of `trials`, `selection` and `behaviour`. Default: all.

        Example:
            >>> job = job.reset("trials", "behaviour")
        """
        for kind in choices:
            if kind not in self._CHOICES:
                raise ValueError(f"{kind!r} is no choice. Give any of {', '.join(self._CHOICES)}.")
        for kind in choices or self._CHOICES:
            self._choose(kind, None)
        return self

    @abstractmethod
    def _with_trials(self, options: dict[str, Any]) -> dict[str, Any]: ...

    @abstractmethod
    def _rename(self, name: str) -> None: ...

    @abstractmethod
    def _choose(self, kind: Choice, fields: dict[str, Any] | None) -> None:
        """None takes the choice back."""
