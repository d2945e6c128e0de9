"""A series problem as a multiple-choice knapsack: the cheapest choice of one option per slot within the caps."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relopt.models.evaluation import most_loss
from relopt.models.jit import Floats, Ints, Mask
from relopt.models.options import OptionTable
from relopt.models.problem import PROBABILITIES, Limit, Objective
from relopt.models.scaling import LARGEST_WHOLE, ROUNDING


@dataclass(frozen=True)
class SeriesProgram:
    """Column 0 is the objective, with no cap; each later one is a limit, signed so that less is better.

    The caps of columns that are not `whole` are a little loose, so the program never loses a feasible design.
    """

    table: OptionTable
    limits: tuple[Limit, ...]
    columns: Floats
    caps: Floats
    whole: tuple[bool, ...]
    cost_unit: float  # a cost times this is a score

    @property
    def starts(self) -> Ints:
        return self.table.starts

    @property
    def has_empty_slot(self) -> bool:
        return bool((self.starts[1:] == self.starts[:-1]).any())

    def cost(self, picks: Ints) -> float:
        return math.fsum(self.columns[picks, 0].tolist())

    def least(self) -> Floats:
        """Each slot's least value in each column."""
        return np.minimum.reduceat(self.columns, self.starts[:-1])

    def keep(self, kept: Mask) -> "SeriesProgram":
        return replace(self, table=self.table.keep(kept), columns=self.columns[kept])


def series_program(table: OptionTable) -> SeriesProgram:
    problem = table.problem
    limits = tuple(
        limit for limit in problem.limits if limit.measure not in PROBABILITIES or most_loss(limit) < math.inf
    )
    resources = list(table.scales)
    columns, caps, whole = np.empty((len(table.loss), 1 + len(limits))), np.full(1 + len(limits), np.inf), []
    goals: tuple[Objective | Limit, ...] = (problem.objective, *limits)
    for column, goal in enumerate(goals):
        if goal.measure in PROBABILITIES:
            columns[:, column] = table.loss
            whole.append(False)
            if isinstance(goal, Limit):
                caps[column] = most_loss(goal) * (1 + ROUNDING)
            continue
        scale, uses = table.scales[goal.measure], table.uses[:, resources.index(goal.measure)]
        columns[:, column] = goal.sign * uses
        whole.append(scale.whole and bool(uses.max(initial=0) * len(problem.subsystems) < LARGEST_WHOLE))
        if isinstance(goal, Limit):
            caps[column] = scale.cap(goal, exact=whole[-1])
    unit = 1.0 if problem.seeks_reliability else float(table.scales[problem.objective.measure].unit)
    return SeriesProgram(table, limits, columns, caps, tuple(whole), unit)
