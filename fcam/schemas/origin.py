"""What a recording's file says of the session and its regions, kept to be written back out."""

import re

from pydantic import BaseModel, Field

_NUMBERED = re.compile(r"(?:.*/)?(?:roi|component|neuron)_([0-9]{1,18})")


class Plane(BaseModel):
    """An NWB table of regions, and the plane in which they lie."""

    texts: dict[str, str] = Field(default_factory=dict)
    wavelengths_nm: dict[str, float] = Field(default_factory=dict)


class Region(BaseModel):
    number: int
    """As the program that found it counts."""
    table: str | None = None
    outline: str | None = None
    """Its pixels, as `fcam.recordings.outlines` packs them."""


class Origin(BaseModel):
    session: dict[str, list[str]] = Field(default_factory=dict)
    subject: dict[str, str] = Field(default_factory=dict)
    """Both by the names of NWB's fields."""
    planes: dict[str, Plane] = Field(default_factory=dict)
    """By the path of the table in the file."""
    regions: dict[str, Region] = Field(default_factory=dict)
    """By the neuron's name, unless that name says it all."""

    def region_of(self, name: str) -> Region | None:
        return self.regions.get(name) or region_named(name)


def region_named(name: str) -> Region | None:
    """The readers name a region by its number, as in `plane0/roi_12`."""
    found = _NUMBERED.fullmatch(name)
    return Region(number=int(found[1])) if found else None
