"""Request: what the user said about a file, which settles how it is read."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from stigmergy_env.checks import one_of, whole_number

Walls = str | float | Iterable[str | float]
Format = Literal["grid", "matrix", "edges"]

FORMATS = get_args(Format)


@dataclass(frozen=True)
class Request:
    """The arguments of load_world or grid_world that a reader needs."""

    nest: Hashable = None
    food: Hashable = None
    moves: int = 8
    walls: Walls | None = None
    format: Format | None = None
    cell_size: int = 1

    def __post_init__(self) -> None:
        if self.moves not in (4, 8):
            raise ValueError(f"moves={self.moves!r} is not allowed: give 4 or 8")
        if self.format is not None:
            one_of("format", self.format, FORMATS)
        vars(self).update(cell_size=whole_number("cell_size", self.cell_size, 1))


def remedy_format(format: Format) -> str:
    return f"give format={format!r} (--format {format})"
