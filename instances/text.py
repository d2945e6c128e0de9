"""Files as text, and TOML, JSON and YAML as plain data whose numbers keep the digits typed."""

import codecs
import json
import tomllib
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from relopt.models.errors import InputError

DOCUMENT_SUFFIXES = (".toml", ".json", ".yaml", ".yml")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path) -> str:
    data = read_bytes(path)
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: the text is not UTF-8; save the file as UTF-8") from None


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        match path.suffix.lower():
            case ".toml":
                document = tomllib.loads(text, parse_float=Decimal)
            case ".json":
                document = json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_unique)
            case _:
                document = _parse_yaml(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None
    except InvalidOperation:
        raise InputError(f"{path}: a number's exponent is out of range") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected keys with values at the top level")
    return document


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {key!r} is given twice")
        mapping[key] = value
    return mapping


def _parse_yaml(text: str) -> Any:
    """Scalars stay text, so that `007`, `no` and `1e-6` mean what their key needs."""
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            try:
                _unique((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
            except ValueError as error:
                raise ValueError(f"from line {node.start_mark.line + 1}: {error}") from None
            return super().construct_mapping(node, deep)

    Loader.yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise ValueError(place + (getattr(error, "problem", None) or " ".join(str(error).split()))) from None
