"""settings.json: what a results folder holds, and the software that made it."""

import json
import platform
from collections.abc import Mapping
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stigmergy_baselines.output.atomic import write_atomically

FORMAT = 1
RECORD, JOBS, LOCK = "settings.json", "jobs", ".lock"

_LIBRARIES = ("stigmergy-env", "numpy", "numba", "scipy", "networkx")
_LONGEST_VALUE_SHOWN = 60
# Our drafts, and what file managers, Jupyter and git's users leave in a folder that looks empty.
_LITTER = (
    *(".*.draft", ".ds_store", "._*", ".localized", "thumbs.db", "desktop.ini", ".directory"),
    *(".ipynb_checkpoints", ".gitkeep", ".keep"),
)

Record = dict[str, Any]


def matching_record(
    folder: Path, kind: str, settings: Mapping[str, object], former_hashes: Mapping[str, str]
) -> Record:
    """The folder's record, or a new one if it is unused. Any other folder is refused."""
    wanted = json.loads(json.dumps(settings, allow_nan=False))
    if _is_unused(folder):
        return {"format": FORMAT, "kind": kind, "settings": wanted, "software": []}
    refused = f"out={str(folder)!r}"
    record = _read(folder / RECORD)
    if record is None or record["kind"] != kind:
        raise ValueError(f"{refused} holds something other than {kind} results: give a new folder")
    if record["format"] != FORMAT:
        raise ValueError(
            f"{refused} has format {record['format']!r} and this release reads {FORMAT}: upgrade "
            "stigmergy-env, or give a new folder"
        )
    text = json.dumps(record.get("settings"))
    for present, former in former_hashes.items():
        text = text.replace(former, present)
    if (there := json.loads(text)) != wanted:
        raise ValueError(
            f"{refused} was made with other settings "
            f"({_difference('settings', there, wanted)}): repeat those to go on, "
            "or give a new folder"
        )
    return record


def kind_of(folder: Path) -> str | None:
    """What a results folder holds, such as "benchmark". None for any other path."""
    record = _read(folder / RECORD)
    return None if record is None else str(record["kind"])


def note_software(folder: Path, record: Record) -> None:
    """Save the record, with this process among the software that worked on the folder."""
    software = {"python": platform.python_version(), "machine": platform.machine()}
    software |= {name: version(name) for name in _LIBRARIES}
    if software not in record.setdefault("software", []):
        record["software"].append(software)
        write_atomically(folder / RECORD, f"{json.dumps(record, indent=2)}\n".encode())


def _is_unused(folder: Path) -> bool:
    """Whether it is absent, empty, or as a command leaves it that is killed in its first moment."""
    if not folder.is_dir():
        return not folder.exists()
    return all(
        path in (folder / JOBS, folder / JOBS / LOCK)
        or any(fnmatchcase(path.name.lower(), pattern) for pattern in _LITTER)
        for path in folder.rglob("*")
    )


def _read(path: Path) -> Record | None:
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    return record if isinstance(record, dict) and {"format", "kind"} <= record.keys() else None


def _difference(name: str, there: object, here: object) -> str:
    """The first setting that differs, by its innermost name."""
    if isinstance(there, dict) and isinstance(here, dict):
        key = next(key for key in here | there if (there.get(key, ...) != here.get(key, ...)))
        return _difference(f"{name}.{key}".removeprefix("settings."), there.get(key), here.get(key))
    return f"{name} is {_shown(there)} there and {_shown(here)} here"


def _shown(value: object) -> str:
    text = "absent" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE_SHOWN else f"{text[:_LONGEST_VALUE_SHOWN]}…"
