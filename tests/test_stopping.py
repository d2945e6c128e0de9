"""Time limits, Ctrl-C and progress."""

import json
import signal
import subprocess
import sys

import pytest
from conftest import EXACT_SOLVERS

import relopt

HARD = relopt.generate(subsystems=60, types=3, resources=25, max_units=5, seed=3)


@pytest.mark.parametrize("solver", EXACT_SOLVERS)
def test_a_time_limit_never_gives_optimal(solver):
    reports = []
    result = relopt.solve(HARD, solver, time_limit=2.5, progress=reports.append)
    assert result.reason == "time_limit"
    assert reports
    if solver == "enumerate":
        assert result.status in ("feasible", "unknown")
        return
    assert result.status == "feasible"
    assert result.bound > result.best.values["reliability"]
    assert relopt.evaluate(HARD, result).status == "feasible"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("solver", ["search", "highs"])
def test_ctrl_c_prints_the_best_design(solver, tmp_path):
    (tmp_path / "hard.json").write_text(json.dumps(HARD))
    line = [sys.executable, "-m", "relopt", "solve", "hard.json", "--solver", solver, "--json", "--time-limit", "60"]
    with subprocess.Popen(
        line,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        assert any("gap" in progress for progress in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=30)
    result = json.loads(out)
    assert (process.returncode, result["status"], result["reason"]) == (130, "feasible", "interrupted")
    assert result["gap"] > 0
    assert "Traceback" not in err
