"""The MIP's own dominance filter. It shares no code with the search's, so that each can check the other."""

from itertools import pairwise

import numpy as np

from relopt.models.program import Program
from relopt.models.scaling import ROUNDING
from relopt.solvers.run import Run


def without_dominated(program: Program, run: Run) -> Program:
    # Floats that look equal may stand for different decimals, so such a resource must be clearly less.
    if run.problem.kind in ("assignment", "knapsack"):
        return program
    measures = [goal.measure for goal in program.goals]
    margins = [
        ROUNDING * (not whole and measure in program.table.scales)
        for measure, whole in zip(measures, program.whole, strict=True)
    ]
    columns = np.hstack([program.columns, *(program.wiring.below if program.wiring else ())])
    margins += [0.0] * (columns.shape[1] - len(margins))
    kept = np.zeros(len(program.columns), bool)
    for start, end in pairwise(program.starts):
        waiting = start + np.lexsort(columns[start:end].T)
        values = columns[waiting]
        while len(waiting) and not run.stopped:
            kept[waiting[0]] = True
            survives = (values < values[0] + np.abs(values[0]) * margins).any(axis=1)
            survives[0] = False
            waiting, values = waiting[survives], values[survives]
    return program.keep(kept)
