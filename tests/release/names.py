"""The public names of `fcam` and `fcam_engine`, with what each call takes."""

import dataclasses
import inspect

import fcam
import fcam_engine


def public_names():
    """Each dotted name, with its parameters' names and kinds if it is a call."""
    found = {}
    for package in (fcam, fcam_engine):
        for name in package.__all__:
            value = getattr(package, name)
            found[f"{package.__name__}.{name}"] = _parameters(value)
            for member in _members(value) if inspect.isclass(value) else ():
                own = getattr(value, member, None)
                found[f"{package.__name__}.{name}.{member}"] = _parameters(own)
    # These are made by fcam, not by its users.
    return found | {f"fcam.{name}": [] for name in ("Analysis", "Batch", "Job", "Recording")}


def breaks(old, new):
    """What a program written against `old` would stumble on."""
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        now = [tuple(each) for each in new[name]]
        for position, (parameter, kind, required) in enumerate(before):
            same = [each for each in now if each[0] == parameter]
            if not same:
                yield f"{name} has lost {parameter}"
            elif kind != "KEYWORD_ONLY" and now[position : position + 1] != same:
                yield f"{name} has moved {parameter}"
            elif same[0][1] not in (kind, "POSITIONAL_OR_KEYWORD") or same[0][2] > required:
                yield f"{name} takes {parameter} in another way"
        known = {each[0] for each in before}
        yield from (f"{name} needs {each[0]}" for each in now if each[2] and each[0] not in known)


def _members(kind):
    names = set(getattr(kind, "model_fields", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in kind.__mro__:
        if base.__module__.startswith("fcam"):
            names |= {name for name in vars(base) if not name.startswith(("_", "model_"))}
    return sorted(names)


def _parameters(value):
    if not callable(value):
        return []
    return [
        [each.name, each.kind.name, each.default is each.empty and each.kind != each.VAR_POSITIONAL]
        for each in inspect.signature(value).parameters.values()
        if each.kind != each.VAR_KEYWORD
    ]
