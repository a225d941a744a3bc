"""Request: what the user said about a file, which settles how it is read."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from stigmergy_env.checks import one_of

Walls = str | float | Iterable[str | float]

FORMATS = ("grid", "matrix", "edges")


@dataclass(frozen=True)
class Request:
    """The arguments of load_world or grid_world that a reader needs."""

    nest: Hashable = None
    food: Hashable = None
    moves: int = 8
    walls: Walls | None = None
    format: str | None = None

    def __post_init__(self) -> None:
        if self.moves not in (4, 8):
            raise ValueError(f"moves={self.moves!r} is not allowed: give 4 or 8")
        if self.format is not None:
            one_of("format", self.format, FORMATS)


def remedy_format(format: str) -> str:
    return f"give format={format!r} (--format {format})"
