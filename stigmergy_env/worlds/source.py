"""Source: a graph as it was read, and how a user's name for a vertex is found in it."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from stigmergy_env.worlds.layout import Cells, Layout

WEIGHTS_NOTE = "its edge lengths or weights are ignored: in this model every edge takes one step"

_CELL = re.compile(r"[(\[]?\s*(-?\d{1,9})\s*,\s*(-?\d{1,9})\s*[)\]]?")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,30}")
_MOST_LISTED = 5
_MOST_COMPARED = 50_000  # difflib takes about a second on this many names


@dataclass(frozen=True)
class Source:
    """A graph that may still lack its nest and food.

    Attributes:
        layout: The graph, under the labels that the World will have.
        ids: Each vertex's id in the file, if the file has labels too.
        aliases: (vertex index, label) for every label in the file.
        floor: A grid's cells, if it is a grid.
        ends: The nest and food that the file itself gives, each None if it gives none.
        notes: What the user should be told once the world has loaded.
        warning: A note that may also explain why nest and food do not fit, so errors carry it too.
        hint: Likewise, but it is of no interest if they fit.
    """

    layout: Layout
    ids: Sequence[Hashable] = ()
    aliases: Sequence[tuple[int, str]] = ()
    floor: Cells | None = None
    ends: tuple[Hashable, Hashable] = (None, None)
    notes: Sequence[str] = ()
    warning: str = ""
    hint: str = ""

    def find(self, role: str, name: object) -> Hashable:
        """The layout's label for the vertex that `name` means: its id or label, or a cell x,y."""
        if self.floor is not None:
            return _find_cell(role, name, self.floor)
        wanted = spelled(name)
        ids = list(map(spelled, self.ids or self.layout.labels))
        labels = [(i, spelled(label)) for i, label in self.aliases]
        matches = {i for i, text in chain(enumerate(ids), labels) if text == wanted}
        kind, _, rest = wanted.partition(":")
        if not matches and kind in ("id", "label"):
            rest = spelled(rest)
            matches = {
                i for i, text in (enumerate(ids) if kind == "id" else labels) if text == rest
            }
        if len(matches) == 1:
            return self.layout.labels[matches.pop()]
        if not matches:
            known = [text for _, text in labels] + ids
            raise ValueError(f"{role}={name!r} is not a vertex: {_suggestion(wanted, known)}")
        label_of = dict(reversed(labels))
        listed = [
            f"id:{ids[i]}" + (f" (label {label_of[i]!r})" if i in label_of else "")
            for i in sorted(matches)[:_MOST_LISTED]
        ]
        raise ValueError(
            f"{role}={name!r} matches {len(matches):,} vertices: give one of {', '.join(listed)}"
            + (", ..." if len(matches) > _MOST_LISTED else "")
        )

    def name_of(self, index: Any) -> str:
        """A name by which `find` gets this vertex and no other."""
        name = spelled(self.layout.labels[index])
        try:
            self.find("vertex", name)
        except ValueError:
            return f"id:{spelled((self.ids or self.layout.labels)[index])}"
        return name


def spelled(name: object) -> str:
    """A vertex's name as it is typed, so that 7 equals "7" and (3, 4) equals "3,4"."""
    if type(name) is int or (type(name) is str and name.isascii() and name.isalnum()):
        return str(name)  # the usual case, which a large graph asks for millions of times
    if isinstance(name, np.ndarray):
        name = name.tolist()
    if isinstance(name, Sequence) and not isinstance(name, str | bytes):
        return ",".join(map(spelled, name))
    if not isinstance(name, str | int) and isinstance(name, Real) and float(name).is_integer():
        return str(int(name))  # type: ignore[call-overload]
    text = unicodedata.normalize("NFC", " ".join(str(name).split()))
    cell = _CELL.fullmatch(text)
    return ",".join(cell.groups()) if cell else text


def as_cell(name: object) -> tuple[int, int] | None:
    """(x, y) if the name is that of a cell."""
    cell = _CELL.fullmatch(spelled(name))
    return (int(cell[1]), int(cell[2])) if cell else None


def numbers_if_whole(names: Sequence[Hashable]) -> Sequence[Hashable]:
    """The names as ints if all are written as such, so that every format labels a graph alike."""
    if all(isinstance(name, str) and _WHOLE.fullmatch(name) for name in names):
        return [int(str(name)) for name in names]
    return names


def _suggestion(wanted: str, known: Sequence[str]) -> str:
    by_folded = {text.casefold(): text for text in known}
    wanted = wanted.casefold()
    if _WHOLE.fullmatch(wanted) and (numbers := list(filter(_WHOLE.fullmatch, by_folded))):
        near = sorted(numbers, key=lambda text: abs(int(text) - int(wanted)))[:3]
    else:
        near = difflib.get_close_matches(wanted, list(by_folded)[:_MOST_COMPARED])
        near = near or [text for text in by_folded if wanted in text][:3]
    if near:
        return f"the nearest names are {', '.join(repr(by_folded[text]) for text in near)}"
    return f"give an id or a label, such as {', '.join(map(repr, known[:3]))}"


def cell_named(role: str, name: object) -> tuple[int, int]:
    if not (cell := as_cell(name)):
        raise ValueError(
            f"{role}={name!r} is not a cell: give x,y, its column and row from 0, as this is a grid"
        )
    return cell


def _find_cell(role: str, name: object, floor: Cells) -> tuple[int, int]:
    x, y = cell_named(role, name)
    height, width = floor.shape

    def inside(x: int, y: int) -> bool:
        return 0 <= x < width and 0 <= y < height

    if inside(x, y) and floor[y, x]:
        return x, y
    fault = "on a wall" if inside(x, y) else f"outside the map, {width} wide and {height} high"
    rows, columns = np.nonzero(floor)
    nearest = np.hypot(columns - x, rows - y).argmin()
    remedy = f"the nearest floor is {columns[nearest]},{rows[nearest]}"
    if inside(y, x) and floor[x, y]:
        remedy += f", and swapping x and y would fit: {y},{x} (x is the column, y the row)"
    raise ValueError(f"{role}={x},{y} is {fault}: {remedy}")
