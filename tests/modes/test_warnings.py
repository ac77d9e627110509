"""A warning is given once, only for what matters, and with its true reason."""

import pickle
import warnings
from functools import partial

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


def small_sample(call, *arguments, **options):
    options |= {"n_resamples": 39, "rng": 0, "category": qmode.SmallSampleWarning}
    return " ".join(messages(call, *arguments, **options))


@pytest.mark.parametrize(
    "options", [{"variables": "g"}, {"variables": "x", "by": "g"}, {"at": "average"}]
)
def test_effects_name_each_rare_level(rng, options):
    x, g = rng.random(120), np.array(["a", "b"] * 58 + ["few", "few", "fewer", "few"])
    fit = qmode.fit_formula("y ~ x + g", {"x": x, "g": g, "y": x + rng.gamma(4, size=120)})
    text = small_sample(fit.effects, **options)
    assert "g=few " in text
    assert "g=fewer " in text


def test_too_many_coefficients_are_not_blamed_on_tau(rng):
    fit = qmode.fit(rng.random((100, 19)), rng.normal(size=100))
    for tau in (0.5, 0.1):
        text = small_sample(fit.bootstrap_coefficients, tau)
        assert "intervals of 20 coefficients" in text
        assert "central" not in text


def test_a_median_at_the_end_of_a_censored_process_is_not_called_extreme(rng):
    t = rng.gamma(3, size=300)
    limit = np.quantile(t, 0.52)
    fit = qmode.fit(np.empty((300, 0)), np.minimum(t, limit), event=t < limit)
    text = small_sample(fit.bootstrap_coefficients, 0.5)
    assert text.startswith("Censoring leaves too few events above tau=0.5")


@pytest.mark.parametrize(
    ("term", "is_curved"),
    [("x", False), ("I(abs(x))", False), ("s(x, df=3)", True), ("bs(x, df=4)", True)],
)
def test_only_a_model_without_curves_is_advised_to_have_them(rng, term, is_curved):
    x, z = rng.random((2, 400))
    data = {"x": x, "z": z, "y": np.exp(x + 2 * z + (1.1 - z) * rng.normal(size=400))}
    fit, far = qmode.fit_formula(f"y ~ {term} + z", data, transform="log"), {"x": 0.5, "z": 6}
    for category, advice in ((qmode.CrossingWarning, "s(x)"), (qmode.RangeWarning, "smooth=True")):
        (text,) = messages(fit.modes, far, category=category)
        assert (advice in text) != is_curved
        assert ("degrees of freedom" in text) == is_curved


def test_a_censored_quantile_far_beyond_all_follow_up_warns():
    """Three in five never have the event, and are followed to the same day."""
    rng = np.random.default_rng(0)
    x, times = rng.random(400), rng.gamma(2, size=400)
    event = rng.random(400) < 0.4
    fit = qmode.fit(x, np.where(event, times, 20), event=event)
    assert fit.quantile([0.5], 0.3)[0] < 20
    with pytest.warns(qmode.RangeWarning, match="beyond 20, the longest"):
        fit.quantile([0.5], 0.5)


@pytest.mark.parametrize("transform", [None, "log"])
def test_censored_coefficients_warn_from_the_tau_that_is_beyond_follow_up(transform):
    """Half never have the event, so no median is reached in the ten years of follow-up."""
    rng = np.random.default_rng(0)
    x, limits = rng.random(1500), rng.uniform(5, 10, 1500)
    times = np.where(rng.random(1500) < 0.5, np.exp(2 * x + rng.normal(size=1500)), np.inf)
    fit = qmode.fit(x, np.minimum(times, limits), event=times < limits, transform=transform)
    options = {"n_resamples": 19, "rng": 0, "category": qmode.RangeWarning}
    assert not messages(fit.bootstrap_coefficients, [0.1, 0.3], **options)
    (text,) = messages(fit.bootstrap_coefficients, [0.52, 0.1], **options)
    share = np.mean(fit.process.quantile(x, 0.52) > (np.log if transform else float)(15))
    assert text.startswith(f"At tau=0.52, the quantiles of {share:.0%} of the rows")


@pytest.mark.parametrize("pooled", [False, True])
def test_a_censored_mode_far_beyond_all_follow_up_warns(pooled):
    """Follow-up ends at 8. The mode is 0.85 exp(3 x): 2.1 and 16.6 at the two points."""
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    times = np.exp(3 * x + 0.4 * rng.normal(size=1500))
    fit = qmode.fit(x, np.minimum(times, 8), event=times < 8, transform="log", pooled=pooled)
    bootstrap = partial(fit.bootstrap, n_resamples=19, rng=0)
    for call in (fit.predict, fit.modes, bootstrap):
        (text,) = messages(call, [0.3, 0.99], category=qmode.RangeWarning)
        assert "far beyond 8, the longest that any row was followed, at point 1 " in text
