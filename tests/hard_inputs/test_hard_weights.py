"""Frequencies, survey weights and clusters."""

import numpy as np
import pytest
from hard_support import POINTS, assert_same, both_methods, frame, inference, line, recorded

import qmode

X, Y = line()
COUNTS = np.random.default_rng(1).integers(0, 4, len(Y))
WEIGHTS = np.random.default_rng(2).uniform(1, 3, len(Y))
RESAMPLE = {"method": "nonparametric", "n_resamples": 39, "rng": 0}


@both_methods
@pytest.mark.parametrize(
    "options",
    [{}, {"bandwidth": "paper"}, {"sample_weight": WEIGHTS}],
    ids=["plain", "paper's bandwidth", "with survey weights"],
)
def test_frequencies_equal_repeating_the_rows(options, method):
    rows = np.random.default_rng(3).permutation(np.repeat(np.arange(len(Y)), COUNTS))
    counted = qmode.fit(X, Y, frequencies=COUNTS, **options)
    options = {name: v[rows] if name == "sample_weight" else v for name, v in options.items()}
    repeated = qmode.fit(X[rows], Y[rows], **options)
    assert_same(inference(counted, POINTS, method), inference(repeated, POINTS, method))


def test_frequencies_equal_repeating_the_rows_through_splines_effects_and_densities():
    data = frame(n=len(Y) * 2).assign(count=np.tile(COUNTS, 2))
    counted = qmode.fit_formula("y ~ bs(x, df=4) + g", data, frequencies="count")
    repeated = qmode.fit_formula("y ~ bs(x, df=4) + g", data.loc[data.index.repeat(data["count"])])

    def results(fit):
        points, effects = fit.grid(x=POINTS), fit.effects(n_resamples=1)
        law = [*fit.density(points, [2, 3]), *fit.prediction_interval(points)]
        return np.concatenate([effects.estimate, effects.standard_error, *law])

    with recorded():
        assert_same(results(counted), results(repeated))


def test_frequencies_equal_repeating_the_rows_within_clusters():
    rows, clusters = np.repeat(np.arange(len(Y)), COUNTS), np.arange(len(Y)) // 8
    counted = qmode.fit(X, Y, frequencies=COUNTS).bootstrap(POINTS, cluster=clusters, **RESAMPLE)
    repeated = qmode.fit(X[rows], Y[rows]).bootstrap(POINTS, cluster=clusters[rows], **RESAMPLE)
    assert_same(counted.replicates, repeated.replicates)


@both_methods
@pytest.mark.parametrize("factor", [1e-200, 1000, 1e200])
def test_the_scale_of_survey_weights_changes_nothing(factor, method):
    fits = (qmode.fit(X, Y, sample_weight=WEIGHTS * each) for each in (factor, 1))
    assert_same(*(inference(fit, POINTS, method) for fit in fits))


@both_methods
@pytest.mark.parametrize("argument", ["sample_weight", "frequencies"])
def test_rows_of_zero_weight_are_as_if_deleted(argument, method):
    kept = COUNTS > 0
    with_zeros = qmode.fit(X, np.where(kept, Y, np.nan), **{argument: COUNTS})
    without = qmode.fit(X[kept], Y[kept], **{argument: COUNTS[kept]})
    assert_same(inference(with_zeros, POINTS, method), inference(without, POINTS, method))
    assert f"{np.sum(~kept)} dropped for zero weight" in repr(with_zeros)


def survey(seed, n):
    """A sample from `line` that takes high responses a hundred times as often as low ones."""
    x, y = line(seed, n)
    chance = np.clip(10 ** ((y - 4) / 2), 0.01, 1)
    taken = np.random.default_rng([seed, 1]).uniform(size=n) < chance
    return x[taken], y[taken], 1 / chance[taken]


@both_methods
def test_survey_weights_that_depend_on_y_give_the_mode_of_the_population(method):
    weighted, unweighted, covered = [], [], []
    for seed in range(20):
        x, y, weights = survey(seed, 2000)
        with recorded():
            fit = qmode.fit(x, y, sample_weight=weights)
            boot = fit.bootstrap([0.5], method=method, n_resamples=39, rng=seed)
            unweighted.append(qmode.fit(x, y).predict([0.5]))
        low, high = boot.confidence_interval()
        weighted.append(boot.estimate)
        covered.append(low[0] <= 2.5 <= high[0])
    assert np.mean(weighted) == pytest.approx(2.5, abs=0.25)
    assert np.mean(unweighted) > 3.2
    assert np.mean(covered) >= 0.8


def test_copies_of_a_row_in_one_cluster_add_no_precision():
    rows = np.repeat(np.arange(len(Y)), 9)
    once, copied = qmode.fit(X, Y, bandwidth=0.3), qmode.fit(X[rows], Y[rows], bandwidth=0.3)
    expected = once.bootstrap(POINTS, cluster=np.arange(len(Y)), **RESAMPLE)
    with recorded():
        by_cluster = copied.bootstrap(POINTS, cluster=rows, **RESAMPLE)
    assert_same(by_cluster.replicates, expected.replicates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": np.zeros(400)}, "cluster puts every row in one cluster"),
        ({"cluster": np.r_[np.arange(399), np.nan]}, "cluster has a missing label in row 399"),
        ({"cluster": ["a", None, "b", "c"] * 100}, "cluster has a missing label in row 1"),
        ({"cluster": np.arange(399)}, "cluster has length 399"),
        ({"cluster": np.arange(400), "method": "linear"}, "pass method='nonparametric'"),
    ],
)
def test_clusters_that_cannot_be_resampled_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        qmode.fit(X, Y).bootstrap(POINTS, **RESAMPLE | options)


def test_fewer_than_thirty_clusters_give_a_warning():
    fit = qmode.fit(X, Y)
    fit.bootstrap(POINTS, cluster=np.arange(400) % 30, **RESAMPLE)
    with pytest.warns(qmode.SmallSampleWarning, match="only 29 clusters"):
        fit.bootstrap(POINTS, cluster=np.arange(400) % 29, **RESAMPLE)
