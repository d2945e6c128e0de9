"""Runs the tree in passes. Each looks only for designs much better than the best, and so proves a bound.

The margin shrinks from pass to pass, by as much as makes each a few times the work of the last. Local search runs in
between. With a resource as the objective, a pass caps that resource instead of the chance of failure.
"""

import math

import numpy as np

from relopt.models.jit import Ints
from relopt.models.program import Program
from relopt.solvers.annealing import LocalSearch
from relopt.solvers.branching.cuts import LEAST_CEILING, cuts_near, no_cuts, terms_for
from relopt.solvers.branching.node import root_node
from relopt.solvers.branching.pool import pool_of
from relopt.solvers.branching.tree import DEPTH, EXHAUSTED, FOUND, TOO_DEEP, VISITED, explore, new_tree
from relopt.solvers.deepening import offer_picks, prove_cost, worth_finding
from relopt.solvers.landscape import landscape_of, leanest_picks, workspace_for
from relopt.solvers.run import Run

# A broken lifetime or capacity limit weighs more than any chance of failure.
_GATE_WEIGHT = 4.0
_WORK_GROWTH, _MOST_GROWTH = 3.0, 10
_FIRST_NODES, _MOVES_PER_OPTION, _MOVES_PER_NODE = 3000, 30, 10
_CUTS = 600


def search_structure(program: Program, run: Run) -> None:
    _Passes(program, run).run_all()


class _Passes:
    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        land = landscape_of(program)
        self.local = LocalSearch(land, run.seed, run.flag)
        self.on_chance = run.problem.seeks_reliability
        limited = land.logarithmic & (land.kinds == 0)
        self.most_fails = min(1 + 1e-9, land.caps[limited].min(initial=np.inf))
        gates = (land.root_blocks > 0) | (not limited.any())
        diagram = land.diagram._replace(weights=np.where(gates, _GATE_WEIGHT, land.diagram.weights))
        self.land = land._replace(diagram=diagram, caps=land.caps.copy())
        binary = land.below.shape[::2] == (1, 2) and len(diagram.roots) == 1
        self.uses_cuts = binary and limited.any() and not len(land.stocks)
        self.pool, self.work, self.node, self.tree = (
            pool_of(program, land),
            workspace_for(land),
            root_node(land),
            new_tree(land),
        )
        self.best, self.picks = math.inf, leanest_picks(land)
        self.cuts = no_cuts()
        self.cuts_for: Ints | None = None

    def offer(self, picks: Ints | None) -> None:
        if picks is not None and (cost := self.program.cost(picks)) < self.best:  # noqa: SIM102
            if offer_picks(self.run, self.program, picks):
                self.best, self.picks = cost, picks.copy()
                self.local.adopt(picks)

    def run_all(self) -> None:
        run, program = self.run, self.program
        if self.picks is None:
            return run.prove(math.inf)
        bound = 0.0 if self.on_chance else math.fsum(program.least()[:, 0])
        self.offer(self.local.improve(_MOVES_PER_OPTION * len(program.columns)))
        done = self.search_below(math.inf, 1)
        if self.on_chance:
            bound = min(self.tree.root_bound[0], self.best)
        prove_cost(run, program, min(bound, self.best))
        done = done or self.search_below(math.inf, _FIRST_NODES)
        last_work, shrink = _FIRST_NODES // 10, 0.7
        while not done and not run.stopped:
            prove_cost(run, program, min(bound, self.best))
            moves = max(_MOVES_PER_NODE * last_work, 10 * _MOVES_PER_OPTION * len(program.columns))
            self.offer(self.local.improve(moves))
            target = self.between(bound, shrink)
            if not self.search_below(target, _FIRST_NODES + _MOST_GROWTH * last_work):
                last_work, shrink = 2 * last_work + _FIRST_NODES // 10, math.sqrt(shrink)
                continue
            done, bound = target >= worth_finding(self.program, self.best), target + program.whole[0]
            work = int(self.tree.counters[VISITED])
            growth = max(work, 100) / max(last_work, 100)
            power = math.log(_WORK_GROWTH) / math.log(max(growth, 1.01))
            last_work, shrink = max(work, last_work // 2), min(max(shrink ** min(max(power, 0.3), 2), 0.05), 0.995)
        if done:
            prove_cost(run, program, self.best)
        return None

    def between(self, bound: float, shrink: float) -> float:
        """The target that leaves this share of the gap between the bound and the best design."""
        best = self.best
        if best == math.inf:
            return math.inf
        if self.on_chance:
            target = best * max(bound / best, 1e-12) ** shrink if best else 0.0
        else:
            target = best - (best - bound) * shrink
        if self.run.gap:
            target = min(target, best - abs(best) * self.run.gap * 0.999)
        if best - target < 1e-6 * abs(best):
            return math.inf
        return max(math.floor(target), bound) if self.program.whole[0] else target

    def search_below(self, target: float, nodes: int) -> bool:
        """Find the best design that costs at most `target`. False if the run stopped, or that takes more nodes."""
        land, tree = self.land, self.tree
        if self.uses_cuts and self.cuts_for is not self.picks and self.picks is not None:
            self.cuts, self.cuts_for = cuts_near(land, self.picks, _CUTS), self.picks
        terms = terms_for(self.cuts, len(land.starts) - 1)
        tree.sizes[0], tree.counters[DEPTH], tree.counters[VISITED] = np.diff(land.starts), 0, 0
        while True:
            highest = min(target, worth_finding(self.program, self.best))
            land.caps[0] = math.inf if self.on_chance else highest
            ceiling = min(highest, self.most_fails) if self.on_chance else self.most_fails
            if ceiling < 0:
                return True
            if not tree.counters[VISITED]:
                tree.prices[0] = 0.03 * ceiling / land.spreads
            cuts = self.cuts if ceiling > LEAST_CEILING else no_cuts()
            outcome = explore(land, cuts, self.pool, self.work, self.node, terms, tree, ceiling, nodes, self.run.flag)
            if outcome == TOO_DEEP:
                self.run.stop("size_limit")
            if outcome != FOUND:
                return outcome == EXHAUSTED
            self.offer(tree.found)
