"""The rows that a key of a problem stands for, whether it holds a path, a list or a DataFrame."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relopt.instances.table import TABLE_SUFFIXES, Row, inline_rows, read_table
from relopt.models.errors import InputError


@dataclass(frozen=True)
class Reader:
    """Reads the tables of one problem, and gathers what the user should be told about them."""

    name: str
    folder: Path
    notes: list[str] = field(default_factory=list)

    def rows(self, key: str, given: Any, known_columns: Iterable[str], what: str) -> list[Row]:
        source = f"{self.name}: {key}"
        if given is None:
            raise InputError(f"{source}: the key is missing")
        if isinstance(given, str | os.PathLike):
            path = self.folder / given
            source = str(path)
            if path.suffix.lower() not in TABLE_SUFFIXES:
                raise InputError(f"{source}: a table of {what} must end in {' or '.join(TABLE_SUFFIXES)}")
            rows = read_table(path, known_columns)
        elif isinstance(given, list) and given and isinstance(given[0], Row):
            rows = given
        elif hasattr(given, "to_dict"):
            rows = inline_rows(source, given.to_dict("records"))
        elif isinstance(given, Iterable) and not isinstance(given, Mapping):
            rows = inline_rows(source, given)
        else:
            raise InputError(f"{source}: expected a list of {what}, or the path of a table")
        if not rows:
            raise InputError(f"{source}: there are no {what}")
        return rows
