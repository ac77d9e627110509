"""Regions of highest density skip empty gaps, and make no islands in a smooth tail."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


def holds(region, y):
    return bool(((region[:, 0] <= y) & (y <= region[:, 1])).any())


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("share", "level"), [(0.08, 0.95), (0.03, 0.99), (0.01, 0.995), (0.01, 0.999), (0.001, 0.9995)]
)
def test_a_region_skips_the_gap_before_a_small_far_cluster(share, level, side):
    y = np.random.default_rng(0).normal(size=5000)
    y[: round(share * 5000)] += 30 * side
    (region,) = qmode.fit(None, y).prediction_region(None, level=level)
    assert len(region) == 2
    assert np.diff(region).sum() < 13
    assert np.mean([holds(region, each) for each in y]) == pytest.approx(level, abs=0.002)


@pytest.mark.parametrize("transform", [None, "log", "sqrt"])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("share", "level"), [(0.08, 0.95), (0.03, 0.99), (0.01, 0.998)])
def test_a_region_skips_a_gap_that_the_fitted_planes_cross(share, level, side, transform):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        x = rng.random(5000)
        y = 100 + 2 * x + rng.normal(size=5000) + 30 * side * (rng.random(5000) < share)
        regions = qmode.fit(x, y, transform=transform).prediction_region([0.25, 0.5], level=level)
        for region in regions:
            assert holds(region, 101)
            assert not holds(region, 101 + 15 * side)


def test_a_region_skips_the_gaps_on_both_sides_at_once():
    y = np.random.default_rng(0).normal(size=5000) + np.repeat([-30, 0, 30], [100, 4800, 100])
    (region,) = qmode.fit(None, y).prediction_region(None, level=0.99)
    assert region.mean(axis=1) == pytest.approx([-30, 0, 30], abs=1)


def test_a_far_heap_is_a_peak_with_an_interval_of_its_own():
    y = np.r_[np.zeros(400), np.random.default_rng(0).normal(20, 1, 1600)]
    fit = qmode.fit(None, y)
    assert sorted(fit.local_modes(None)[0]) == pytest.approx([0, 20], abs=0.4)
    assert not holds(fit.prediction_region(None, level=0.9)[0], 10)


@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(1), stats.t(3), stats.expon()])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_a_long_tail_makes_no_islands(law, level):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        x = rng.random(2000)
        fit = qmode.fit(x, x + law.rvs(2000, random_state=rng))
        (region,) = fit.prediction_region([0.4], level)
        assert_array_equal(region.T, tuple(fit.prediction_interval([0.4], level)))


@pytest.mark.parametrize("transform", [None, "log", "log1p", "sqrt", "logit"])
@pytest.mark.parametrize("level", [0.8, 0.999])
def test_a_constant_group_has_one_peak_and_one_interval(transform, level):
    data = {"g": np.repeat(["flat", "metered"], 300)}
    data["y"] = np.r_[np.full(300, 0.25), np.random.default_rng(0).beta(2, 4, size=300)]
    fit, flat = qmode.fit_formula("y ~ g", data, transform=transform), {"g": ["flat"]}
    assert fit.local_modes(flat)[0] == pytest.approx([0.25])
    assert fit.prediction_region(flat, level)[0] == pytest.approx(np.full((1, 2), 0.25))
