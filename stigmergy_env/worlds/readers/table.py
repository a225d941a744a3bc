"""Rows of fields from text split by commas, semicolons, bars, tabs or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stigmergy_env.worlds.readers.text import quoted

SPACES = " "

# A # that touches a word may begin a name, so those lines are left for the edge list to judge.
_COMMENT = re.compile(r"\s*(#(?![^\s#])|%(?![^\s%]+[,;\t])|//)")
_QUOTED = r""""(?:[^"]|"")*+"|'[^']*+'"""
_WORDS = re.compile(rf"({_QUOTED}|\([^()]*+\)|\{{.*+)(?!\S)|\S+")
_NOT_SPLIT = re.compile(
    rf"(?<!\w)(?:{_QUOTED})|\([^()]*+\)|\s\{{.*|^[^\s,;]++(\s++[^\s,;]++)+?\s++#\s.*"
)
# Cells as in "0,0 0,1", and weights with a decimal comma.
_COMMAS_IN_NUMBERS = re.compile(r"(-?\d+,-?\d+( +|$)){2}.*|[^, ]++ ++[^, ]++( ++\d+(,\d+)?)++")


class Row(NamedTuple):
    line: int
    fields: list[str]
    hashed: bool  # whether it starts with a # outside quotes


def delimiter_of(lines: Sequence[str]) -> str:
    """The first of tab, semicolon, bar and comma that splits most of the lines, or else SPACES."""
    content = [line for line in lines[:500] if line.strip() and not _COMMENT.match(line)]
    sample = [_NOT_SPLIT.sub("_", line.strip()[:1000]) for line in content or lines[-500:]]
    sample = sample[min(3, (len(sample) - 1) // 2) :]  # a title may hold any of them
    delimiters = "\t;|" if all(map(_COMMAS_IN_NUMBERS.fullmatch, sample)) else "\t;|,"
    splits = {}
    for delimiter in delimiters:
        # A tab beside a comma is only padding.
        between = re.compile(rf"[^\s,;]\ *{re.escape(delimiter)}+\s*[^\s,;]")
        splits[delimiter] = sum(bool(between.search(line)) for line in sample)
    best = max(splits, key=splits.__getitem__)
    return best if 2 * splits[best] >= len(sample) > 0 else SPACES


def rows_of(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Each row that is not a comment and not empty, without its empty last fields."""
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if _COMMENT.match(line):
            continue
        hashed = line.lstrip().startswith("#")
        if delimiter == SPACES:
            fields = _words(number, line, hashed)
        elif '"' in line or "'" in line:
            fields = _quoted_fields(number, line, iter(()) if hashed else numbered, delimiter)
        else:
            fields = [field.strip() for field in line.split(delimiter)]
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield Row(number, fields, hashed)


def _words(number: int, line: str, hashed: bool) -> list[str]:
    if not re.search(r"""["'({#]""", line):
        return line.split()
    words: list[str] = []
    for word in _WORDS.finditer(line):
        if word[0] == "#" or (word[0].startswith("#") and len(words) >= 2):
            break
        if word[0].startswith('"') and not word[1] and not hashed:
            raise ValueError(f"line {number}: a quote in {quoted(line)} is not closed: close it")
        words.append(_unquoted(word[0]))
    return words


def _unquoted(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'":
        return word[1:-1].replace(word[0] * 2, word[0]).strip()
    return word


def _quoted_fields(
    number: int, line: str, following: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """The fields of one row, which takes further lines if a quoted field runs on."""
    edge = re.escape(delimiter)
    single = '"' not in line and re.search(rf"(^|{edge}) *'[^']*+' *({edge}|$)", line)
    quote = "'" if single else '"'
    # The csv module allows no space and no comment after a closing quote.
    padding = re.compile(rf"(?<={quote})( ++(?={edge}|$)| ++#[^{quote}]*+$)")

    def pieces() -> Iterator[str]:
        yield padding.sub("", line) + "\n"
        for _, more in following:
            yield padding.sub("", more) + "\n"

    reader = csv.reader(
        pieces(), delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True
    )
    try:
        return [field.strip() for field in next(reader)]
    except csv.Error:
        raise ValueError(
            f"line {number}: the quotes in {quoted(line)} do not enclose whole fields: close "
            "them, and double any quote inside a name"
        ) from None
