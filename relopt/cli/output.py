"""What the command prints, and the exit code that goes with it."""

import sys
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

import relopt

if TYPE_CHECKING:
    from relopt.models.result import Progress, Result

_LOG_EVERY = 5.0


class Exit(IntEnum):
    OK = 0
    REFUTED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNDECIDED = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    print(("\r\033[K" if sys.stderr.isatty() else "") + message, file=sys.stderr, flush=True)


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
            print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
        elif not 0 <= progress.seconds - self._last < _LOG_EVERY - 0.5:
            self._last = progress.seconds
            say(line)


def finish(result: "Result", as_json: bool, out: Path | None) -> NoReturn:
    """Print first and save second, so that a failed write loses no answer."""
    if sys.stderr.isatty():
        print("\r\033[K", end="", file=sys.stderr, flush=True)
    print(result.to_json() if as_json else result.summary(), flush=True)
    for message in result.messages:
        if message not in result.problem.notes:  # those were said on loading
            say(f"relopt: {result.problem.name}: {message}")
    if out:
        relopt.save(result, out)
    raise typer.Exit(exit_code(result))


def exit_code(result: "Result") -> Exit:
    if result.reason == "interrupted":
        return Exit.INTERRUPTED
    if result.verdict:
        return {"confirmed": Exit.OK, "refuted": Exit.REFUTED, "undecided": Exit.UNDECIDED}[result.verdict]
    if result.cross_check and result.cross_check.agrees is False:
        return Exit.REFUTED
    if result.designs:
        return Exit.OK
    return Exit.INFEASIBLE if result.status == "infeasible" else Exit.UNDECIDED
