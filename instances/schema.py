"""The keys of a problem file: one definition that checks files and gives the JSON Schema."""

from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, WithJsonSchema

from relopt.instances import cells
from relopt.instances.parts import MAX_SHAPE
from relopt.models.errors import InputError, unknown
from relopt.models.problem import FORMAT, Standby

MAX_K = 1000

_NAME = {"type": ["string", "number"]}
_AMOUNT = {"type": "number", "minimum": 0}
_PROBABILITY = {**_AMOUNT, "maximum": 1}
_COUNT = {"type": "integer", "minimum": 0}
_PART = {
    "type": "object",
    "required": ["subsystem", "name"],
    "properties": {
        **dict.fromkeys(("subsystem", "name"), _NAME),
        **dict.fromkeys(("reliability", "unreliability", "availability"), _PROBABILITY),
        **dict.fromkeys(("failure_rate", "mtbf", "mttr", "capacity", "lifetime"), _AMOUNT),
        "shape": {"type": "integer", "minimum": 1, "maximum": MAX_SHAPE},
        "stock": _COUNT,
    },
    "additionalProperties": {
        "description": "A resource: the amount per unit, or the totals for 1, 2, 3... units. Text is ignored.",
        "anyOf": [_AMOUNT, {"type": "array", "items": _AMOUNT, "minItems": 1}, {"type": "string"}],
    },
}


def read_format(value: Any) -> int:
    if (version := cells.count(value, least=1)) > FORMAT:
        raise ValueError(f"format {version} needs a newer relopt; this one reads format {FORMAT}")
    return version


def _names(value: Any) -> list[str]:
    return [cells.name(name) for name in (value if isinstance(value, list | tuple) else [value])]


Name = Annotated[str, PlainValidator(cells.name), WithJsonSchema({"type": "string"})]
Names = Annotated[list[str], PlainValidator(_names), WithJsonSchema({"type": ["array", "string"], "items": _NAME})]
Amount = Annotated[Decimal, PlainValidator(cells.number), WithJsonSchema(_AMOUNT)]
Probability = Annotated[Decimal, PlainValidator(cells.probability), WithJsonSchema(_PROBABILITY)]
Count = Annotated[int, PlainValidator(cells.count), WithJsonSchema(_COUNT)]
Units = Annotated[int, PlainValidator(partial(cells.count, least=1)), WithJsonSchema({**_COUNT, "minimum": 1})]
Working = Annotated[
    int,
    PlainValidator(partial(cells.count, least=1, most=MAX_K)),
    WithJsonSchema({**_COUNT, "minimum": 1, "maximum": MAX_K}),
]
Format = Annotated[int, PlainValidator(read_format), WithJsonSchema({"const": FORMAT})]
Parts = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": _PART}]})]


class Rules(BaseModel):
    """How a subsystem may be filled. What is not set here comes from the top level."""

    model_config = ConfigDict(extra="forbid")

    min_units: Count | None = Field(None, description="Fewest units: 1 by default, and never below k.")
    max_units: Units | None = Field(None, description="Most units.")
    mixing: bool | None = Field(None, description="Whether types may be mixed: true by default.")
    k: Working | None = Field(None, description="Units that must work: 1 by default.")
    standby: Standby | None = Field(None, description="How spares wait: active by default.")
    switch: Probability | None = Field(None, description="The chance that cold switching works: 1 by default.")


class Document(Rules):
    """A reliability optimisation problem."""

    model_config = ConfigDict(title="relopt problem")

    format: Format = FORMAT
    kind: Literal["redundancy"] = "redundancy"
    maximize: Names | None = Field(None, description="Reliability, if neither this nor minimize is given.")
    minimize: Names | None = None
    at_most: dict[Name, Amount] = Field({}, description="Inclusive upper limits, by measure.")
    at_least: dict[Name, Amount] = Field({}, description="Inclusive lower limits, by measure.")
    mission_time: Amount | None = Field(None, description="In the time unit of failure_rate and mtbf.")
    components: Parts = Field(description="The parts, or the path of a table of them, relative to this file.")
    subsystems: dict[Name, Rules] = Field({}, description="Rules for single subsystems, by name.")


def check_document(source: str, raw: Mapping[str, Any]) -> Document:
    try:
        return Document.model_validate(raw)
    except ValidationError as errors:
        # A misspelt key also shows up as a missing one, and the misspelling is the cause.
        error = min(errors.errors(), key=lambda error: error["type"] == "missing")
    path = [str(step) for step in error["loc"]]
    match error["type"]:
        case "extra_forbidden":
            key = path.pop()
            cause = unknown("key", key, (Rules if path else Document).model_fields)
        case "missing":
            cause = "the key is missing"
        case "value_error":
            cause = str(error["ctx"]["error"])
        case "dict_type" | "model_type":
            cause = f"expected keys with values, not {error['input']!r:.60}"
        case _:
            cause = f"{error['msg'].replace('Input should be', 'expected')}, not {error['input']!r:.60}"
    raise InputError(": ".join(filter(None, [source, ".".join(path), cause])))


def json_schema() -> dict[str, Any]:
    """The JSON Schema of problem files."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Document.model_json_schema()}
