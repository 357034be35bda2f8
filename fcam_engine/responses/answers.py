"""What the analyses of responses report. The service's answers and schemas are these classes."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from fcam_engine.results import Interval, Notice, documented

Counts = Literal["resolved", "relative"]
Change = Literal["up", "down"]
Kind = Literal["responses", "activity"]


@documented
@dataclass(frozen=True)
class TimeCourse:
    """The firing rate around the onset, with a 95% band. In Hz only if `counts` is `resolved`."""

    time_s: list[float]
    """The middle of each bin, from the onset. All groups and neurons of an answer share it."""
    mean: list[float | None]
    lower: list[float | None]
    upper: list[float | None]


@documented
@dataclass(frozen=True)
class TrialResponse:
    """One row of a raster."""

    start_s: float
    spike_rate_hz: float
    """In the response window. In Hz only if `counts` is `resolved`."""
    times_s: list[float]
    """The listed action potentials within the span of the time course, from the onset."""


@documented
@dataclass(frozen=True)
class GroupResponse:
    """The response to one stimulus."""

    group: str
    degrees: float | None
    """The label as an angle, where the labels are angles."""
    n_trials: int
    """Those with a value in at least half of the window's frames."""
    spike_rate_hz: Interval | None
    """In the response window. The interval allows for the spread over trials, the doubt about the
    spikes, and the doubt about the size of one. Null without a trial. In Hz only if `counts` is
    `resolved`."""
    time_course: TimeCourse | None
    trials: list[TrialResponse] | None
    """For one job only."""
    change: Change | None = None
    """`up` if this stimulus excites the neuron and `down` if it inhibits it, where `q` is below
    0.05. Otherwise null: no change was shown."""
    p: float | None = None
    """Against the same firing in the window as in the baseline. Null without a baseline, or with
    too few trials of this stimulus."""
    q: float | None = None
    """The false discovery rate at which this change would be found: over the stimuli, and in a
    batch over the neurons too. It is never below that of the neuron's being responsive."""


@documented
@dataclass(frozen=True)
class HeldOut:
    """For a heat map that cannot flatter: sort by `group` and `peak_s`, and show the rest."""

    group: str
    """The stimulus with the highest rate in the first, third, fifth... of its trials."""
    peak_s: float
    """The peak of its time course in those trials."""
    time_course: list[float | None]
    """Its time course in the other trials."""
    spike_rate_hz: list[float | None]
    """The rate in each group's other trials, in the order of `groups`. See `counts`."""


@documented
@dataclass(frozen=True)
class TrialDesign:
    """How the trials were analysed."""

    groups: list[str]
    """The stimuli: in numeric order where they are numbers, otherwise as they first appear."""
    n_trials: int
    """Those whose window lies in the recording."""
    window_s: list[float] | None
    """Start and stop from the onset, before any latency. Null if each trial has its own length."""
    baseline_s: list[float] | None
    longest_latency_s: float
    """Latencies from 0 to this were searched, which the tests allow for."""
    time_s: list[float]
    """The middles of the time courses' bins."""
    angles: Literal["directions", "orientations"] | None
    """Whether the labels are evenly spaced angles over 360 or 180 degrees."""
    selectivity_test: Literal["trials", "runs", "blocks"] | None
    """What stands behind `selective_p`: labels permuted over `trials`, or over `runs` of trials of
    one stimulus; or, with too few of either, the spread between `blocks` of time."""


@documented
@dataclass(frozen=True)
class NeuronResponses:
    """What one neuron does on the trials."""

    counts: Counts
    """If `relative`, all its rates are right only up to a common factor."""
    responsive_p: float | None = None
    """Against firing that is unrelated to the trials: the same in the baseline and throughout the
    window, and the same for every stimulus. Null where the design cannot say."""
    selective_p: float | None = None
    """Against one rate in the window for all stimuli. Null where the design cannot say."""
    preferred: str | None = None
    """The stimulus with the highest rate. Null unless the neuron is selective at 0.05: by
    `selective_p` for one job, and by `selective_q` in a batch."""
    change: Change | None = None
    """For a responsive neuron: the sign of its clearest change from the baseline, if that is more
    than two standard errors. Stimuli can differ in sign: see `change` in each of `groups`."""
    latency_s: float | None = None
    """By how much the default window was moved. Null unless a response showed a latency."""
    baseline_hz: Interval | None = None
    """The firing rate in the baseline. In Hz only if `counts` is `resolved`."""
    groups: list[GroupResponse] = field(default_factory=list)
    preferred_degrees: float | None = None
    """The angle of the rates' vector sum, from 0 to 360, or to 180 for orientations. It and the
    indices describe any neuron, selective or not, and noise alone makes an index positive."""
    preferred_orientation_degrees: float | None = None
    """The same with doubled angles, halved again: from 0 to 180."""
    direction_index: float | None = None
    """The length of the rates' vector sum over their plain sum."""
    orientation_index: float | None = None
    """The same with doubled angles: one less the circular variance."""
    dsi: float | None = None
    """(preferred - opposite) / (preferred + opposite)."""
    osi: float | None = None
    """(preferred - orthogonal) / (preferred + orthogonal)."""
    held_out: HeldOut | None = None
    direction_p: float | None = None
    """Against a `direction_index` of 0. Null unless the labels are directions."""
    orientation_p: float | None = None
    """Against an `orientation_index` of 0. Neither is ever below `selective_p`."""
    uncounted: bool = False
    """True if no action potential stands out in this neuron, as with `below_detection`. Any
    response is then one of its trace, and could be stray light."""


@documented
@dataclass(frozen=True, kw_only=True)
class Responses(NeuronResponses):
    """What one neuron does on the trials, and how that was found."""

    design: TrialDesign
    warnings: list[Notice]


@documented
@dataclass(frozen=True, kw_only=True)
class ResponsesRow(NeuronResponses):
    """One neuron of a recording."""

    name: str
    job_id: str
    responsive_q: float | None = None
    """The false discovery rate over the neurons at which this one is found responsive."""
    selective_q: float | None = None
    """The same for `selective_p`."""
    direction_q: float | None = None
    """The same for `direction_p`."""
    orientation_q: float | None = None
    """The same for `orientation_p`."""


@documented
@dataclass(frozen=True)
class StimulusCount:
    """How many neurons one stimulus moves from their baseline, each by its `q`."""

    group: str
    n_excited: int | None
    """Those whose `change` is `up`. Null where the design cannot say."""
    n_inhibited: int | None
    """Those whose `change` is `down`."""


@documented
@dataclass(frozen=True)
class LeftOut:
    name: str
    reason: str


@documented
@dataclass(frozen=True)
class BatchResponses:
    """What the neurons of a recording do on the trials."""

    design: TrialDesign
    n_neurons: int
    """Those that were tested, whether listed or not."""
    n_responsive: int | None
    """Those with a `responsive_q` below 0.05. Null where the design cannot say."""
    n_selective: int | None
    """The same by `selective_q`."""
    neurons: list[ResponsesRow]
    left_out: list[LeftOut]
    warnings: list[Notice]
    groups: list[StimulusCount] = field(default_factory=list)
    n_direction_selective: int | None = None
    """By `direction_q`. Null unless the labels are directions."""
    n_orientation_selective: int | None = None
    """By `orientation_q`. A neuron can be both."""


@documented
@dataclass(frozen=True)
class NeuronTuning:
    """One neuron's rate against behaviour. Maps are nested by dimension, null where unvisited."""

    counts: Counts
    spike_rate_hz: list[Any]
    """The firing rate in each bin. In Hz only if `counts` is `resolved`."""
    lower_hz: list[Any]
    """The lower edge of its 95% band. See `counts`."""
    upper_hz: list[Any]
    """The upper edge. The band allows for the spread over visits and the doubt about the spikes
    and their size. See `counts`."""
    peak: list[float] | None
    """The middle of the highest bin, of those whose `lower_hz` is at least half the highest."""
    information_bits_per_spike: float | None
    """Skaggs's information. Null for a neuron without spikes."""
    chance_bits_per_spike: float | None
    """Its mean when the behaviour is shifted in time: what noise alone gives."""
    tuning_p: float | None
    """The chance of as much information when the behaviour is shifted in time."""


@documented
@dataclass(frozen=True)
class Tuning(NeuronTuning):
    """One neuron's rate against behaviour, with the bins."""

    edges: list[list[float]]
    """A list for each dimension."""
    occupancy_s: list[Any]
    warnings: list[Notice]
    variables: list[str] = field(default_factory=list)
    """For a behaviour from a file: the columns that were taken."""


@documented
@dataclass(frozen=True)
class TuningRow(NeuronTuning):
    """One neuron of a recording."""

    name: str
    job_id: str
    tuning_q: float | None
    """The false discovery rate over the neurons at which this one would be found."""


@documented
@dataclass(frozen=True)
class BatchTuning:
    """The rates of a recording's neurons against behaviour."""

    edges: list[list[float]]
    """A list for each dimension."""
    occupancy_s: list[Any]
    n_neurons: int
    n_tuned: int
    """At a false discovery rate of 0.05."""
    neurons: list[TuningRow]
    left_out: list[LeftOut]
    warnings: list[Notice]
    variables: list[str] = field(default_factory=list)
    """For a behaviour from a file: the columns that were taken."""


@documented
@dataclass(frozen=True)
class Ensemble:
    """A group of neurons."""

    kind: Kind
    """`responses`: they answer the stimuli alike. `activity`: they fire together, beyond what the
    trials explain. A neuron is in one ensemble of each kind at most."""
    neurons: list[str]
    """Surest first."""
    membership: list[float]
    """For each, the mean of its row of `together`, without itself."""
    together: list[list[float]]
    """How sure each pairing is: the share of resamplings of the trials, or of stretches of time,
    in which the two fall into one ensemble."""
    correlation: float
    """The mean over its pairs, of their responses or their activity."""
    preferred: str | None
    """For `responses`: the stimulus with the highest mean response."""
    preferred_degrees: float | None
    """For `responses` to angles. Null if the mean response has no clear direction."""


@documented
@dataclass(frozen=True)
class Ensembles:
    """The groups among a recording's neurons, largest first within each kind."""

    ensembles: list[Ensemble]
    """Empty if none was found."""
    n_neurons: int
    left_out: list[LeftOut]
    warnings: list[Notice]


AnyTuning = TypeVar("AnyTuning", Tuning, BatchTuning)
