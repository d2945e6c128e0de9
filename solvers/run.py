"""One solver at work on one problem: its best design, its proven bound, and whether it must stop.

A solver only offers designs and proves bounds. It never sets a status.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from relopt.models.evaluation import Evaluation, evaluate_choice
from relopt.models.jit import new_flag, working_clock
from relopt.models.problem import Choice, Problem
from relopt.models.result import Reason
from relopt.models.score import PROVED_GAP, excess, gap_of


class Run:
    def __init__(
        self,
        problem: Problem,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        seed: int = 0,
        model: Any = None,
        tracing: bool = False,
    ) -> None:
        self.problem, self.time_limit, self.gap, self.seed, self.model = problem, time_limit, gap, seed, model
        self.trace: list[str] | None = [] if tracing else None
        self.best: Evaluation | None = None
        self.score = math.inf
        self.bound = -math.inf  # inf proves that there is no design
        self.reason: Reason = "finished"
        self.flag = new_flag()
        self._stop_actions: list[Callable[[], None]] = []
        self._started = working_clock()

    @property
    def seconds(self) -> float:
        return working_clock() - self._started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.seconds)

    @property
    def stopped(self) -> bool:
        return bool(self.flag[0])

    @property
    def proved(self) -> bool:
        """The best design is optimal, or there is none."""
        if self.best is None:
            return self.bound == math.inf
        return excess(self.problem, self.score, self.bound) <= PROVED_GAP

    def evaluate(self, choice: Choice) -> Evaluation:
        return evaluate_choice(self.problem, choice)

    def offer(self, design: Evaluation) -> bool:
        """Keep the design if it is feasible and the best so far. Returns whether it is feasible."""
        if design.violations():
            return False
        if (score := design.score) < self.score:
            self.best, self.score = design, score
            self._check_gap()
        return True

    def prove(self, bound: float) -> None:
        """Record that no feasible design scores less."""
        self.bound = max(self.bound, bound)
        self._check_gap()

    def stop(self, reason: Reason) -> None:
        if not self.stopped or reason == "interrupted":
            self.reason = reason
        self.flag[0] = 1
        for action in tuple(self._stop_actions):
            action()

    @contextmanager
    def stopping_by(self, action: Callable[[], None]) -> Iterator[None]:
        """For work that cannot read the flag: `action` is called, perhaps often and from another thread, to end it."""
        self._stop_actions.append(action)
        try:
            yield
        finally:
            self._stop_actions.remove(action)

    def _check_gap(self) -> None:
        if self.gap and self.best and self.bound > -math.inf and not self.stopped:  # noqa: SIM102
            if gap_of(self.problem, self.score, self.bound) <= self.gap:
                self.stop("gap_limit")
