"""From a name, a file or Python data to a problem."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from relopt.instances.building import build_problem
from relopt.instances.bundled import BUNDLED, bundled_path
from relopt.instances.parts import PART_COLUMNS
from relopt.instances.schema import Document, Rules, check_document
from relopt.instances.table import TABLE_SUFFIXES, Row, inline_rows, read_table
from relopt.instances.text import DOCUMENT_SUFFIXES, read_document
from relopt.models.errors import InputError, unknown
from relopt.models.problem import PROBABILITIES, Problem


def load(source: Any, **overrides: Any) -> Problem:
    """Read a problem from a bundled name, a problem file, a parts table, a dict, a list of rows or a DataFrame.

    Keywords are the keys of a problem file, and override it: a limit replaces the limit of that name, an objective
    replaces all the objectives, and a rule applies to every subsystem.
    """
    name, folder, raw = _read_source(source)
    if overrides := {key: value for key, value in overrides.items() if value is not None}:
        raw = _overridden(name, raw, overrides)
    document = check_document(name, raw)
    return build_problem(name, document, _part_rows(name, folder, document))


def _read_source(source: Any) -> tuple[str, Path, Mapping[str, Any]]:
    if isinstance(source, Mapping):
        return "problem", Path(), source
    if not isinstance(source, str | os.PathLike):
        return "problem", Path(), {"components": source}
    name = os.fspath(source)
    path = bundled_path(name) if name in BUNDLED else Path(name)
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        return name, Path(), {"components": path}
    if suffix in DOCUMENT_SUFFIXES:
        return name, path.parent, read_document(path)
    if not suffix and not os.path.exists(path):
        raise InputError(f"no such file, and {unknown('bundled problem', name, BUNDLED)}")
    raise InputError(f"{name}: a problem file must end in {', '.join(DOCUMENT_SUFFIXES + TABLE_SUFFIXES)}")


def _overridden(name: str, raw: Mapping[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    merged = dict(raw)
    if "maximize" in overrides or "minimize" in overrides:
        merged |= {"maximize": None, "minimize": None}
    if isinstance(subsystems := raw.get("subsystems"), Mapping):
        replaced = overrides.keys() & Rules.model_fields.keys()
        merged["subsystems"] = {subsystem: _without(rules, replaced) for subsystem, rules in subsystems.items()}
    limits = {key: overrides.pop(key) for key in ("at_most", "at_least") if isinstance(overrides.get(key), Mapping)}
    if any(measure in PROBABILITIES for given in limits.values() for measure in given):
        # The two are one limit under two names.
        merged |= {key: _without(raw.get(key, {}), set(PROBABILITIES)) for key in ("at_most", "at_least")}
    for key, given in limits.items():
        if not isinstance(own := merged.get(key, {}), Mapping):
            raise InputError(f"{name}: {key}: expected keys with values, not {own!r:.60}")
        merged[key] = {**own, **given}
    return merged | overrides


def _without(mapping: Any, keys: set[str]) -> Any:
    """Anything but a mapping is left for the schema to refuse."""
    if not isinstance(mapping, Mapping):
        return mapping
    return {key: value for key, value in mapping.items() if key not in keys}


def _part_rows(name: str, folder: Path, document: Document) -> list[Row]:
    parts, source = document.components, f"{name}: components"
    if isinstance(parts, str | os.PathLike):
        path = folder / parts
        source = str(path)
        if path.suffix.lower() not in TABLE_SUFFIXES:
            raise InputError(f"{source}: a parts table must end in {' or '.join(TABLE_SUFFIXES)}")
        rows = read_table(path, PART_COLUMNS)
    elif hasattr(parts, "to_dict"):
        rows = inline_rows(source, parts.to_dict("records"))
    elif isinstance(parts, Iterable) and not isinstance(parts, Mapping):
        rows = inline_rows(source, parts)
    else:
        raise InputError(f"{source}: expected a list of parts, or the path of a table")
    if not rows:
        raise InputError(f"{source}: there are no parts")
    return rows


def as_problem(source: Any) -> Problem:
    return source if isinstance(source, Problem) else load(source)
