"""What the command prints, and the exit code that goes with it."""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, redirect_stdout
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

import relopt

if TYPE_CHECKING:
    from relopt.models.result import Progress, Result
    from relopt.reports.report import Report

_LOG_EVERY = 5.0
_CLEAR_LINE = "\r\033[K"


class Exit(IntEnum):
    OK = 0
    REFUTED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNDECIDED = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    print((_CLEAR_LINE if sys.stderr.isatty() else "") + message, file=sys.stderr, flush=True)


class ProgressLine:
    """One line that is rewritten on a terminal; elsewhere, a line every few seconds."""

    def __init__(self) -> None:
        self._last = -_LOG_EVERY

    def __call__(self, progress: "Progress") -> None:
        best, bound = ("none" if value is None else f"{value:.8g}" for value in (progress.best, progress.bound))
        line = f"{progress.seconds:4.0f} s  {progress.measure}: best {best}, bound {bound}"
        if progress.gap is not None:
            line += f", gap {100 * progress.gap:.3g}%"
        if sys.stderr.isatty():
            print(_CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
        elif not 0 <= progress.seconds - self._last < _LOG_EVERY - 0.5:
            self._last = progress.seconds
            say(line)


def printing_aside() -> AbstractContextManager[Any]:
    """What a user's heuristic prints goes to stderr, so that stdout has the answer alone."""
    return redirect_stdout(sys.stderr)


@dataclass(frozen=True)
class Output:
    """Where an answer is to go."""

    as_json: bool
    out: Path | None
    plot: Path | None

    def deliver(self, answer: "Result | Report", messages: Iterable[str] = ()) -> None:
        """Print first and save second, so that a failed write loses no answer."""
        from relopt.saving import NothingToDraw

        if sys.stderr.isatty():
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        print(answer.to_json() if self.as_json else answer.summary(), flush=True)
        for message in messages:
            say(f"relopt: {message}")
        if self.out:
            relopt.save(answer, self.out)
        if self.plot:
            try:
                relopt.plot(answer, self.plot)
            except NothingToDraw as nothing:  # the exit code is to say why there is no design
                say(f"relopt: {nothing}")

    def finish(self, result: "Result") -> NoReturn:
        problem = result.problem  # its notes were said on loading
        self.deliver(result, (f"{problem.name}: {each}" for each in result.messages if each not in problem.notes))
        raise typer.Exit(_exit_code(result))


def _exit_code(result: "Result") -> Exit:
    if result.reason == "interrupted":
        return Exit.INTERRUPTED
    if result.verdict:
        return {"confirmed": Exit.OK, "refuted": Exit.REFUTED, "undecided": Exit.UNDECIDED}[result.verdict]
    if result.cross_check and result.cross_check.agrees is False:
        return Exit.REFUTED
    if result.designs:
        return Exit.OK
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.UNDECIDED
