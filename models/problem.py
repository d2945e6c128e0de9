"""A checked problem: slots to fill, what can go in them, and the goals. Numbers are the decimals typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

FORMAT = 1
MAX_UNITS = 100_000
PROBABILITIES = ("reliability", "unreliability")

Choice = dict[str, dict[str, int]]
Standby = Literal["active", "cold", "best"]
Use = Decimal | tuple[Decimal, ...]


class Chance(NamedTuple):
    """Both sides of a probability, each computed directly, so that neither loses digits near 0 or 1."""

    works: Decimal
    fails: Decimal


@dataclass(frozen=True)
class Component:
    """A candidate part. Each use is per unit, or a tuple of the totals for 1, 2, 3... units."""

    name: str
    uses: Mapping[str, Use]
    chance: Chance | None = None
    exposure: Decimal | None = None  # failure rate times mission time
    shape: int = 1
    stock: int | None = None
    capacity: Decimal | None = None
    lifetime: Decimal | None = None

    @property
    def most_units(self) -> int | None:
        """The cap set by stock and by the length of tabulated uses."""
        caps = [len(use) for use in self.uses.values() if isinstance(use, tuple)]
        if self.stock is not None:
            caps.append(self.stock)
        return min(caps) if caps else None


@dataclass(frozen=True)
class Subsystem:
    """A slot of a redundancy problem, with its candidates and rules."""

    name: str
    components: tuple[Component, ...]
    min_units: int = 1
    max_units: int | None = None
    mixing: bool = True
    k: int = 1
    standby: Standby = "active"
    switch: Decimal = Decimal(1)

    @property
    def mixes(self) -> bool:
        return self.mixing and self.standby != "cold"


@dataclass(frozen=True)
class Objective:
    measure: str
    maximize: bool

    @property
    def sign(self) -> int:
        """The factor that turns the measure into something to minimise."""
        return -1 if self.maximize else 1

    def __str__(self) -> str:
        return f"{'maximize' if self.maximize else 'minimize'} {self.measure}"


@dataclass(frozen=True)
class Limit:
    measure: str
    value: Decimal
    at_most: bool

    @property
    def sign(self) -> int:
        """The factor that turns the limit into an upper one."""
        return 1 if self.at_most else -1

    def __str__(self) -> str:
        return f"{self.measure} {'at most' if self.at_most else 'at least'} {self.value:g}"


@dataclass(frozen=True)
class Problem:
    """What to choose from and what to aim for. Build one with `relopt.load`."""

    name: str = field(compare=False)
    subsystems: tuple[Subsystem, ...] = field(repr=False)
    resources: tuple[str, ...]
    objectives: tuple[Objective, ...]
    limits: tuple[Limit, ...]
    kind: str = "redundancy"

    @property
    def objective(self) -> Objective:
        return self.objectives[0]

    @property
    def seeks_reliability(self) -> bool:
        return self.objective.measure in PROBABILITIES

    @property
    def has_reliability(self) -> bool:
        """Either every part has a reliability or none has."""
        return self.subsystems[0].components[0].chance is not None

    @property
    def goals(self) -> tuple[Objective | Limit, ...]:
        return (*self.objectives, *self.limits)
