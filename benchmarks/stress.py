"""Solve generated hard problems, and prove each path optimal: ``python -m benchmarks.stress``.

Problem k depends on k alone, so ``--first k --count 1`` repeats a failure. The proof uses only
the data and the coefficients that a user would see, and shares no code with the solver.
"""

import argparse
import faulthandler
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog, lsq_linear, nnls

from qmode import SolverError, _core
from qmode._base.typing import Floats, Ints
from qmode._dispatch import use_vector_path
from qmode._inputs import Dummies, sample_from_arrays
from qmode._runs import Threads
from qmode._solution import condition, in_quickest_form, solve_path

EXACT = 1e-9  # relative, on the loss and on the balance of the duals
ROUNDING = 1e-12  # of the terms that cancel in a residual
PRECISION = float(np.finfo(float).eps)
RANK = 1e-14  # a smaller share of the largest singular value is zero

STEPS_CHECKED = 40  # of each path
TIED_STEPS_CHECKED = 2  # of those, since each needs a search for its duals
FEW_SEGMENTS = 40
HIGHS_EVERY = 25
GROUPS_EVERY, MOST_GROUPED_ROWS = 3, 2000
BATCH, BATCH_SECONDS = 1000, 300  # a batch that takes longer has hung

COVARIATES: dict[str, Callable[[Generator, tuple[int, int]], Floats]] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "binary": lambda rng, shape: 1.0 * rng.integers(0, 2, shape),
    "integer": lambda rng, shape: 1.0 * rng.integers(-2, rng.integers(1, 12), shape),
    "rare levels": lambda rng, shape: 1.0 * (rng.random(shape) < 3 / shape[0]),
    "one factor": lambda rng, shape: np.eye(shape[1] + 1)[
        rng.integers(0, shape[1] + 1, shape[0]), 1:
    ],
    "mixed": lambda rng, shape: np.where(
        np.arange(shape[1]) % 2, rng.normal(size=shape), rng.integers(0, 2, shape)
    ),
    "leverage": lambda rng, shape: (
        rng.normal(size=shape) * np.where(rng.random((shape[0], 1)) < 0.05, 1e3, 1)
    ),
    "near-collinear": lambda rng, shape: (
        rng.normal(size=(shape[0], 1)) + 10 ** rng.uniform(-8, -2) * rng.normal(size=shape)
    ),
    "powers": lambda rng, shape: (
        rng.integers(0, 12_000, (shape[0], 1)) ** (1.0 + np.arange(shape[1]) % 4)
    ),
    "units": lambda rng, shape: rng.integers(1, 9, shape) * 10 ** rng.uniform(-9, 9, shape[1]),
}

RESPONSES: dict[str, Callable[[Generator, Floats], Floats]] = {
    "normal": lambda rng, fit: fit + rng.normal(size=len(fit)),
    "Cauchy": lambda rng, fit: fit + rng.standard_cauchy(len(fit)),
    "scale": lambda rng, fit: 1.0 * rng.integers(0, rng.integers(2, 6), len(fit)),
    "rounded": lambda rng, fit: np.round(fit + rng.normal(size=len(fit)), rng.integers(0, 2)),
    "heap": lambda rng, fit: (fit + rng.normal(size=len(fit))) * (rng.random(len(fit)) < 0.6),
    "top-coded": lambda rng, fit: np.minimum(fit + rng.normal(size=len(fit)), 0.7),
    "mostly linear": lambda rng, fit: (
        fit + rng.normal(size=len(fit)) * (rng.random(len(fit)) < rng.random())
    ),
    "wild": lambda rng, fit: np.where(
        rng.random(len(fit)) < 0.03,
        rng.choice([-1e9, 1e9], len(fit)),
        np.round(fit + rng.normal(size=len(fit)), rng.choice([0, 9])),
    ),
    "decades": lambda rng, fit: np.exp(fit + 5 * rng.normal(size=len(fit))),
    "shifted": lambda rng, fit: 1e9 + np.round(fit + 3 * rng.normal(size=len(fit))),
    "near ties": lambda rng, fit: (
        rng.integers(0, 3, len(fit)) + 10 ** rng.uniform(-15, -8) * rng.normal(size=len(fit))
    ),
}

WEIGHTS: dict[str, Callable[[Generator, int], Floats]] = {
    "equal": lambda rng, n: np.ones(n),
    "counts": lambda rng, n: rng.integers(1, 5, n).astype(float),
    "decades": lambda rng, n: 10 ** rng.uniform(-rng.integers(2, 16), 0, n),
    "resample": lambda rng, n: np.bincount(rng.integers(0, n, n), minlength=n).astype(float),
}

# Share of the problems, most rows, most covariates. Screens start near 100 rows, and nest from 600.
SIZES = ((0.6, 30, 4), (0.3, 300, 6), (0.09, 1500, 8), (0.007, 400, 30), (0.003, 12_000, 5))


@dataclass(frozen=True)
class Problem:
    kind: str
    design: Floats  # with the intercept, if there is one
    y: Floats
    weights: Floats
    fit_intercept: bool = True
    tau_range: tuple[float, float] = (0.0, 1.0)
    n_groups: int = 0  # if any, the design ends with dummies for all but the first


def generate(number: int) -> Problem:
    rng = np.random.default_rng(number)
    _, most_rows, most_covariates = SIZES[rng.choice(len(SIZES), p=[size[0] for size in SIZES])]
    k = int(rng.integers(0, most_covariates + 1))
    n = max(int(rng.integers(most_rows // 10, most_rows + 1)), k + 2)
    kinds = [list(table)[rng.integers(len(table))] for table in (COVARIATES, RESPONSES, WEIGHTS)]
    X = COVARIATES[kinds[0]](rng, (n, k))
    sizes = np.abs(X).max(axis=0)
    y = RESPONSES[kinds[1]](rng, X / np.where(sizes > 0, sizes, 1) @ rng.integers(-2, 3, k))
    y *= rng.choice([1, 1, 1, 0.1, 1e-9, 1e12])
    weights = WEIGHTS[kinds[2]](rng, n)
    fit_intercept = rng.random() < 0.9 or not X[weights > 0].any()
    low, high = np.sort(rng.choice(21, 2, replace=False)) / 20 if rng.random() < 0.3 else (0, 1)
    return Problem(
        f"{n} x {k}, X {kinds[0]}, y {kinds[1]}, weights {kinds[2]}",
        np.column_stack([np.ones(n), X]) if fit_intercept else X,
        y,
        weights,
        fit_intercept,
        (low, high),
    )


def with_groups(problem: Problem, rng: Generator) -> Problem:
    """The same with an intercept for each of some groups: equal, uneven, or many of them tiny."""
    n = len(problem.y)
    count = int(rng.integers(2, max(min(n // 2, 40), 3)))
    uneven = (count * rng.random(n) ** rng.choice([1, 4])).astype(int)
    groups = np.unique(np.arange(n) % count if rng.random() < 0.4 else uneven, return_inverse=True)[
        1
    ]
    levels = rng.integers(-2, 3, count) * np.median(np.abs(np.diff(problem.y))) * rng.integers(2)
    dummies = np.eye(groups.max() + 1)[groups, 1:]
    design = np.column_stack([np.ones(n), problem.design[:, problem.fit_intercept :], dummies])
    if not 0 < dummies.shape[1] < n - problem.design.shape[1] - 1:
        return problem
    kind, y = f"{problem.kind}, {groups.max() + 1} groups", problem.y + levels[groups]
    return Problem(kind, design, y, problem.weights, True, problem.tau_range, groups.max() + 1)


def solve_in_groups(problem: Problem) -> tuple[Floats, Floats, int]:
    """If this solver gives up, a fit turns to the dense one. That counts as a repair."""
    X, width = problem.design[:, 1:], problem.design.shape[1] - 1
    dummies = Dummies(np.r_[-1, width - problem.n_groups + 1 : width], width)
    others, groups = dummies.split(X)
    sample = replace(sample_from_arrays(X, problem.y), X=others, dummies=dummies, groups=groups)
    design, coordinates = condition(sample)
    weights = np.bincount(design.row_of, problem.weights).astype(float)
    assert design.groups is not None
    if np.bincount(design.groups, weights).all():  # else some intercept has no value to judge
        try:
            path = solve_path(
                replace(design, weights=weights), coordinates, Threads(), *problem.tau_range
            )
            return path.breakpoints, path.coefficients(path.breakpoints[:-1]), 0
        except SolverError:
            return *solve(replace(problem, n_groups=0))[:2], 1
    return solve(replace(problem, n_groups=0))


def solve(problem: Problem, *, portable: bool = False) -> tuple[Floats, Floats, int]:
    """Condition on all rows and then weight them, as a resample does."""
    if problem.n_groups:
        return solve_in_groups(problem)
    X = problem.design[:, problem.fit_intercept :]
    sample = in_quickest_form(sample_from_arrays(X, problem.y, fit_intercept=problem.fit_intercept))
    design, coordinates = condition(sample.expanded())
    low, high = problem.tau_range
    vector = use_vector_path() and not portable
    weights = np.bincount(design.row_of, problem.weights).astype(float)
    breakpoints, steps, repairs = _core.solve(
        design.columns, design.y, weights, low=low, high=high, vector=vector
    )
    return breakpoints, coordinates.coefficients(steps), repairs


def miss_of_few(segments: Floats, target: Floats) -> float:
    """Fit the shares and their complements at once, as numbers that are not negative."""
    lengths, count = np.linalg.norm(segments, axis=1), len(segments)
    system = np.zeros((count + len(target), 2 * count))
    system[:count, :count] = system[:count, count:] = np.eye(count)
    system[count:, :count] = segments.T / lengths
    parts = nnls(system, np.concatenate([lengths, target]), maxiter=999)[0][:count]
    return float(np.linalg.norm((parts / lengths).clip(0, 1) @ segments - target))


def miss_of_many(segments: Floats, target: Floats, enough: float) -> float:
    """Mix a few of the zonotope's corners, by Wolfe's method for the nearest point."""
    corners = np.empty((0, len(target)))
    miss = segments.sum(axis=0) / 2 - target
    unit = np.eye(len(target) + 1)[-1]
    for _ in range(20 * len(target)):
        if miss @ miss <= enough**2:
            break
        corners = np.concatenate([corners, [(segments @ miss < 0) @ segments - target]])
        system = np.ones((len(unit), len(corners)))
        system[:-1] = corners.T / (np.abs(corners).max() or 1.0)
        shares = nnls(system, unit, maxiter=999)[0]
        corners, miss = corners[shares > 0], shares @ corners / shares.sum()
    return float(np.linalg.norm(miss))


def distance_to_zonotope(segments: Floats, target: Floats, enough: float) -> float:
    """How far `target` is from the sums of shares in [0, 1] of the rows, if more than `enough`."""
    if len(segments) == 0:
        return float(np.linalg.norm(target))
    few = len(segments) <= FEW_SEGMENTS
    miss = miss_of_few(segments, target) if few else miss_of_many(segments, target, enough)
    if miss <= enough:
        return miss
    lengths = np.linalg.norm(segments, axis=1)  # the quick methods can stall; this one is slow
    fitted = lsq_linear(segments.T / lengths, target, (0, lengths), method="bvls", tol=1e-16)
    return float(np.linalg.norm(fitted.fun))


class Judge:
    """A plane is optimal at tau if duals in [0, w] on its own rows balance the rows off it."""

    def __init__(self, problem: Problem) -> None:
        kept = (problem.weights > 0) & problem.design.any(axis=1)
        # A level that is common to all of y excuses no more than its own rounding.
        is_level = problem.fit_intercept and np.ptp(problem.y) < 1e-3 * abs(problem.y[0])
        self.level = problem.y[0] * is_level
        self.X, self.y = problem.design[kept], problem.y[kept] - self.level
        typical = np.sort(np.abs(problem.y - self.level))[len(problem.y) * 3 // 4]
        self.least_noise = 16 * PRECISION * (abs(self.level) + typical)
        self.weights = problem.weights[kept] / problem.weights[kept].sum()
        self.sizes = np.abs(problem.design).max(axis=0)
        self.units = np.where(self.sizes > 0, self.sizes, 1)
        left, singular, right = np.linalg.svd(self.X / self.units, full_matrices=False)
        rank = int((singular > RANK * singular[0]).sum())
        self.whiten = right[:rank].T / singular[:rank] / self.units[:, None]
        self.segments = left[:, :rank] * self.weights[:, None]
        # Rounding X turns its column space by the precision times the condition number.
        turn = 16 * PRECISION * singular[0] / singular[rank - 1]
        self.allowance = (EXACT + turn) * np.linalg.norm(self.segments, axis=1).sum()

    def residuals(self, planes: Floats) -> tuple[Floats, Floats]:
        """A row for each plane, and the size below which its residuals are rounding error."""
        centred = planes.copy()
        centred[:, 0] -= self.level
        noise = ROUNDING * (np.abs(centred) @ self.sizes) + self.least_noise
        return self.y - centred @ self.X.T, noise[:, None]

    def unbalanced_step(self, breakpoints: Floats, planes: Floats, steps: Ints) -> int | None:
        """One of `steps` that has no duals at one of its ends. Between the ends, they mix."""
        residuals, noise = self.residuals(planes[steps])
        on_plane = np.abs(residuals) <= 100 * noise
        ends = np.column_stack([breakpoints[steps], breakpoints[steps + 1]])
        above = ((residuals > 0) & ~on_plane) @ self.segments
        targets = (1 - ends[..., None]) * self.segments.sum(axis=0) - above[:, None]

        rank = self.segments.shape[1]
        simple = on_plane.sum(axis=1) == rank
        bases = self.segments[on_plane[simple].nonzero()[1]].reshape(-1, rank, rank)
        shares = (targets[simple] @ np.linalg.pinv(bases)).clip(0, 1)
        misses = np.linalg.norm(shares @ bases - targets[simple], axis=2).max(axis=1)
        doubtful = np.flatnonzero(simple)[~(misses <= self.allowance)]
        for k in [*doubtful, *np.flatnonzero(~simple)[:TIED_STEPS_CHECKED]]:
            for target in targets[k]:
                miss = distance_to_zonotope(self.segments[on_plane[k]], target, self.allowance)
                if not miss <= self.allowance:
                    return int(steps[k])
        return None

    def is_beaten(self, planes: Floats, rivals: Floats, tau: Floats) -> bool:
        """Whether any rival has a lower loss than its plane, at its own tau."""
        residuals, noise = self.residuals(np.vstack([planes, rivals]))
        losses = (residuals * (np.tile(tau, 2)[:, None] - (residuals < 0))) @ self.weights
        ours, theirs = np.split(losses, 2)
        return not (ours <= theirs * (1 + EXACT) + sum(np.split(noise[:, 0], 2))).all()

    def highs(self, tau: float) -> Floats | None:
        """The LP solver's plane, unless it gives up."""
        size = np.abs(self.y).max() or 1.0
        rows = self.X @ self.whiten * np.sqrt(len(self.y))
        weights = self.weights * len(self.y)
        bounds = np.column_stack([(tau - 1) * weights, tau * weights])
        result = linprog(-self.y / size, A_eq=rows.T, b_eq=np.zeros(rows.shape[1]), bounds=bounds)
        if not result.success:
            return None
        plane = -self.whiten @ result.eqlin.marginals * size * np.sqrt(len(self.y))
        plane[0] += self.level
        return plane


def find_fault(
    problem: Problem, breakpoints: Floats, planes: Floats, rng: Generator, *, use_highs: bool
) -> str | None:
    """What is wrong with a path, if anything."""
    if tuple(breakpoints[[0, -1]]) != problem.tau_range or not (np.diff(breakpoints) > 0).all():
        return "breakpoints do not increase across the range"
    if not np.isfinite(planes).all():
        return "coefficients are not finite"
    judge = Judge(problem)
    steps = rng.permutation(len(planes))[:STEPS_CHECKED]
    if judge.unbalanced_step(breakpoints, planes, steps) is not None:
        return "a step has no duals"
    later = steps[steps > 0]
    pairs, swapped = np.r_[later, later - 1], np.r_[later - 1, later]
    if judge.is_beaten(planes[pairs], planes[swapped], np.tile(breakpoints[later], 2)):
        return "the loss jumps at a breakpoint"
    if use_highs:
        tau = rng.uniform(*problem.tau_range)
        plane, rival = planes[np.searchsorted(breakpoints, tau) - 1], judge.highs(tau)
        if rival is not None and judge.is_beaten(plane[None], rival[None], np.array([tau])):
            return "HiGHS has a lower loss"
    return None


def problem_for(number: int) -> Problem:
    problem = generate(number)
    if number % GROUPS_EVERY or len(problem.y) > MOST_GROUPED_ROWS:
        return problem
    return with_groups(problem, np.random.default_rng([number, 2]))


def check(number: int) -> tuple[str | None, int]:
    """The fault in a problem's path and its count of repairs. Odd ones use the portable loops."""
    problem = problem_for(number)
    try:
        breakpoints, planes, repairs = solve(problem, portable=number % 2 == 1)
    except ValueError as error:
        return type(error).__name__, 0
    rng = np.random.default_rng([number, 1])
    use_highs = number % HIGHS_EVERY == 0
    return find_fault(problem, breakpoints, planes, rng, use_highs=use_highs), repairs


def main(
    check: Callable[[int], tuple[str | None, int]], kind: Callable[[int], str], count: int
) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=count, help="how many problems to solve")
    parser.add_argument("--first", type=int, default=0, help="the number of the first")
    options = parser.parse_args()
    faults: Counter[str] = Counter()
    repaired = 0
    for done, number in enumerate(range(options.first, options.first + options.count)):
        if done % BATCH == 0:
            print(f"from problem {number:,}", end="\r", file=sys.stderr, flush=True)
            faulthandler.dump_traceback_later(BATCH_SECONDS, exit=True)
        fault, repairs = check(number)
        repaired += repairs > 0
        if fault:
            faults[fault] += 1
            print(f"problem {number} ({kind(number)}): {fault}")
    faulthandler.cancel_dump_traceback_later()
    print(
        f"{options.count:,} problems in {time.process_time():.0f} s of processor time: "
        f"{faults.total():,} failed, and the solver repaired {repaired:,} by itself."
    )
    for fault, count in faults.most_common():
        print(f"{count:8,}  {fault}")
    return int(faults.total() > 0)


if __name__ == "__main__":
    sys.exit(main(check, lambda number: problem_for(number).kind, 100_000))
