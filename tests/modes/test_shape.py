import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import qmode

LOGNORMAL = stats.lognorm(0.8)


def fit_to(errors, seed=0, **options):
    x = np.random.default_rng(seed).random(len(errors))
    return qmode.fit(x, 2 * x + errors, **options)


def mixture(rng, centres, shares, n=2000):
    return rng.choice(centres, n, p=shares) + rng.normal(size=n)


def test_the_density_approaches_the_true_one():
    law, y = stats.gamma(4), np.linspace(0, 14, 50)
    density = fit_to(law.rvs(50_000, random_state=1)).density([0.25, 0.75], y)
    assert_allclose(density, [law.pdf(y - 0.5), law.pdf(y - 1.5)], atol=0.02)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_the_density_is_a_density_even_where_quantiles_cross(line):
    y = np.linspace(-200, 200, 1001)
    density = qmode.fit(*line).density([0.5, -3], y)
    assert (density >= 0).all()
    assert_allclose(integrate.simpson(density, x=y), 1, atol=1e-6)


@pytest.mark.parametrize(
    "law", [stats.norm(), LOGNORMAL, stats.t(2), stats.expon(), stats.uniform()]
)
def test_a_law_with_one_peak_gets_one(law):
    fits = [fit_to(law.rvs(2000, random_state=seed), seed + 99) for seed in range(20)]
    assert sum(len(fit.local_modes([0.5])[0]) == 1 for fit in fits) >= 19


def test_a_single_peak_is_reported_as_the_mode(line):
    fit = qmode.fit(*line)
    assert_array_equal(fit.local_modes([0.3, 0.6]), fit.predict([0.3, 0.6])[:, None])


@pytest.mark.parametrize(
    ("centres", "shares"),
    [
        ([6, 0], [0.65, 0.35]),
        ([0, 1e4], [0.8, 0.2]),
        ([0, 30], [0.6, 0.4]),
        ([7, 14, 0], [0.5, 0.3, 0.2]),
    ],
)
def test_the_peaks_of_a_mixture_come_highest_first(centres, shares):
    for seed in range(5):
        (peaks,) = fit_to(mixture(np.random.default_rng(seed), centres, shares), 9).local_modes(
            [0.5]
        )
        assert_allclose(peaks, np.add(centres, 1), atol=0.9)


def test_a_prediction_interval_is_the_shortest_that_holds_its_share():
    def length(start):
        return LOGNORMAL.ppf(start + 0.8) - LOGNORMAL.ppf(start)

    shortest = optimize.minimize_scalar(length, bounds=(0, 0.2)).fun
    low, high = fit_to(LOGNORMAL.rvs(50_000, random_state=1)).prediction_interval([0.5])
    assert LOGNORMAL.cdf(high - 1) - LOGNORMAL.cdf(low - 1) == pytest.approx(0.8, abs=0.01)
    assert high - low == pytest.approx(shortest, rel=0.03)
    assert high - low < 0.85 * length(0.1)


def test_bad_arguments_are_named(line):
    fit = qmode.fit(*line)
    with pytest.raises(ValueError, match="y must be 1-D"):
        fit.density([0.5], np.ones((2, 2)))
    with pytest.raises(ValueError, match="level must be"):
        fit.prediction_interval([0.5], 80)


@pytest.mark.parametrize("level", [0.9999, 0.001])
def test_an_extreme_prediction_level_is_met(level):
    y = np.random.default_rng(0).lognormal(0, 1, 100_000)
    low, high = qmode.fit(None, y).prediction_interval(None, level)
    assert np.mean((low <= y) & (y <= high)) == pytest.approx(level, abs=3e-5)


def test_a_prediction_level_beyond_the_data_warns():
    with pytest.warns(qmode.SmallSampleWarning, match="more than the data can show"):
        qmode.fit(None, np.random.default_rng(0).normal(size=300)).prediction_interval(None, 0.999)
