"""From a name, a file or Python data to a problem."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relopt.instances.building import build_problem
from relopt.instances.bundled import BUNDLED, bundled_path
from relopt.instances.graphs import GRAPH_SUFFIXES, is_networkx
from relopt.instances.knapsacks import read_knapsack
from relopt.instances.networks import ARC_COLUMNS, end_columns
from relopt.instances.parts import PART_COLUMNS
from relopt.instances.rows import Reader
from relopt.instances.schema import NetworkKeys, Rules, check_document
from relopt.instances.table import TABLE_SUFFIXES
from relopt.instances.text import DOCUMENT_SUFFIXES, read_document
from relopt.models.errors import InputError, unknown
from relopt.models.problem import PROBABILITIES, Problem


def load(problem: Any = None, /, **overrides: Any) -> Problem:
    """Read a problem from a bundled name, a file, a dict, a list of rows, a DataFrame or a NetworkX graph.

    Keywords are the keys of a problem file or of its network, and override it: a limit replaces the limit of that
    name, an objective replaces all the objectives, and a rule applies to every subsystem. `index` picks one of the
    problems in a knapsack file, from 1.
    """
    if problem is None:  # `source` names the problem only where nothing else does
        problem = overrides.pop("source", None)
    overrides = {key: value for key, value in overrides.items() if value is not None}
    reader, raw = _read_source(problem, overrides)
    if overrides:
        raw = _overridden(reader.name, raw, overrides)
    return build_problem(reader, check_document(reader.name, raw))


def _read_source(source: Any, overrides: dict[str, Any]) -> tuple[Reader, Mapping[str, Any]]:
    if not isinstance(source, str | os.PathLike):
        reader = Reader("problem", Path())
        if is_networkx(source):
            return reader, {"network": {"arcs": source}}
        return reader, source if isinstance(source, Mapping) else _bare_table(reader, source, overrides)
    name = os.fspath(source)
    path = bundled_path(name) if name in BUNDLED else Path(name)
    suffix, reader = path.suffix.lower(), Reader(name, Path())
    if suffix in TABLE_SUFFIXES:
        return reader, _bare_table(reader, path, overrides)
    if suffix in GRAPH_SUFFIXES:
        return reader, {"network": {"arcs": path}}
    if suffix in DOCUMENT_SUFFIXES:
        return Reader(name, path.parent), read_document(path)
    if not suffix and not os.path.exists(path):
        raise InputError(f"no such file, and {unknown('bundled problem', name, BUNDLED)}")
    if not isinstance(index := overrides.pop("index", None), int | None):
        raise InputError(f"{name}: index: expected a whole number, not {index!r:.60}")
    if knapsack := read_knapsack(path, index):
        return reader, knapsack
    suffixes = ", ".join(DOCUMENT_SUFFIXES + TABLE_SUFFIXES + GRAPH_SUFFIXES)
    raise InputError(f"{name}: a problem file must end in {suffixes}, or be a Zitzler-Thiele or OR-Library knapsack")


def _bare_table(reader: Reader, table: Any, overrides: dict[str, Any]) -> dict[str, Any]:
    """A table is a graph if it has the ends of arcs and no subsystems."""
    if overrides.get("kind") == "knapsack":
        return {"items": table}
    rows = reader.rows("components", table, (*PART_COLUMNS, *ARC_COLUMNS), "parts")
    if "subsystem" not in rows[0].cells and end_columns(rows):
        return {"network": {"arcs": rows}}
    return {"components": rows}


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
    if of_network := {key: overrides.pop(key) for key in NetworkKeys.model_fields if key in overrides}:
        if not isinstance(network := overrides.pop("network", raw.get("network")), Mapping):
            raise InputError(f"{name}: {next(iter(of_network))}: it goes with a network, and this problem has none")
        merged["network"] = {**network, **of_network}
    if "index" in overrides:
        raise InputError(f"{name}: index: it goes with a knapsack file that holds several problems")
    return merged | overrides


def _without(mapping: Any, keys: set[str]) -> Any:
    """Anything but a mapping is left for the schema to refuse."""
    if not isinstance(mapping, Mapping):
        return mapping
    return {key: value for key, value in mapping.items() if key not in keys}


def as_problem(source: Any) -> Problem:
    return source if isinstance(source, Problem) else load(source)
