"""Rows of parts, components or items, turned into components."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from relopt.instances import cells
from relopt.instances.ratings import (
    RATINGS,
    STATE_COLUMN,
    Rating,
    has_states,
    needs_mission_time,
    read_rating,
    read_states,
    rescaling_note,
)
from relopt.instances.schema import Rules
from relopt.instances.table import Row
from relopt.models.problem import BOTTLENECKS, MAX_UNITS, PROBABILITIES, Component

PART_COLUMNS = ("subsystem", "name", *RATINGS, "mttr", "shape", "stock", "capacity", "lifetime", "states")
ITEM_COLUMNS = ("name", "stock")


@dataclass(frozen=True)
class PartsList:
    resources: tuple[str, ...]
    subsystems: dict[str, list[tuple[Component, Row]]]
    notes: list[str]


def read_parts(rows: list[Row], mission_time: Decimal | None, measures: set[str], *, pooled: bool) -> PartsList:
    """`measures` are the names that objectives and limits use. A pool, whose rows may have states, is named ""."""
    columns = _columns(rows, ("name",) if pooled else ("subsystem", "name"))
    if misplaced := {*Rules.model_fields, "mission_time"}.intersection(columns) - measures:
        row, rule = _first_with(rows, misplaced)
        raise row.error(rule, f"{rule} is a key of the problem file, not a column; it would have no effect here")
    if (stray := "subsystem" if pooled else "states") in columns and stray not in measures:
        raise _first_with(rows, {stray})[0].error(
            stray, f"it goes with kind {'redundancy' if pooled else 'assignment'}"
        )
    others = (column for column in columns if column not in PART_COLUMNS)
    resources = _resources(rows, (c for c in others if not (pooled and STATE_COLUMN.fullmatch(c))), measures)
    ratings = [column for column in RATINGS if column in columns]
    stated = pooled and any(map(has_states, rows))
    needed = not measures.isdisjoint(PROBABILITIES)
    if needed and not ratings and not stated:
        near = [column for column in columns if get_close_matches(column.lower(), RATINGS, cutoff=0.8)]
        hint = f" (is {near[0]!r} misspelt?)" if near else ""
        raise rows[0].error(None, f"no reliability is given: add one of {', '.join(RATINGS)}{hint}")
    if not needed and not stated and mission_time is None and any(map(needs_mission_time, rows)):
        ratings = []

    readers: dict[str, Callable[[Any], Any]] = {"stock": _stock, **dict.fromkeys(BOTTLENECKS, cells.number)}
    extras = [(column, reader) for column, reader in readers.items() if column in columns]
    subsystems: dict[str, list[tuple[Component, Row]]] = {}
    seen: dict[tuple[str, str], int] = {}
    rescaled = []
    for row in rows:
        subsystem, name = "" if pooled else row.read("subsystem", cells.name), row.read("name", cells.name)
        if (first := seen.setdefault((subsystem, name), row.number)) != row.number:
            holder = "the list" if pooled else f"subsystem {subsystem!r}"
            raise row.error("name", f"duplicate part: {holder} already has {name!r} in row {first}")
        rating = None
        if stated and has_states(row):
            rating = read_states(row)
            rescaled += [row] * rating.rescaled
        elif ratings or stated:
            rating = read_rating(row, ratings or ["states"], mission_time)
        uses = {resource: row.read(resource, cells.use) for resource in resources}
        given = {column: row.optional(column, reader) for column, reader in extras}
        subsystems.setdefault(subsystem, []).append((rated_component(name, uses, rating, **given), row))
    return PartsList(resources, subsystems, rescaling_note(rescaled))


def rated_component(name: str, uses: dict[str, Any], rating: Rating | None, **given: Any) -> Component:
    if rating is None:
        return Component(name, uses, **given)
    if rating.states:
        given["capacity"] = Decimal(len(rating.states) - 1)
    return Component(name, uses, rating.chance, rating.exposure, rating.shape, states=rating.states, **given)


def read_items(rows: list[Row], measures: set[str]) -> PartsList:
    """Each item is a subsystem of its own. An item's stock is 1 unless it says otherwise."""
    columns = _columns(rows, ("name",))
    resources = _resources(rows, (column for column in columns if column not in ITEM_COLUMNS), measures)
    items: dict[str, list[tuple[Component, Row]]] = {}
    for row in rows:
        if (name := row.read("name", cells.name)) in items:
            raise row.error("name", f"duplicate name: {name!r} is also in row {items[name][0][1].number}")
        uses = {resource: row.read(resource, cells.use) for resource in resources}
        stock = row.optional("stock", _stock)
        items[name] = [(Component(name, uses, stock=1 if stock is None else stock), row)]
    return PartsList(resources, items, [])


def _columns(rows: list[Row], required: tuple[str, ...]) -> list[str]:
    columns = list(dict.fromkeys(column for row in rows for column in row.cells))
    for column in required:
        if column not in columns:
            raise rows[0].error(column, f"the column is missing or empty; the columns are {', '.join(columns)}")
    return columns


def _first_with(rows: list[Row], columns: set[str]) -> tuple[Row, str]:
    row = next(row for row in rows if columns & row.cells.keys())
    return row, min(columns & row.cells.keys())


def _resources(rows: list[Row], columns: Iterable[str], measures: set[str]) -> tuple[str, ...]:
    """One number makes a column a resource, so a mistyped cell is an error and never a reason to ignore the rest."""
    return tuple(
        column
        for column in columns
        if column in measures or any(cells.looks_numeric(row.cells.get(column)) for row in rows)
    )


def _stock(value: object) -> int:
    """A warehouse may hold more than any subsystem can."""
    return min(cells.count(value, most=10**18), MAX_UNITS + 1)
