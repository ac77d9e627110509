"""The search for a model's curves and interactions.

Each *round* solves the present model exactly, and then resizes one component after another by the
working regression of that fit. Another round follows only if the model has changed much, so most
searches take two solves.
"""

import contextlib
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .._inference import Sampling
from .._inputs import Sample, Smoothing, plain_columns
from .._modes import Model
from .._runs import Labels, Progress, Threads
from .._smooth import Component, Covariate, Learner, Sizes
from .._solution import has_constant
from .newton import WorkingRegression
from .rounds import Round
from .sizing import Option
from .subsample import Subsample

_MOST_CROSSED = 12  # covariates; those that explain the most are tried in pairs
_MOST_ROUNDS = 5
_MOST_PASSES = 2  # over the components that the model has, at the end of a round
_SMALL_CHANGE = 0.02  # of the loss: after less, a new fit would give the same working regression
_LEAST_IDENTIFIED = 0.5  # of the taus that the first censored model identifies


def with_smooth_terms(
    sample: Sample, smoothing: Smoothing, automatic: bool, sampling: Sampling, threads: Threads
) -> Sample:
    """Return the sample with its smooth terms, at the sizes that were given or are now chosen.

    If `automatic`, every plain covariate may also bend, and every pair may interact.
    """
    if not (automatic or smoothing.written):
        return sample
    if any(_is_grouped(sample, each) for pair in smoothing.written for each in pair.covariates):
        sample = sample.expanded()
    if not has_constant(sample):
        raise ValueError(
            "Smooth terms need an intercept, or columns that add up to one. Add an intercept."
        )
    written = smoothing.written.items()
    options = {each: Option.of(each, given, is_required=True) for each, given in written}
    for covariate in smoothing.bendable if automatic else ():
        if not _is_grouped(sample, covariate):
            curve = smoothing.component(covariate)
            options.setdefault(curve, Option.of(curve, [None], is_required=True))
    sizes: Sizes = {
        each: option.size_at([0] * len(option.ladders)) for each, option in options.items()
    }
    if automatic or not all(option.is_fixed for option in options.values()):
        smoothing.require_room(sample, sizes)
        search = _Search(Subsample.of(sample, sampling), smoothing, options, threads)
        sizes = search.run(sizes, tries_pairs=automatic)
    return smoothing.apply(sample, sizes)


def _is_grouped(sample: Sample, covariate: Covariate) -> bool:
    """Tell whether a covariate's columns are dummies that the sample holds as groups."""
    return (
        sample.dummies is not None and not np.isin(covariate.columns, sample.dummies.others).all()
    )


class _Search:
    def __init__(
        self,
        rows: Subsample,
        smoothing: Smoothing,
        options: dict[Component, Option],
        threads: Threads,
    ) -> None:
        self._rows = rows
        self._smoothing = smoothing
        self._options = options
        self._threads = threads
        sample = rows.sample
        self._learner = Learner(plain_columns(sample.X, sample.dummies), sample.weights)
        positions = range(sample.X.shape[1]) if sample.dummies is None else sample.dummies.others
        self._X = self._learner.plain(tuple(sorted(set(positions) - set(smoothing.hidden_columns))))

    def run(self, sizes: Sizes, tries_pairs: bool) -> Sizes:
        """Return the chosen sizes, starting from these."""
        labels, n_steps = Labels("Choosing curves", "steps"), 3 * _MOST_ROUNDS
        with Progress(self._threads.progress, labels, done=0, total=n_steps, seconds=0) as bar:
            model = self._solve(sizes)
            least_tau = _LEAST_IDENTIFIED * model.path.last_tau
            for step in range(0, n_steps, 3):
                working = WorkingRegression(model, self._rows.sampling)
                if working.loss == 0:
                    break
                bar.show(step + 1)
                resized = Round(
                    working, self._learner, self._X, self._possible(sizes), self._threads.n_jobs
                )
                resized.resize([option for option in self._options.values() if option.is_curve])
                if tries_pairs and step == 0:
                    for option in self._pairs(resized):
                        self._options.setdefault(option.component, option)
                bar.show(step + 2)
                resized.resize([option for option in self._options.values() if not option.is_curve])
                self._settle(resized)
                bar.show(step + 3)

                is_last = resized.change < _SMALL_CHANGE * working.loss or step + 3 == n_steps
                if resized.change == 0 or (is_last and not model.sample.is_censored):
                    return self._as_asked(resized.sizes)
                if (solved := self._solve_if_identified(resized.sizes, least_tau)) is None:
                    break
                sizes, model = solved
                if is_last:
                    break
        return self._as_asked(sizes)

    def _possible(self, sizes: Sizes) -> Sizes:
        return {
            each: self._learner.possible_size(each, size) for each, size in sorted(sizes.items())
        }

    def _as_asked(self, sizes: Sizes) -> Sizes:
        """Restore the sizes that the user fixed, which these rows may have been too few for."""
        options = self._options
        return {
            each: options[each].size_at([0] * len(size)) if options[each].is_fixed else size
            for each, size in sizes.items()
        }

    def _solve(self, sizes: Sizes) -> Model:
        added = [self._learner.columns(*each) for each in self._possible(sizes).items()]
        return self._rows.solve(np.concatenate([self._X, *added], axis=1), self._threads)

    def _solve_if_identified(self, sizes: Sizes, least_tau: float) -> tuple[Sizes, Model] | None:
        """Solve a larger model, or else that without the interactions that were not asked for.

        With censoring, a part of the data that has columns of its own but few events would end the
        whole process early. Return None if both models end before `least_tau`.
        """
        if not self._rows.sample.is_censored:
            return sizes, self._solve(sizes)
        while True:
            with contextlib.suppress(ValueError):  # nothing at all is identified
                if (model := self._solve(sizes)).path.last_tau >= least_tau:
                    return sizes, model
            self._options = {each: o for each, o in self._options.items() if o.is_required}
            if sizes.keys() <= self._options.keys():
                return None
            sizes = {each: size for each, size in sizes.items() if each in self._options}

    def _settle(self, resized: Round) -> None:
        """Resize what the model has once more, since one component may take over from another."""
        for _ in range(_MOST_PASSES):
            present = [self._options[each] for each in resized.sizes if resized.adds_columns(each)]
            if len(present) < 2 or not resized.resize(present):
                break

    def _pairs(self, resized: Round) -> Iterator[Option]:
        """Yield the interactions that the search may add."""
        sample = self._rows.sample
        covariates = [each for each in self._smoothing.covariates if not _is_grouped(sample, each)]
        if len(covariates) > _MOST_CROSSED:
            covariates = sorted(covariates, key=resized.explained_alone)[-_MOST_CROSSED:]
        for first, second in combinations(covariates, 2):
            if set(first.variables).isdisjoint(second.variables):
                pair = self._smoothing.component(first, second)
                given = [None if self._can_bend(each) else 1 for each in pair.covariates]
                yield Option.of(pair, given, is_required=False)

    def _can_bend(self, covariate: Covariate) -> bool:
        curve = Component((covariate,))
        if curve not in self._options or self._options[curve].ladders[0][-1] == 1:
            return False
        return self._learner.possible_size(curve, (2,)) == (2,)
