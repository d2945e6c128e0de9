"""Rows of a parts list, turned into components."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any

from relopt.instances import cells
from relopt.instances.table import Row
from relopt.models.chance import PRECISE, fewer_events_than, with_reliability, with_unreliability
from relopt.models.problem import MAX_UNITS, Chance, Component

RATINGS = ("reliability", "unreliability", "availability", "failure_rate", "mtbf")
PART_COLUMNS = ("subsystem", "name", *RATINGS, "mttr", "shape", "stock", "capacity", "lifetime")
MAX_SHAPE = 1000
_RULE_NAMES = {"min_units", "max_units", "mixing", "k", "standby", "switch", "mission_time"}

_shape = partial(cells.count, least=1, most=MAX_SHAPE)


@dataclass(frozen=True)
class PartsList:
    resources: tuple[str, ...]
    subsystems: dict[str, list[tuple[Component, Row]]]


def read_parts(rows: list[Row], mission_time: Decimal | None, measures: set[str]) -> PartsList:
    """`measures` are the names that objectives and limits use."""
    columns = list(dict.fromkeys(column for row in rows for column in row.cells))
    for column in ("subsystem", "name"):
        if column not in columns:
            raise rows[0].error(column, f"the column is missing or empty; the columns are {', '.join(columns)}")
    if misplaced := _RULE_NAMES.intersection(columns) - measures:
        row = next(row for row in rows if misplaced & row.cells.keys())
        rule = min(misplaced & row.cells.keys())
        raise row.error(rule, f"{rule} is a key of the problem file, not a column; it would have no effect here")
    # One number makes a column a resource, so a mistyped cell is an error and never a reason to ignore the rest.
    resources = tuple(
        column
        for column in columns
        if column not in PART_COLUMNS
        and (column in measures or any(cells.looks_numeric(row.cells.get(column)) for row in rows))
    )
    ratings = [column for column in RATINGS if column in columns]
    needed = not measures.isdisjoint(("reliability", "unreliability"))
    if needed and not ratings:
        near = [column for column in columns if get_close_matches(column.lower(), RATINGS, cutoff=0.8)]
        hint = f" (is {near[0]!r} misspelt?)" if near else ""
        raise rows[0].error(None, f"no reliability is given: add one of {', '.join(RATINGS)}{hint}")
    if not needed and mission_time is None and any(map(_needs_mission_time, rows)):
        ratings = []

    readers: dict[str, Callable[[Any], Any]] = {"stock": _stock, "capacity": cells.number, "lifetime": cells.number}
    extras = [(column, reader) for column, reader in readers.items() if column in columns]
    subsystems: dict[str, list[tuple[Component, Row]]] = {}
    seen: dict[tuple[str, str], int] = {}
    for row in rows:
        subsystem, name = row.read("subsystem", cells.name), row.read("name", cells.name)
        if (first := seen.setdefault((subsystem, name), row.number)) != row.number:
            raise row.error("name", f"duplicate part: subsystem {subsystem!r} already has {name!r} in row {first}")
        chance, exposure, shape = _rating(row, ratings, mission_time) if ratings else (None, None, 1)
        uses = {resource: row.read(resource, cells.use) for resource in resources}
        given = {column: row.optional(column, reader) for column, reader in extras}
        component = Component(name, uses, chance, exposure, shape, **given)
        subsystems.setdefault(subsystem, []).append((component, row))
    return PartsList(resources, subsystems)


def _stock(value: object) -> int:
    """A warehouse may hold more than any subsystem can."""
    return min(cells.count(value, most=10**18), MAX_UNITS + 1)


def _needs_mission_time(row: Row) -> bool:
    return "failure_rate" in row.cells or ("mtbf" in row.cells and "mttr" not in row.cells)


def _rating(row: Row, ratings: list[str], mission_time: Decimal | None) -> tuple[Chance, Decimal | None, int]:
    """The part's chance of working; and if it has a failure rate, its exposure and Erlang shape."""
    given = [column for column in ratings if column in row.cells]
    if not given:
        raise row.error(ratings[0], "the number is missing")
    if len(given) > 1:
        raise row.error(given[1], f"{given[0]} is given too; keep one of them")
    column = given[0]
    if "mttr" in row.cells and column != "mtbf":
        raise row.error("mttr", f"mttr goes with mtbf, and this row has {column}")
    shape = row.optional("shape", _shape) or 1
    if not _needs_mission_time(row):
        if shape > 1:
            raise row.error("shape", "a shape goes with a failure rate")
        return _timeless_chance(row, column), None, 1
    if mission_time is None:
        raise row.error(column, f"{column} needs a mission_time (--mission-time)")
    if column == "mtbf":
        exposure = PRECISE.divide(mission_time, row.read(column, cells.positive))
    else:
        exposure = PRECISE.multiply(mission_time, row.read(column, cells.number))
    return fewer_events_than(shape, exposure), exposure, shape


def _timeless_chance(row: Row, column: str) -> Chance:
    if column == "mtbf":
        up, down = row.read("mtbf", cells.positive), row.read("mttr", cells.number)
        cycle = PRECISE.add(up, down)
        return Chance(PRECISE.divide(up, cycle), PRECISE.divide(down, cycle))
    probability = row.read(column, cells.probability)
    return with_unreliability(probability) if column == "unreliability" else with_reliability(probability)
