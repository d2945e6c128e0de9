"""The problems that come with relopt, and their known answers."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Instance:
    name: str
    description: str
    source: str
    optimum: float  # of the problem's own objective, under its own limits


BUNDLED = {
    instance.name: instance
    for instance in (
        Instance("yun", "3 subsystems in series, one type each; cost and weight", "Yun", 0.8936928),
        Instance(
            "fyffe",
            "14 subsystems in series, 3 or 4 types each; cost and weight",
            "Fyffe, Hines and Lee 1968",
            0.986811015872851,
        ),
    )
}


def bundled_path(name: str) -> Path:
    return Path(__file__).parent / "data" / f"{name}.toml"


def bundled_instances() -> tuple[Instance, ...]:
    """The bundled problems. `load` takes their names."""
    return tuple(BUNDLED.values())
