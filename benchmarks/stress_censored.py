"""Censor the generated hard problems, and check each path against Portnoy's equations.

At tau, the rows' shares below the plane must balance tau. A censored row that the plane first
reached at t, and that is now below it, has the share ``(tau - t) / (1 - t)``.
"""

import sys
import warnings

import numpy as np
from numpy.random import Generator

import qmode
from qmode._base.typing import Bools, Floats

from . import stress
from .stress import Judge, Problem, distance_to_zonotope

MOST_ROWS = 1500
TIE = 1e-8  # of y's usual size: the solver lifts a censored row just over an event at its y
STEPS_CHECKED = 4  # of each path, since each needs a search for its shares


def generate(number: int) -> tuple[Problem, Bools]:
    """Rows are censored where they are, at another row's y, or at one top code."""
    base, rng = stress.generate(number), np.random.default_rng([number, 3])
    rows = slice(MOST_ROWS)
    y, share = base.y[rows], rng.uniform(0.05, 0.7)
    limits = [y, rng.permutation(y), np.full(len(y), np.quantile(y, 1 - share))][rng.integers(3)]
    event = (y < limits) | (rng.random(len(y)) > share)
    event[y.argmin()] = True
    y = np.where(event, y, limits)
    weights = np.where(base.weights[rows] > 0, base.weights[rows], 1)
    design = np.column_stack([np.ones(len(y)), base.design[rows, base.fit_intercept :]])
    return Problem(base.kind, design, y, weights), event


def find_fault(
    problem: Problem, event: Bools, breakpoints: Floats, planes: Floats, rng: Generator
) -> str | None:
    if breakpoints[0] != 0 or breakpoints[-1] > 1 or not (np.diff(breakpoints) > 0).all():
        return "breakpoints do not increase from zero"
    judge = Judge(problem)
    residuals, noise = judge.residuals(planes)
    size = np.median(np.abs(judge.y[judge.y != 0])) if judge.y.any() else abs(judge.level) + 1
    on_plane = np.abs(residuals) <= 1000 * noise + TIE * size
    below = (residuals < 0) & ~on_plane
    # Among tied rows, the plane may touch one for a while before it counts as reached.
    is_alone = on_plane & (on_plane.sum(axis=1) == judge.segments.shape[1])[:, None]
    earliest, latest = (
        np.where(met.any(axis=0), breakpoints[met.argmax(axis=0)], np.inf)
        for met in (below | on_plane, below | is_alone)
    )
    for k in rng.permutation(len(planes))[:STEPS_CHECKED]:
        tau = breakpoints[k : k + 2].mean()
        least, most = (
            np.where(event, 1, (tau - t.clip(max=tau)) / (1 - t.clip(max=tau)))
            for t in (latest, earliest)
        )
        least, most = least * below[k], most * (below[k] | on_plane[k])
        free = (judge.segments * (most - least)[:, None])[most > least]
        miss = distance_to_zonotope(free, (tau - least) @ judge.segments, judge.allowance)
        if not miss <= judge.allowance:
            return "a step misses its equations"
    return None


def solve(problem: Problem, event: Bools) -> tuple[Floats, Floats]:
    with warnings.catch_warnings(action="ignore", category=qmode.QModeWarning):
        process = qmode.quantile_process(
            problem.design[:, 1:], problem.y, sample_weight=problem.weights, event=event
        )
    return process.breakpoints, process.coefficients


def check(number: int) -> tuple[str | None, int]:
    """The fault in a problem's path. It is none to refuse data that identify no quantile."""
    problem, event = generate(number)
    try:
        path = solve(problem, event)
    except qmode.SolverError:
        return "SolverError", 0
    except ValueError as error:
        return None if "no quantile above" in str(error) else str(error)[:60], 0
    return find_fault(problem, event, *path, np.random.default_rng([number, 1])), 0


if __name__ == "__main__":
    sys.exit(stress.main(check, lambda number: generate(number)[0].kind, 20_000))
