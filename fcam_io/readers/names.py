"""What labs call their columns and variables, and what each name means."""

import re
import unicodedata

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0}

_UNITS = {
    "s": "s|secs?|seconds?|sek|sekunden|secondes|segundos",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|μs|usecs?|microseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "frames": "frames?|samples?",
}
_TIME = (
    "(?:(?:elapsed|rel|relative|abs|absolute|frame|imaging|ophys|unix) ?)?"
    "(?:t|ts|times?|time ?(?:stamps?|points?|vec|vector|axis|elapsed|from start)|date ?time|elapsed"
    "|zeit|temps|tiempo|tempo|tijd|tid|czas|时间|時間|время)"
)
_FRAME = (
    "(?:frames?|slices?|samples?|rows?|index|idx|image|bild)(?: "
    "?(?:no|nr|num|number|id|idx|index))?"
    r"|unnamed \d+|level \d+"
)
_LABEL = (
    "(?:stim|stimulus|stimuli|labels?|groups?|conditions?|cond|trial ?types?|epochs?|events?|state"
    "|treatment|phase|tags)(?: ?(?:name|type|label|labels|id))?"
)
_RATE = "fs|fps|fr|hz|rate|(?:frame|sampling|sample|imaging|acquisition) ?(?:rate|freq|frequency)"
_NEURON_ID = "(?:neuron|cell|roi|unit|component|region)s?(?: ?(?:id|name|no|number|index|idx))?"
_TRACE = (
    "(?:raw |calcium |ca )?(?:traces?|values?|signals?|fluorescence|intensity|mean|calcium|f|y"
    "|[dδ] ?f(?: ?(?:over|o|by))? ?f0?|delta ?f(?: ?over)? ?f0?)"
)
_NOT_NEURAL = (
    r"(?:\w+ )?(?:speed|velocity|pupil|licks?|reward|position|ttl|trigger|trial|block|session"
    "|orientation|direction|contrast|temperature|background|bg|neuropil|average|mean|std|sem|err)"
    "(?: ?(?:id|no|number|area|size|diameter|cm s|deg|x|y))?"
)


def key_of(name: str) -> str:
    """A name in lower case, with each run of punctuation as one space."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\W_]+", " ", spaced.casefold()).strip()


def split_unit(name: str) -> tuple[str, str | None]:
    """`Time (ms)` gives `time` and `ms`."""
    key = key_of(name)
    for unit, pattern in _UNITS.items():
        if match := re.fullmatch(f"(?:(.*?) (?:in )?|(time|onset|duration))?(?:{pattern})", key):
            return match[1] or match[2] or "", unit
    return key, None


def _is(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, key_of(name)) is not None


def is_time(name: str) -> bool:
    stem, unit = split_unit(name)
    bare_unit = not stem and unit in SECONDS and key_of(name) not in ("s", "h", "min")
    return bare_unit or _is(_TIME, stem) or _is("time h* ?m+ s+( .*)?", name)


def is_frame(name: str) -> bool:
    return name.strip() == "#" or _is(_FRAME, name)


def is_label(name: str) -> bool:
    return _is(_LABEL, name)


def is_rate(name: str) -> bool:
    return _is(f"(?:{_RATE})(?: hz)?", name)


def is_neuron_id(name: str) -> bool:
    return _is(f"{_NEURON_ID}|names?|ids?|variable", name)


def is_trace(name: str) -> bool:
    return _is(_TRACE, name)


def is_neuropil(name: str) -> bool:
    return _is("fneu|neuropil(?: traces?)?", name)


def is_not_neural(name: str) -> bool:
    return _is(_NOT_NEURAL, name)


def find(wanted: str, names: list[str]) -> int | None:
    """The position of a name that the user typed: exact, or else apart from case and spaces."""
    if wanted in names:
        return names.index(wanted)
    loose = [i for i, name in enumerate(names) if key_of(name) == key_of(wanted)]
    return loose[0] if len(loose) == 1 else None
