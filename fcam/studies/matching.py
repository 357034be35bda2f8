"""Which neurons of different recordings are one cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Self

from fcam.recordings.readers.contents import listed, quoted
from fcam.recordings.readers.names import key_of
from fcam.recordings.recording import Recording
from fcam.schemas.origin import region_named
from fcam.studies.design import Design, Entry, about
from fcam.studies.match_files import Counted, MatchTable
from fcam_engine import InputError
from fcam_engine.results import Notice

_REJECTED = re.compile("not a cell|reject|not accept")
_INDEX = re.compile(r"(all|accepted)(?: from ([01]))?")
_ASK = (
    "Say what its numbers count in a column match_index, such as 'all from 0' or 'accepted from 1'."
)


@dataclass(frozen=True)
class Regions:
    """The neurons of a recording's file."""

    fitted: list[str]
    rejected: list[str]
    """By the program that found them."""
    unfit: list[str]
    """Accepted there, but left out here."""

    @classmethod
    def of(cls, recording: Recording) -> Self:
        skipped = [each for each in recording.skipped if each.neuron]
        rejected = [each.name for each in skipped if _REJECTED.search(each.reason)]
        unfit = [each.name for each in skipped if not _REJECTED.search(each.reason)]
        return cls(recording.names, rejected, unfit)

    @property
    def every(self) -> list[str]:
        return self.fitted + self.unfit + self.rejected

    def in_order(self, counted: Counted) -> list[str]:
        """As in the file. Where some were left out, only numbers in the names tell their places."""
        names = self.every if counted == "all" else self.fitted + self.unfit
        if names == self.fitted:
            return names
        if self.fitted != sorted(self.fitted, key=_numbers) or not all(map(_numbers, names)):
            raise InputError("", "Its regions' order is not known. Match them by a table of names.")
        return sorted(names, key=_numbers)


@dataclass(frozen=True)
class Cells:
    names: list[dict[str, str]]
    """For each recording, the cell that each of its neurons is."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def match_cells(
    design: Design, regions: Sequence[Regions], read: Callable[[str], MatchTable]
) -> Cells:
    """`read` opens the file that a `match` names."""
    fields = defaultdict(list)
    names = []
    for n, (entry, own) in enumerate(zip(design.entries, regions, strict=True)):
        names.append({name: f"{entry.cells['animal']}/#{n + 1}/{name}" for name in own.fitted})
        if entry.field:
            fields[entry.field].append(n)
    cells = Cells(names)
    for place, members in fields.items():
        entries, theirs = [design.entries[n] for n in members], [regions[n] for n in members]
        with about(entries[0]):
            rows = _of_field(entries, theirs, read, cells)
        for cell, row in rows.items():
            for n, name in zip(members, row, strict=True):
                if name in names[n]:
                    names[n][name] = "/".join([*place, cell])
        times_seen = Counter(cell for n in members for cell in names[n].values())
        for n, entry in zip(members, entries, strict=True):
            if len(members) > 1 and all(times_seen[cell] == 1 for cell in names[n].values()):
                raise InputError(
                    "/design",
                    f"{entry}: None of its neurons ({listed(names[n])}) is in another recording of "
                    "its field. Name the cells alike, give a match, or give it a field of its own.",
                )
    return replace(cells, notes=list(dict.fromkeys(cells.notes)))


def _of_field(
    entries: list[Entry], regions: list[Regions], read: Callable[[str], MatchTable], cells: Cells
) -> dict[str, list[str]]:
    """Each cell's name in each recording."""
    files = {entry.path("match") for entry in entries} - {""}
    if len(files) > 1:
        raise InputError("", f"Its field has several matches: {listed(sorted(files))}. Give one.")
    if not files:
        every = [own.every for own in regions]
        if len(set(map(len, every))) > 1 and all(region_named(each[0]) for each in every):
            message = (
                f"{entries[0]}: The neurons of its field were matched by their numbers, though the "
                "files have different numbers of regions. If each was segmented by itself, these "
                "are not the same cells: give a match, or leave the field out."
            )
            cells.warnings.append(Notice("matched_by_number", message))
        if len(entries) > 1:
            cells.notes.append("Within a field, neurons of one name were taken for one cell.")
        return {name: [name] * len(entries) for own in regions for name in own.fitted}
    (file,) = files
    table = read(file)
    if plane := re.match(r"plane\d+(?=_)", PurePosixPath(file).name):
        regions = [_in_plane(own, plane[0]) for own in regions]
    try:
        table, order = _in_design_order(table, entries, regions)
        rows, how = _named(table, entries, regions)
    except InputError as error:
        raise InputError("", f"The match {quoted(file)}: {error.detail}") from None
    cells.notes.append(f"Cells were matched by {table.writer}, {how}, with its sessions {order}.")
    return {f"match {number}": row for number, row in enumerate(rows, start=1)}


def _in_plane(regions: Regions, plane: str) -> Regions:
    def own(names: list[str]) -> list[str]:
        return [name for name in names if name.startswith(f"{plane}/") or "/" not in name]

    return Regions(*map(own, vars(regions).values()))


def _in_design_order(
    table: MatchTable, entries: list[Entry], regions: list[Regions]
) -> tuple[MatchTable, str]:
    """With a column for each entry, and no header."""
    if not table.rows:
        raise InputError("", "It matches no cells.")
    top, rows = table.rows[0], table.rows
    known = {name for own in regions for name in own.every}
    is_data = any(cell in known for cell in top) or all(map(_is_index, top))
    if table.may_have_header and (not is_data or table.writer == "track2p"):
        rows = rows[1:]
        if columns := _by_header(top, entries):
            chosen = [[row[i] for i in columns] for row in rows]
            return replace(table, rows=chosen), "found by their names"
    if len(top) != len(entries):
        raise InputError(
            "",
            f"It has {len(top)} columns, and the field {len(entries)} recordings. List every "
            "session in its order, or head each column with its recording's file.",
        )
    return replace(table, rows=rows), "in the order of the design"


def _by_header(header: list[str], entries: list[Entry]) -> list[int] | None:
    """A heading is a recording's file, a folder above it or its condition, and no other's."""

    def spellings(entry: Entry) -> set[str]:
        path = PurePosixPath(entry.path("file"))
        return set(map(key_of, [str(path), *path.parts, path.stem, entry.cells["condition"]]))

    each = [spellings(entry) for entry in entries]
    keys = [key if sum(key in own for own in each) == 1 else None for key in map(key_of, header)]
    found = [[i for i, key in enumerate(keys) if key in own] for own in each]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else None


def _named(
    table: MatchTable, entries: list[Entry], regions: list[Regions]
) -> tuple[list[list[str]], str]:
    columns = [[row[i] for row in table.rows] for i in range(len(entries))]
    unknown = [
        cell
        for column, own in zip(columns, regions, strict=True)
        for cell in sorted(set(column) - {"", *own.every})
    ]
    said = next(filter(None, (key_of(entry.get("match_index")) for entry in entries)), "")
    how = "which named them"
    if said or table.first is not None or (unknown and all(map(_is_index, unknown))):
        if any(entry.get("neurons") for entry in entries):
            raise InputError("", "Its numbers count whole files, so leave `neurons` empty.")
        counted, first = _counting(table, said, regions)
        orders = [own.in_order(counted) for own in regions]
        columns = [_by_index(*each, first) for each in zip(columns, orders, strict=True)]
        how = f"whose indices counted {'all' if counted == 'all' else 'the accepted'} regions"
        how += f" from {first}"
    elif unknown:
        raise InputError("", f"Its recording has no neuron {listed(unknown)}. Check the columns.")
    for column in columns:
        if twice := [name for name, n in Counter(column).items() if name and n > 1]:
            raise InputError("", f"It has {listed(twice)} in two rows. Give each cell one row.")
    return [list(row) for row in zip(*columns, strict=True)], how


def _counting(table: MatchTable, said: str, regions: list[Regions]) -> tuple[Counted, int]:
    told = _INDEX.fullmatch(said)
    first = int(told[2]) if told and told[2] else table.first
    if first is None or (said and not told):
        raise InputError("", f"It could count from 0 or from 1, all regions or some. {_ASK}")
    if told or table.counted:
        return "all" if (told[1] if told else table.counted) == "all" else "accepted", first
    n_all = [len(own.every) for own in regions]
    n_accepted = [len(own.every) - len(own.rejected) for own in regions]
    if table.sizes not in (n_all, n_accepted):
        raise InputError(
            "",
            f"Its sessions have {table.sizes} regions, but the recordings {n_all}, of which "
            f"{n_accepted} are accepted. List them in its order. If they are: {_ASK}",
        )
    return "all" if table.sizes == n_all else "accepted", first


def _by_index(column: list[str], names: list[str], first: int) -> list[str]:
    """A number below the first stands for a cell that was not found."""
    if wrong := [n for n in column if n and not (_is_index(n) and int(n) - first < len(names))]:
        raise InputError(
            "", f"It has region {listed(wrong)} of a recording with {len(names)}. {_ASK}"
        )
    return [names[int(n) - first] if n and int(n) >= first else "" for n in column]


def _is_index(cell: str) -> bool:
    return bool(re.fullmatch(r"(-?[0-9]{1,9})?", cell))


def _numbers(name: str) -> list[int]:
    return [int(each) for each in re.findall("[0-9]{1,18}", name)]
