"""Two ways of asking about one fit give one answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qmode
from qmode._inference.results import Bootstrap, Caption, Errors, Margins, Shape, Uncertainty
from qmode._inputs import Table
from qmode._points import Rows

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


def firms():
    """A firm's age is the same in all of its rows, so the firms' intercepts absorb it."""
    rng = np.random.default_rng(1)
    firm, x = np.repeat(np.arange(24), 15), rng.normal(size=360)
    y = x + rng.normal(size=24)[firm] + rng.normal(size=360)
    return pd.DataFrame({"firm": firm, "age": rng.uniform(5, 50, 24)[firm], "x": x, "y": y})


@pytest.mark.parametrize("method", ["pivotal", "nonparametric"])
@pytest.mark.parametrize(
    ("start", "pooled", "digits"), [("1", False, 9), ("0", True, 9), ("1", True, 0)]
)
def test_a_covariate_that_groups_absorb_changes_no_coefficient(method, start, pooled, digits):
    data = firms().round({"y": digits})
    fit, without = (
        qmode.fit_formula(f"y ~ {start} + {terms} + C(firm)", data, pooled=pooled)
        for terms in ("age + x", "x")
    )
    options = {"method": method, "n_resamples": 99, "rng": 0}
    boot = fit.bootstrap_coefficients(0.43, **options)
    table = boot.to_frame().set_index("term")
    assert table.loc["age", ["estimate", "low", "high", "pvalue"]].tolist() == [0, 0, 0, 1]
    assert "The other columns fix 'age'" in str(boot)
    if digits:  # a rounded y has many optima
        assert_allclose(table.estimate, fit.process.coef(0.43), atol=1e-9)
        quantiles = boot.quantile(data.head(3)).estimate
        assert_allclose(quantiles, fit.process.quantile(data.head(3), 0.43))
    expected = without.bootstrap_coefficients(0.43, **options).standard_error
    assert np.median(table.standard_error.drop("age") / expected) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("n", "heap"), [(2000, 0), (2000, 0.3), (30_000, 0)])
def test_a_table_of_counts_is_checked_as_its_rows_are(n, heap):
    rng = np.random.default_rng(2)
    x, z = rng.poisson(4, n), rng.integers(0, 3, n)
    y = (x + z + rng.gamma(3, 2, n)).round(2 if heap else 0) * (rng.random(n) >= heap)
    rows = pd.DataFrame({"x": x, "z": z, "y": y})
    counts = rows.value_counts().reset_index()
    repeated, counted = (
        fit.check(rng=0).to_frame().set_index("along").sort_index()
        for fit in (
            qmode.fit_formula("y ~ x + z", rows),
            qmode.fit_formula("y ~ x + z", counts, frequencies="count"),
        )
    )
    assert_allclose(counted[["tau", "statistic"]], repeated[["tau", "statistic"]], rtol=1e-6)
    assert_allclose(counted.adjusted_pvalue, repeated.adjusted_pvalue, atol=0.08)


@pytest.mark.parametrize("shape", [Shape.PERCENTILE, Shape.REDRAWN])
@pytest.mark.parametrize("simultaneous", [False, True])
@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.99])
def test_lopsided_draws_give_intervals_that_hold_the_estimate_and_invert_the_test(
    shape, simultaneous, level
):
    draws = np.random.default_rng(3).normal([-6, -1, 0, 2.5, 6], size=(399, 5))
    margins = Margins(np.array([0, 0.3, 0, -0.2, 0.5]), np.zeros((2, 5)), np.zeros((0, 5)))
    uncertainty = Uncertainty(Errors.measured(draws), margins, shape)
    caption = Caption(Rows(Table({}, 5), {}), "y", "pivotal")
    result = Bootstrap(np.zeros(5), uncertainty, caption)
    low, high = result.bounds(level, simultaneous)[0]
    assert (low <= 0).all()
    assert (high >= 0).all()
    for null in np.arange(-40, 41) / 4:
        if simultaneous:
            pvalues = result.test(np.full(5, null), True, level)[1]
        else:
            pvalues = Bootstrap(np.full(5, -null), uncertainty, caption).pointwise_pvalues()
        assert_array_equal(pvalues <= 1 - level + 1e-9, (null < low) | (null > high))


@pytest.mark.parametrize("kind", ["plain", "weights", "clusters"])
def test_with_groups_default_draws_spread_as_resamples_do(kind):
    rng = np.random.default_rng(0)
    g, (a, b) = rng.integers(25, size=6000), rng.random((2, 6000))
    y = a + 2 * b + rng.normal(size=25)[g] + rng.gamma(4, size=6000)
    data = pd.DataFrame({"a": a, "b": b, "g": g, "y": y})
    weights = {"sample_weight": 1 + np.arange(6000) % 4} if kind == "weights" else {}
    options = {"cluster": np.arange(6000) // 4} if kind == "clusters" else {}
    fit = qmode.fit_formula("y ~ a + b + C(g)", data, **weights)
    points = fit.grid(g=range(8), a=[0.1, 0.9])
    ours, theirs = (
        fit.bootstrap(points, method=method, n_resamples=99, rng=0, **options)
        for method in ("pivotal", "nonparametric")
    )
    assert fit._model.design.groups is not None
    for view in (lambda boot: boot, lambda b: b.difference("a"), lambda b: b.difference("g")):
        ratios = view(ours).standard_error / view(theirs).standard_error
        assert np.median(ratios) == pytest.approx(1, abs=0.2)
