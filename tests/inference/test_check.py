"""The check that the quantiles are linear in the design. The study measures its size and power."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")


def simulate(seed, n=1500):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.random(n), "z": rng.random(n), "e": rng.gamma(4, size=n) / 2})
    return data.assign(w=rng.lognormal(0, 0.7, n), g=np.arange(n) % 30)


@pytest.mark.parametrize(
    ("response", "formula", "options"),
    [
        (lambda d: d.x + (1 + 9 * d.x) * d.e, "y ~ x + z", {}),
        (lambda d: (3 * d.x + d.e).round(), "y ~ x + z", {}),
        (lambda d: d.x + d.e, "y ~ x + z", {"sample_weight": "w"}),
        (lambda d: np.exp(d.x + d.e), "y ~ x + z", {"transform": "log"}),
        (lambda d: d.x + d.g % 4 + d.e, "y ~ x + C(g)", {}),
    ],
    ids=["unequal spreads", "rounded", "weighted", "transformed", "groups"],
)
def test_pvalues_of_a_right_model_are_spread_out(response, formula, options):
    fits = (
        qmode.fit_formula(formula, simulate(seed, 600).assign(y=response), **options)
        for seed in range(25)
    )
    pvalues = np.array([fit.check(n_resamples=99, rng=0).pvalue for fit in fits])
    assert (pvalues <= 0.05).sum() <= 4
    assert 0.3 < pvalues.mean() < 0.75


@pytest.mark.parametrize(
    ("response", "advice"),
    [
        (lambda d: 5 * (d.z - 0.5) ** 2 + d.e - 3, "s(z)"),
        (lambda d: 8 * d.x * d.z + d.e, "s(x, z)"),
        (lambda d: np.exp(d.x + d.z + d.e / 3), "transform='log'"),
    ],
)
def test_a_wrong_model_is_told_what_to_try(response, advice):
    fit = qmode.fit_formula("y ~ x + z", simulate(0).assign(y=response))
    check = fit.check(rng=0)
    assert check.pvalue < 0.01
    assert advice in repr(check)
    assert advice in fit.summary(n_resamples=39, rng=0)


def test_copies_of_rows_mislead_the_check_unless_they_are_clusters():
    rejections = np.zeros(2)
    for seed in range(12):
        data = simulate(seed, 200).loc[np.arange(200).repeat(8)].reset_index()
        fit = qmode.fit_formula("e ~ x + z", data)
        rejections += [fit.check(rng=0, cluster=c).pvalue <= 0.05 for c in (None, "index")]
    assert rejections[0] >= 10
    assert rejections[1] <= 2


def test_a_model_that_fits_every_case_freely_has_nothing_to_check():
    check = qmode.fit_formula("e ~ C(g % 3)", simulate(0).assign(g=lambda d: d.g % 3)).check(rng=0)
    assert check.pvalue == 1
    assert "Nothing could be tested" in repr(check)


def test_a_right_model_with_four_rows_to_a_group_is_seldom_rejected():
    def pvalue(seed):
        data = simulate(seed, 800).assign(g=np.arange(800) % 200)
        fit = qmode.fit_formula("y ~ x + C(g)", data.assign(y=data.x + np.sin(data.g) + data.e))
        return fit.check(n_resamples=99, rng=seed).pvalue

    assert np.mean([pvalue(seed) <= 0.1 for seed in range(100)]) < 0.15


def test_repeated_rows_are_checked_as_their_frequencies_are():
    data = simulate(0, 400).assign(y=lambda d: d.e + 20 * (d.x - 0.5) ** 2, count=4)
    counted = qmode.fit_formula("y ~ x + C(g)", data, frequencies="count")
    repeated = qmode.fit_formula("y ~ x + C(g)", data.loc[data.index.repeat(4)])
    assert repeated.check(rng=0).pvalue == counted.check(rng=0).pvalue == 0.001


def bowl(depth, n=4000):
    return simulate(1, n).assign(y=lambda d: depth * (d.x - 0.5) ** 2 + d.z + d.e)


def test_the_shift_is_the_error_that_the_modes_pass_at_one_row_in_twenty():
    data = bowl(16).assign(z=lambda d: d.x + d.z / 3)
    data["y"] = 16 * (data.x - 0.5) ** 2 + data.z + data.e
    fit = qmode.fit_formula("y ~ x + z", data)
    errors = fit.predict(data[:500]) - (data.y - data.e + 1.5)[:500]
    check = fit.check(rng=0)
    assert check.shift == pytest.approx(np.quantile(np.abs(errors), 0.95), rel=1 / 3)
    along = check.to_frame().set_index("along")["shift"]
    assert along["x"] > 4 * along["z"]


def test_a_right_model_has_no_shift():
    assert qmode.fit_formula("y ~ x + z", bowl(0)).check(rng=0).shift == 0


def test_a_misfit_in_the_far_tail_is_too_small_to_matter():
    data = simulate(2, 5000)
    data["y"] = data.e + 30 * (data.x - 0.5) ** 2 * np.maximum(data.e - 2.8, 0)
    check = qmode.fit_formula("y ~ x", data).check(rng=0)
    assert check.pvalue < 0.01
    assert "too small to matter" in repr(check)
    assert "Try" not in repr(check)


def test_a_pickled_check_plots_the_true_bend():
    check = pickle.loads(pickle.dumps(qmode.fit_formula("y ~ x + z", bowl(16)).check(rng=0)))
    ax = Figure().subplots()
    assert check.plot(ax=ax) is ax
    assert ax.get_xlabel() == "x"
    x, shift = ax.lines[0].get_data()
    assert np.ptp(shift - 16 * (x - 0.5) ** 2) < 0.6
    with pytest.raises(TypeError, match="matplotlib Axes"):
        check.plot(ax="left")


def test_a_check_from_before_shifts_prints_and_refuses_to_plot():
    stored = Path(__file__).parents[1] / "stored" / "objects-5.pickle"
    check, _ = pickle.loads(stored.read_bytes())["check"]
    assert np.isnan(check.shift)
    assert "p-value" in repr(check)
    with pytest.raises(ValueError, match="on the fit again"):
        check.plot()


def test_a_check_says_when_it_has_not_looked_along_every_covariate():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 61))
    y = 3 * X[:, -1] ** 2 + rng.normal(size=1500)
    assert "first 60 of the 61 covariates" in str(qmode.fit(X, y).check(rng=0))
    assert "misfits most along x0" in str(qmode.fit(X[:, ::-1], y).check(rng=0))
