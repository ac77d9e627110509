"""A warning is given once, only for what matters, and with its true reason."""

import pickle
import warnings

import numpy as np
import pytest

import qmode


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def messages(call, *arguments, category=qmode.QModeWarning, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [str(each.message) for each in caught if issubclass(each.category, category)]


@pytest.mark.parametrize("pooled", [False, True])
def test_a_heap_is_said_once_by_a_fit_and_once_by_its_loaded_copy(rng, pooled):
    x, y = rng.random(2000), np.minimum(rng.normal(size=2000), 1.8)
    with pytest.warns(qmode.HeapingWarning, match="zero weight. If it is a top code"):
        fit = qmode.fit(x, y, pooled=pooled)
    for each, count in ((fit, 0), (pickle.loads(pickle.dumps(fit)), 1)):
        said = messages(each.predict, [0.5]) + messages(each.bootstrap, [0.5], rng=0)
        said += messages(each.effects, rng=0)
        assert sum("is heaped" in message for message in said) == count
        assert "HeapingWarning" in each.summary(rng=0)


@pytest.mark.parametrize("n", [150, 5000])
def test_ordinary_rounding_is_no_heap_but_a_favourite_value_is(rng, n):
    group = np.arange(n) % 3
    y = np.round(190 + 6 * group + 4 * rng.normal(size=n))
    fit = qmode.fit(group, y)
    assert not messages(fit.modes, [0, 1, 2], category=qmode.HeapingWarning)
    with pytest.warns(qmode.HeapingWarning, match="equals 200"):
        qmode.fit(group, np.where(np.arange(n) % 7, y, 200))


def test_the_limit_of_a_basin_is_not_blamed_on_epsilon(rng):
    y = np.r_[rng.normal(-12, 2, 2000), rng.exponential(size=3000)]
    (message,) = messages(qmode.fit(None, y).predict, category=qmode.BoundaryWarning)
    assert "limit of its basin" in message
    assert "epsilon" not in message


def test_a_mode_at_the_default_epsilon_suggests_the_automatic_one(rng):
    with pytest.warns(qmode.BoundaryWarning, match='epsilon="auto"'):
        qmode.fit(None, rng.lognormal(0, 2, 5000)).predict()


@pytest.mark.parametrize(
    ("n_early", "end", "reason"),
    [(5000, 7, "close to that end"), (1500, 25, "censoring hides 70%")],
)
def test_a_censored_mode_is_doubted_for_its_true_reason(rng, n_early, end, reason):
    y = np.r_[rng.gamma(9, size=n_early), 100 + rng.random(5000 - n_early)]
    fit = qmode.fit(None, y.clip(max=end), event=y < end)
    (message,) = messages(fit.predict, category=qmode.BoundaryWarning)
    assert reason in message
