"""Every design, in blocks, with no bound and no dominance."""

import math
from itertools import product

import numpy as np

from relopt.models.errors import SizeLimitError
from relopt.models.program import SeriesProgram
from relopt.solvers.deepening import offer_picks, prove_cost, solve_deepening
from relopt.solvers.run import Run

MAX_DESIGNS = 10**10
_BLOCK = 200_000


def solve(run: Run) -> None:
    solve_deepening(run, _enumerate, prune=False)


def _enumerate(program: SeriesProgram, run: Run) -> None:
    options = [program.table.options(slot) for slot in range(len(program.starts) - 1)]
    if run.time_limit is None and math.prod(map(len, options)) > MAX_DESIGNS:
        digits = sum(math.log10(len(choices)) for choices in options)
        raise SizeLimitError(
            f"{run.problem.name}: about 1e{digits:.0f} designs are too many to enumerate (the limit is "
            f"{MAX_DESIGNS:.0e}); use another solver, or set a time limit"
        )
    # The last slots are combined once, into a block that is added to each choice for the others.
    block = np.zeros((1, len(program.caps)))
    inner: list[range] = []
    while options and (not inner or len(block) * len(options[-1]) <= _BLOCK):
        inner.insert(0, options.pop())
        block = (program.columns[inner[0]][:, None] + block).reshape(-1, block.shape[1])
    costs, *uses = np.ascontiguousarray(block.T)

    best = math.inf
    for outer in product(*options):
        if run.stopped:
            return
        partial = program.columns[list(outer)].sum(axis=0)
        wanted = costs + partial[0] < best
        for row, use in enumerate(uses, 1):
            wanted &= use + partial[row] <= program.caps[row]
        candidates = np.flatnonzero(wanted)
        for index in candidates[np.argsort(costs[candidates], kind="stable")].tolist():
            rest, picks = index, []
            for choices in reversed(inner):
                rest, position = divmod(rest, len(choices))
                picks.append(choices[position])
            if offer_picks(run, program, np.array([*outer, *reversed(picks)])):
                best = costs[index] + partial[0]
                break
    prove_cost(run, program, best)
