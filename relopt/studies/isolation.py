"""Each run takes place in a process that can die or be killed without harm to the study, or to a Dask worker.

The standard pools cannot end one process alone, cannot start from a Dask worker, and run the user's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from relopt.models.errors import SolverError
from relopt.studies.jobs import Job, failed

# A worker ends a late heuristic itself, unless that holds the interpreter's lock. Then it is killed.
_KILL_AFTER = 4.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "relopt.studies.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the study, which then ends its workers
        )
        self._is_ready = self._is_killed = False

    @property
    def is_alive(self) -> bool:
        # A killed process takes a moment to die, and must not be given the next job meanwhile.
        return not self._is_killed and self._process.poll() is None

    def perform(self, job: Job) -> dict[str, Any]:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        limit = job.time_limit if isinstance(job.solver, bytes) else None
        started, executioner = None, threading.Timer(min((limit or 0) + _KILL_AFTER, threading.TIMEOUT_MAX), self.kill)
        try:
            self._is_ready = self._is_ready or pickle.load(replies) == "ready"
            pickle.dump(job, requests)
            requests.flush()
            while isinstance(reply := pickle.load(replies), str):
                if reply == "returned":
                    executioner.cancel()
                    continue
                started = time.perf_counter()
                if limit is not None:
                    executioner.start()
            outcome, has_stray_solver = reply
            if has_stray_solver:
                self.close()
        except (EOFError, OSError, pickle.UnpicklingError):
            is_late = self._is_killed and limit is not None
            ending = _ending(self.close())
            if not self._is_ready:
                raise SolverError(f"a worker process could not start ({ending})") from None
            outcome = failed(f"ignored its time limit of {limit:g} s" if is_late else f"died ({ending})")
        finally:
            executioner.cancel()
            if executioner.is_alive():
                executioner.join()
        if started:
            outcome["row"].setdefault("seconds", time.perf_counter() - started)
        return outcome

    def kill(self) -> None:
        """With any processes that a heuristic started, which would keep the pipes open."""
        self._is_killed = True
        if hasattr(os, "killpg") and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> int:
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe and pipe.close()
        return self._process.wait()


def _ending(code: int) -> str:
    with suppress(ValueError):
        return f"signal {signal.Signals(-code).name}"
    return f"exit code {code}"


class Workers:
    """As many processes as there are threads that call `perform` at once. Each is kept for the next job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._is_closed = False

    def perform(self, job: Job) -> dict[str, Any]:
        with self._lock:
            if self._is_closed:
                raise SolverError("the study has ended")
            while self._idle and not self._idle[-1].is_alive:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        try:
            return worker.perform(job)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)

    def release_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def kill_busy(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._busy:
                worker.kill()
