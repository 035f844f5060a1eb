"""The small files that say what a folder holds: `run.json`, and those of its work folder."""

import json
from typing import Any

from sparkdense.storage.locations import Location

RUN_FILE = "run.json"


def work_folder(out: Location) -> Location:
    """Where a run keeps its claim, its stages, the result to come and those that it replaced."""
    return out.parent / f".{out.name}.sparkdense"


def read_json(file: Location) -> dict[str, Any] | None:
    """None if the file is absent, half written or no object. A failure to read it is raised."""
    try:
        content = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def write_record(folder: Location, record: dict[str, Any]) -> None:
    """Write `run.json`, which marks the folder as complete."""
    text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
    (folder / RUN_FILE).write_bytes(text.encode(errors="backslashreplace"))


def read_record(folder: Location) -> dict[str, Any] | None:
    """The folder's `run.json`, if it has one that sparkdense wrote."""
    record = read_json(folder / RUN_FILE) or {}
    is_ours = "format_version" in record and "sparkdense" in record.get("versions", ())
    return record if is_ours else None
