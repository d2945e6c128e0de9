"""Designs that users bring: a result, a choice with the values it claims, or another solver's solution file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from relopt.instances import cells
from relopt.instances.schema import read_format
from relopt.instances.solutions import read_solution
from relopt.instances.text import DOCUMENT_SUFFIXES, read_document
from relopt.models.errors import InputError, unknown
from relopt.models.problem import PROBABILITIES, Choice, Problem, Subsystem
from relopt.models.result import Design, Result


@dataclass(frozen=True)
class Claim:
    choice: Choice
    values: dict[str, Decimal]


def read_design(problem: Problem, design: Any) -> Claim:
    """Of a result with several designs, this is the first."""
    source = "design"
    if isinstance(design, str | os.PathLike):
        source, path = os.fspath(design), Path(design)
        if path.suffix.lower() == ".sol":
            design = {"choice": read_solution(problem, path)}
        elif path.suffix.lower() in DOCUMENT_SUFFIXES:
            design = read_document(path)
        else:
            raise InputError(f"{source}: a design file must end in {', '.join(DOCUMENT_SUFFIXES)} or .sol")
    elif isinstance(design, Result):
        design = design.to_dict()
    elif isinstance(design, Design):
        design = {"choice": design.choice, "values": design.values}
    try:
        return _claim(problem, _mapping("the design", design))
    except ValueError as cause:
        raise InputError(f"{source}: {cause}") from None


def _claim(problem: Problem, design: dict[str, Any]) -> Claim:
    subsystems = {subsystem.name: subsystem for subsystem in problem.subsystems}
    if design.keys() <= subsystems.keys():
        design = {"choice": design}
    read_format(design.get("format", 1))
    if "designs" in design:
        if not isinstance(design["designs"], list) or not design["designs"]:
            raise ValueError("the result holds no design")
        design = _mapping("designs", design["designs"][0])
    if "choice" not in design:
        design = {"choice": design}
    for key in design.keys() - {"format", "choice", "values", "subsystems"}:
        raise ValueError(unknown("key", key, ("choice", "values")))
    choice = {}
    for name, counts in _mapping("choice", design["choice"]).items():
        if name not in subsystems:
            raise ValueError(unknown("subsystem", name, subsystems))
        choice[name] = _counts(subsystems[name], counts)
    measures = (*PROBABILITIES * problem.has_reliability, *problem.resources)
    values = {}
    for measure, value in _mapping("values", design.get("values", {})).items():
        if measure not in measures:
            raise ValueError(f"values: {unknown('measure', measure, measures)}")
        try:
            values[measure] = cells.number(value, smallest=-400)
        except ValueError as cause:
            raise ValueError(f"values.{measure}: {cause}") from None
    return Claim(choice, values)


def _counts(subsystem: Subsystem, given: Any) -> dict[str, int]:
    place = f"subsystem {subsystem.name!r}"
    parts = {part.name: part for part in subsystem.components}
    counts = {}
    for name, count in _mapping(place, given).items():
        if name not in parts:
            raise ValueError(f"{place}: {unknown('part', name, parts)}")
        try:
            counts[name] = cells.count(count)
        except ValueError as cause:
            raise ValueError(f"{place}, part {name!r}: {cause}") from None
        for resource, use in parts[name].uses.items():
            if isinstance(use, tuple) and counts[name] > len(use):
                raise ValueError(f"{place}, part {name!r}: {resource} is tabulated for {len(use)} units, not {count}")
    return counts


def _mapping(place: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{place}: expected names with values, not {value!r:.60}")
    named = {cells.name(key): item for key, item in value.items()}
    if len(named) < len(value):
        raise ValueError(f"{place}: a name is given twice")
    return named
