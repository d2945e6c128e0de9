"""Heuristics as a user would write them, sound and faulty."""

import os
import signal
import time
from itertools import product


def sampling(problem, rng, stop):
    best = None
    while not stop():
        design = rng.integers(problem.sizes)
        trial = problem.evaluate(design)
        if trial.feasible and (best is None or trial < best[0]):
            best = trial, design
    return best and problem.choice(best[1])


def every_design(problem, rng, stop):
    trials = [(problem.evaluate(design), design) for design in product(*map(range, problem.sizes))]
    feasible = [each for each in trials if each[0].feasible]
    return [design for _, design in (feasible if problem.seeks_front else sorted(feasible)[:1])]


def chatty(problem, rng, stop):
    print("thinking")
    return {slot: {"A": 1} for slot in problem.options}


def raises(problem, rng, stop):
    return 1 / 0


def quits(problem, rng, stop):
    raise SystemExit(0)


def overspends(problem, rng, stop):
    return {slot: {"A": 50} for slot in problem.options}


def babbles(problem, rng, stop):
    return "the best one"


def finds_nothing(problem, rng, stop):
    return None


def dies(problem, rng, stop):
    os.kill(os.getpid(), signal.SIGKILL)


def sleeps(problem, rng, stop):
    time.sleep(600)


def never_asks(problem, rng, stop):
    while True:
        problem.evaluate(rng.integers(problem.sizes))


def holds_the_lock(problem, rng, stop):
    if not os.fork():  # as a pool of processes would
        time.sleep(120)
        os._exit(0)
    return sum(range(10**12))
