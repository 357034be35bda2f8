"""Calls that explain their options, to `help()` and to whoever misspells one."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import wraps
from inspect import Parameter
from typing import Any, ParamSpec, TypeVar, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fcam.errors import FcamError, listed_faults
from fcam.keywords import NOT_IN_SCHEMAS

P = ParamSpec("P")
T = TypeVar("T")
Fields = Mapping[str, FieldInfo | None]

WIDTH = 92


def explained(
    *schemas: type[BaseModel], pointer: str = ""
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Spell out a call's `**options: Unpack[...]`, with the help of the first schema to have each.

    An unknown option raises FcamError, as the schema would, with `pointer` before its name. A call
    without `**options` raises TypeError, as Python would. Both name the nearest right one.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        options = _options_of(signature)
        fields = {name: _field_in(schemas, name) for name in options}
        known = dict.fromkeys(each.name for each in own if each.name != "self") | fields

        @wraps(function)
        def checked(*args: P.args, **given: P.kwargs) -> T:
            if faults := dict(_misspelt(given, known, pointer)):
                if not options:
                    raise TypeError(f"{function.__qualname__}: {listed_faults(faults)}")
                status = getattr(args[0], "_REFUSAL_STATUS", None) if args else None
                raise FcamError(listed_faults(faults), "invalid_input", status, faults)
            return function(*args, **given)

        vars(checked)["__signature__"] = signature.replace(parameters=[*own, *options.values()])
        checked.__doc__ = _with_help(inspect.getdoc(function) or "", fields)
        return checked

    return decorate


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence to add to a refusal, or nothing if no name is close."""
    names = list(known)
    longer = [each for each in names if each.startswith(f"{name}_")]  # as when the unit is left out
    close = longer or get_close_matches(name, names, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _options_of(signature: inspect.Signature) -> dict[str, Parameter]:
    """Each defaults to None, which stands for an option that was left out."""
    return {
        name: Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind.__forward_arg__)
        for each in signature.parameters.values()
        if each.kind == each.VAR_KEYWORD
        for name, kind in get_args(each.annotation)[0].__annotations__.items()
    }


def _field_in(schemas: Iterable[type[BaseModel]], name: str) -> FieldInfo | None:
    return next((each.model_fields[name] for each in schemas if name in each.model_fields), None)


def _section(field: FieldInfo | None) -> type[BaseModel] | None:
    """The schema of an option that has options of its own, such as `mcmc`."""
    kind = field and field.annotation
    return kind if type(kind) is type(BaseModel) else None


def _misspelt(given: Mapping[Any, Any], known: Fields, pointer: str) -> Iterator[tuple[str, str]]:
    for name, value in given.items():
        if name in known:
            if (section := _section(known[name])) and isinstance(value, Mapping):
                yield from _misspelt(value, section.model_fields, f"{pointer}/{name}")
        elif value is not None:
            inner = [
                f" It belongs inside {outer!r}."
                for outer, field in known.items()
                if (section := _section(field)) and name in section.model_fields
            ]
            advice = inner[0] if inner else nearest(str(name), known) or " help() lists them."
            yield f"{pointer}/{name}", f"There is no such field.{advice}"


def _with_help(docstring: str, fields: Fields) -> str:
    if not fields:
        return docstring
    lines = (
        textwrap.fill(f"{name}: {_help(name, field)}", WIDTH, subsequent_indent="    ")
        for name, field in fields.items()
    )
    listing = textwrap.indent("\n".join(lines), "    ")
    return f"{docstring}\n\nKeyword Args:\n{listing}"


def _help(name: str, field: FieldInfo | None) -> str:
    if field is None:
        return NOT_IN_SCHEMAS[name]
    if section := _section(field):
        outline = (section.__doc__ or "").partition(". ")[0].rstrip(".")
        return f"{outline}. A dict of: {', '.join(section.model_fields)}."
    default = f" Default: {field.default!r}." if isinstance(field.default, int | float) else ""
    return " ".join((field.description or "").split()) + default
