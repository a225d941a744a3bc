"""How tables write names and swarm sizes."""

import math


def size_label(size: float) -> str:
    return "mean field" if math.isinf(size) else f"{size:,} ant{'s' * (size != 1)}"


def printable(name: str) -> str:
    """A name from a file must not be able to send control codes to the terminal."""
    return name if name.isprintable() else repr(name)
