"""What a fit has learnt of a cell, in a form that can be read, kept and given to another fit."""

import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

CellType = Literal["principal", "interneuron"]

Z = 1.96
_Size = Annotated[float, Field(ge=0, le=1e30, strict=True)]
_Positive = Annotated[float, Field(ge=1e-30, le=1e30, strict=True)]


class _Part(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Estimate(_Part):
    """A value with its 95% interval."""

    mean: _Size
    lower: _Size
    upper: _Size

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lower <= self.mean <= self.upper:
            raise ValueError(
                "`mean` must lie between `lower` and `upper`. Send a calibration as it came."
            )
        return self

    @classmethod
    def around(cls, mean: float, spread: float) -> Self:
        """`spread` is the standard deviation of the log."""
        return cls(mean=mean, lower=mean * math.exp(-Z * spread), upper=mean * math.exp(Z * spread))

    def times(self, factor: float) -> Self:
        return type(self)(**{name: value * float(factor) for name, value in self})

    @property
    def spread(self) -> float:
        return math.log((self.upper + 1e-300) / (self.lower + 1e-300)) / (2 * Z)


class TraceModel(_Part):
    """The finer points of the cell's model, which a short trace could not find out for itself."""

    resolution: _Size = 0.0
    """The standard error of one jump's amplitude."""
    amplitude_floor: _Size = 0.0
    """The smallest jump that is not left to the noise."""
    amplitude_mean: _Size = 0.0
    """Of the prior of the jumps."""
    slow_share: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.0
    slow_ratio: Annotated[float, Field(ge=1, le=100, strict=True)] = 5.0
    """The second decay time over the first."""
    compression: _Size = 0.0
    """The curvature that was undone before sampling, for each unit of the trace."""
    memory_s: _Size = 0.0
    """Of the fluctuations. 0 ties it to the decay."""
    shot_noise: _Size = 0.0
    """The share by which the noise's variance grows for each unit of the trace."""
    misfit: _Size = 0.0
    """The variance that a transient adds to the fluctuations in a second, over its square."""


class Calibration(_Part):
    """What was learnt of a cell. Amplitudes are in the trace's units.

    Give it as the setting `calibration` of another fit of that cell, and the two count alike.
    """

    format: Literal[1] = 1
    source: Literal["trace", "known_spikes", "population"] = "trace"
    """Where the unit first came from."""
    counts: Literal["resolved", "relative"]
    """`resolved` if the unit is known to be one action potential."""
    cell_type: CellType = "principal"
    frame_rate_hz: Annotated[float, Field(ge=1e-9, le=1e9, strict=True)]
    noise: _Positive
    """The standard deviation of a frame's noise, at rest."""
    unit_amplitude: Estimate | None
    """The peak of one action potential's transient. Null if the trace showed no transients, and
    there is then nothing to pass on."""
    curvature: Estimate
    """On calcium of height y, an action potential is sqrt(1 + curvature y) times as bright as at
    rest. 0 is a linear indicator."""
    decay_time_s: Estimate
    rise_time_s: Estimate
    model: TraceModel = TraceModel()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 1e-9 <= self.decay_time_s.lower <= self.decay_time_s.upper <= 1e18:
            raise ValueError("`decay_time_s` must be above 0. Send a calibration as it came.")
        unit = self.unit_amplitude
        if unit and not 1e-9 < unit.lower / self.noise <= unit.upper / self.noise < 1e9:
            raise ValueError(
                "`unit_amplitude` is out of all proportion to `noise`. Send a calibration as it "
                "came."
            )
        return self
