"""Writing results and problems. A file is written whole or not at all."""

import csv
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from relopt.models.choices import held_text, inner_choice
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
    """Write a result as `.json`, which holds all of it, or as `.csv`: a row per part, or per point of a front."""
    path = check_destination(Path(path), RESULT_SUFFIXES)
    if path.suffix.lower() == ".json":
        write_text(path, result.to_json() + "\n")
    else:
        write_rows(path, _front_rows(result) if result.problem.seeks_front else _part_rows(result))


def write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def _front_rows(result: Result) -> Iterator[list[Any]]:
    slots = [slot.name for slot in result.problem.subsystems if not slot.fixed]
    yield ["design", "status", *(result.best.values if result.best else ()), *slots]
    for number, design in enumerate(result.designs, 1):
        held = (held_text(design.choice.get(slot, 0)) for slot in slots)
        yield [number, result.status, *design.values.values(), *held]


def _part_rows(result: Result) -> Iterator[list[Any]]:
    measures = list(result.best.values) if result.best else []
    yield ["design", "status", "subsystem", "name", "units", *(f"system {name}" for name in measures)]
    for number, design in enumerate(result.designs, 1):
        status = result.status if number == 1 else "feasible"
        for subsystem, counts in (inner_choice(design.choice) or {"": {"": 0}}).items():
            for part, count in counts.items():
                yield [number, status, subsystem, part, count, *design.values.values()]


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
