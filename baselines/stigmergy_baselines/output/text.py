"""How results are written as text: rows of CSV, names and swarm sizes."""

import csv
import io
import math
from collections.abc import Mapping, Sequence

Row = Mapping[str, object]

_STARTS_A_FORMULA = tuple("=+-@")


def as_csv(rows: Sequence[Row], digits: int | None = None) -> bytes:
    """Floats keep that many digits, or all for None. A value that is not defined is left empty."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value, digits) for key, value in row.items()} for row in rows)
    return text.getvalue().encode(errors="replace")


def size_label(size: float) -> str:
    return "mean field" if math.isinf(size) else f"{size:,} ant{'s' * (size != 1)}"


def printable(name: str) -> str:
    """A name from a file must not be able to send control codes to the terminal."""
    return name if name.isprintable() else repr(name)


def _cell(value: object, digits: int | None) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_STARTS_A_FORMULA):
        return f"'{value}"  # so that a spreadsheet takes it as text
    if isinstance(value, float) and math.isnan(value):
        return None
    return f"{value:.{digits}g}" if digits and isinstance(value, float) else value
