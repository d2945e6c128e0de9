"""Writing results and problems. A file is written whole or not at all."""

import csv
import io
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from relopt.models.errors import InputError
from relopt.models.result import Result

RESULT_SUFFIXES = (".json", ".csv")


def check_destination(path: Path, suffixes: Sequence[str]) -> Path:
    """Refuse, before the work is done, a path that could not be written afterwards."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise InputError(f"{path}: {'it is a folder' if os.path.isdir(path) else 'its folder does not exist'}")
    return path


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft to write, which replaces `path` only if all goes well."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".relopt-{uuid.uuid4().hex}{path.suffix.lower()}")
    try:
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result as `.json`, which holds all of it, or as `.csv`, with one row per part chosen."""
    path = check_destination(Path(path), RESULT_SUFFIXES)
    write_text(path, result.to_json() + "\n" if path.suffix.lower() == ".json" else _as_csv(result))


def _as_csv(result: Result) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    measures = list(result.best.values) if result.best else []
    writer.writerow(["design", "status", "subsystem", "name", "units", *(f"system {name}" for name in measures)])
    for number, design in enumerate(result.designs, 1):
        status = result.status if number == 1 else "feasible"
        for subsystem, counts in design.choice.items():
            for part, count in counts.items():
                writer.writerow([number, status, _inert(subsystem), _inert(part), count, *design.values.values()])
    return text.getvalue()


def _inert(name: str) -> str:
    """Spreadsheets run a cell that starts like a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def problem_text(document: dict[str, Any], suffix: str) -> str:
    if suffix == ".json":
        return json.dumps(document, indent=2) + "\n"
    if suffix == ".toml":
        import tomli_w

        return tomli_w.dumps(document)
    import yaml

    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120)
