"""How a study scales: the speed-up from a second job, and the memory that many short runs need."""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import psutil

import relopt

PROBLEMS, SOLVERS, EVALUATIONS = ["fyffe", "kumar-flow"], ["ga", "nsga2"], 5000


def timed(seeds, jobs):
    start = time.perf_counter()
    study = relopt.compare(PROBLEMS, SOLVERS, seeds=seeds, max_evaluations=EVALUATIONS, jobs=jobs)
    return time.perf_counter() - start, study


def speed_up(seconds):
    timed(1, 1)  # compiles the kernels, if this is their first use
    per_seed = sum(row.seconds for row in timed(2, 1)[1].runs) / 2
    seeds = max(2, round(seconds / per_seed))
    (alone, first), (paired, second) = timed(seeds, 1), timed(seeds, 2)
    same = [(row.value, row.evaluations) for row in first.runs] == [(row.value, row.evaluations) for row in second.runs]
    print(f"{len(first.runs)} runs: {alone:.1f} s with one job, {paired:.1f} s with two")
    print(f"speed-up {alone / paired:.2f} (target 1.7); results {'identical' if same else 'DIFFER'}", flush=True)


def memory(runs):
    """Growth is measured from the tenth of the runs on, when every library is loaded."""
    me, marks = psutil.Process(), {}

    def mark(done, total):
        if done in (total // 10, total):
            marks[done] = me.memory_info().rss, sum(child.memory_info().rss for child in me.children())

    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal")
        study = relopt.compare("yun", "ga", seeds=runs, max_evaluations=20, journal=journal, progress=mark)
    (first, before), (last, after) = marks.items()
    own, worker = ((late - early) / (last - first) for early, late in zip(before, after, strict=True))
    # Python allocates in steps of 16 bytes.
    objects = {id(each): 16 * math.ceil(sys.getsizeof(each) / 16) for row in study.runs for each in (row, *row)}
    print(f"{runs:,} runs in {time.perf_counter() - start:.1f} s; a row takes {sum(objects.values()) / runs:.0f} bytes")
    print(f"growth per run: study {own:.0f} bytes, worker {worker:.0f} bytes")
    print(f"at the end: study {after[0] / 2**20:.0f} MB, worker {after[1] / 2**20:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="length of the study with one job; 0 skips it")
    parser.add_argument("--runs", type=int, default=10_000, help="short runs for the memory test; 0 skips it")
    options = parser.parse_args()
    if options.runs:
        memory(options.runs)
    if options.seconds:
        speed_up(options.seconds)


if __name__ == "__main__":
    main()
