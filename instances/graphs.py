"""Graphs from GraphML, GML and NetworkX, as rows. Arcs keep the file's order, by which unnamed ones are numbered."""

import html
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from relopt.instances.table import Row, inline_rows
from relopt.instances.text import read_bytes, read_text
from relopt.models.errors import InputError

GRAPH_SUFFIXES = (".graphml", ".gml")
_GML_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')

_Fields = dict[str, Any]


class Graph(NamedTuple):
    arcs: list[Row]
    nodes: list[Row]  # all of them, whether they can fail or not
    directed: bool


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_multigraph") and hasattr(graph, "edges")


def from_networkx(source: str, graph: Any) -> Graph:
    arcs = [{**_lowered(data), "from": str(tail), "to": str(head)} for tail, head, data in graph.edges(data=True)]
    nodes = [{**_lowered(data), "name": str(node)} for node, data in graph.nodes(data=True)]
    return _graph(source, arcs, nodes, graph.is_directed())


def read_graph(path: Path) -> Graph:
    try:
        return _graph(str(path), *(_gml if path.suffix.lower() == ".gml" else _graphml)(path))
    except InputError:
        raise
    except (ValueError, LookupError, ElementTree.ParseError) as error:
        raise InputError(f"{path}: {error}") from None


def _lowered(fields: _Fields) -> _Fields:
    return {str(key).lower(): value for key, value in fields.items()}


def _graph(source: str, arcs: list[_Fields], nodes: list[_Fields], directed: bool) -> Graph:
    if not arcs:
        raise InputError(f"{source}: there are no arcs")
    _distinct((node["name"] for node in nodes), f"{source}: the node")
    return Graph(inline_rows(f"{source}: edges", arcs), inline_rows(f"{source}: nodes", nodes), directed)


def _distinct(names: Iterable[Any], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} {name!r} is given twice")
        seen.add(name)


def _between(arcs: list[_Fields], ends: list[tuple[Any, Any]], names: dict[Any, Any]) -> list[_Fields]:
    for number, pair in enumerate(ends, 1):
        for end in pair:
            if end not in names:
                raise ValueError(f"edge {number}: " + ("an end is missing" if end is None else f"unknown node {end!r}"))
    return [{**arc, "from": names[tail], "to": names[head]} for arc, (tail, head) in zip(arcs, ends, strict=True)]


def _graphml(path: Path) -> tuple[list[_Fields], list[_Fields], bool]:
    data = read_bytes(path)
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise ValueError("it declares XML entities, which a graph does not need")
    root = ElementTree.fromstring(data.lstrip())
    if len(graphs := root.findall("{*}graph")) != 1 or graphs[0].find(".//{*}hyperedge") is not None:
        raise ValueError("expected GraphML with one graph, and no hyperedge")
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name", "").lower() for key in keys}

    def fields(element: ElementTree.Element, kind: str) -> _Fields:
        own = [key for key in keys if key.get("for", "all") in (kind, "all")]
        found = {names[key.get("id")]: key.findtext("{*}default") for key in own}
        return found | {names.get(d.get("key"), d.get("key", "")): d.text for d in element.findall("{*}data")}

    nodes = [{**fields(node, "node"), "name": node.get("id")} for node in graphs[0].iterfind(".//{*}node")]
    edges = graphs[0].findall(".//{*}edge")
    # Libraries write counters as ids, which name nothing.
    ids = [edge.get("id", "0") for edge in edges]
    named = len(set(ids)) == len(ids) and not all(re.fullmatch(r"e?\d+", each) for each in ids)
    arcs = []
    for edge in edges:
        arc = fields(edge, "edge")
        arc["name"] = arc.get("name") or (edge.get("id") if named else None)
        arcs.append(arc | {"directed": edge.get("directed", arc.get("directed"))})
    ends = [(edge.get("source"), edge.get("target")) for edge in edges]
    known = {node["name"]: node["name"] for node in nodes if node["name"] is not None}
    return _between(arcs, ends, known), nodes, graphs[0].get("edgedefault") == "directed"


def _gml(path: Path) -> tuple[list[_Fields], list[_Fields], bool]:
    graphs = [value for key, value in _gml_pairs(read_text(path)) if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise ValueError("expected GML with one graph [ ... ]")

    def entries(kind: str) -> list[_Fields]:
        found = []
        for pairs in (value for key, value in graphs[0] if key == kind and isinstance(value, list)):
            plain = [(key, value) for key, value in pairs if isinstance(value, str)]
            # A list is written as its key, repeated.
            _distinct((key for key, _ in plain if key != "states"), f"{path}: {kind} {len(found) + 1}: the key")
            found.append(dict(plain) | {"states": [value for key, value in plain if key == "states"] or None})
            if len(found[-1]["states"] or ()) == 1:
                found[-1]["states"] = found[-1]["states"][0]
        return found

    nodes = [node | {"name": node.get("label", node.get("id"))} for node in entries("node")]
    _distinct((node.get("id") for node in nodes), f"{path}: the node id")
    arcs = entries("edge")
    ends = [(arc.pop("source", None), arc.pop("target", None)) for arc in arcs]
    known = {node["id"]: node["name"] for node in nodes if "id" in node}
    return _between(arcs, ends, known), nodes, ("directed", "1") in graphs[0]


def _gml_pairs(text: str) -> list[tuple[str, Any]]:
    """Keys with their values, each text or a list of such pairs."""
    open_lists: list[list[tuple[str, Any]]] = [[]]
    key = None
    for match in _GML_TOKEN.finditer(text):
        token = match.group()
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token == "]":
            raise ValueError(f"line {text.count(chr(10), 0, match.start()) + 1}: unexpected {token[:40]!r}")
        else:
            value: Any = [] if token == "[" else html.unescape(token.strip('"'))
            open_lists[-1].append((key, value))
            open_lists += [value] * (token == "[")
            key = None
    if key is not None or len(open_lists) > 1:
        raise ValueError("the file ends before its brackets are closed")
    return open_lists[0]
