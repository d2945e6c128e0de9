"""Rows of named cells, from a CSV or TSV file or from Python, each knowing where it came from."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from relopt.instances.cells import is_blank
from relopt.instances.text import read_text
from relopt.models.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv")
_Value = TypeVar("_Value")


class Row(NamedTuple):
    source: str
    number: int
    cells: dict[str, Any]  # blank cells are left out

    def error(self, column: str | None, cause: object) -> InputError:
        place = f"row {self.number}" + (f", column {column!r}" if column else "")
        return InputError(f"{self.source}: {place}: {cause}")

    def read(self, column: str, reader: Callable[[Any], _Value]) -> _Value:
        try:
            return reader(self.cells.get(column))
        except ValueError as cause:
            raise self.error(column, cause) from None

    def optional(self, column: str, reader: Callable[[Any], _Value]) -> _Value | None:
        return self.read(column, reader) if column in self.cells else None


def read_table(path: Path, known_columns: Iterable[str]) -> list[Row]:
    """Rows are numbered as a spreadsheet counts them. Known columns are recognised in any letter case."""
    source, text = str(path), read_text(path)
    separator = max(",\t;", key=text.lstrip().partition("\n")[0].count)
    header: list[str] = []
    rows, number = [], 0
    try:
        for number, cells in enumerate(csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True), 1):
            cells = list(map(str.strip, cells))
            if not any(cells):
                continue
            if not header:
                header = _header(Row(source, number, {}), cells, set(known_columns))
                continue
            row = Row(source, number, {name: cell for name, cell in zip(header, cells, strict=False) if cell})
            if "" in row.cells or any(cells[len(header) :]):
                raise row.error(None, f"{row.cells.get('') or cells[-1]!r} is in a column that has no heading")
            rows.append(row)
    except csv.Error as error:
        raise Row(source, number + 1, {}).error(None, f"it is not valid CSV: {error}") from None
    return rows


def _header(row: Row, cells: list[str], known: set[str]) -> list[str]:
    names = [cell.lower() if cell.lower() in known else cell for cell in cells]
    for index, name in enumerate(names):
        if name and name in names[:index]:
            raise row.error(name, "the heading appears twice")
    return names


def inline_rows(source: str, records: Iterable[Any]) -> list[Row]:
    rows = []
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise Row(source, number, {}).error(None, f"expected keys with values, not {record!r:.60}")
        rows.append(Row(source, number, {str(key): cell for key, cell in record.items() if not is_blank(cell)}))
    return rows
