"""Models with an intercept for each of many groups, against HiGHS and the dense solver."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solver_oracles import assert_matches_highs, with_intercept

import qmode
from qmode._inputs.formulas import design
from qmode._solution import grouping

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

TAUS = np.array([0.013, 0.2718, 0.5001, 0.777, 0.991])


def panel(n=1500, n_groups=30, seed=0):
    rng = np.random.default_rng(seed)
    g, (a, b) = rng.integers(n_groups, size=n), rng.random((2, n))
    y = a + 2 * b + rng.normal(size=n_groups)[g] + rng.gamma(4, size=n)
    return pd.DataFrame({"a": a, "b": b, "k": rng.choice(["u", "v"], n), "g": g, "y": y})


def has_groups(fit):
    return fit._model.design.groups is not None


@pytest.fixture(scope="module")
def data():
    return panel()


@pytest.fixture
def both(monkeypatch):
    """Makes a fit twice: as usual, and with a column for each group."""

    def make(fitter, *arguments, **options):
        usual = fitter(*arguments, **options)
        with monkeypatch.context() as patch:
            for module in (grouping, design):
                patch.setattr(module, "FEWEST_GROUPS", 10**6)
            dense = fitter(*arguments, **options)
        assert not has_groups(dense)
        return usual, dense

    return make


RESPONSES = {
    "continuous": lambda y: y,
    "whole numbers": np.round,
    "a heap at zero": lambda y: y * (y > np.median(y)),
    "top-coded": lambda y: np.minimum(y, 5),
    "far from zero": lambda y: y + 1e4,
}


@pytest.mark.parametrize("kind", RESPONSES)
@pytest.mark.parametrize("covariates", [[], ["a", "b"], ["whole"]], ids=str)
def test_the_process_is_exact(kind, covariates):
    data = panel(400, 24).assign(whole=lambda frame: np.floor(4 * frame.a))
    X, y = np.c_[data[covariates], np.eye(24)[data.g, 1:]], RESPONSES[kind](data.y.to_numpy())
    weights = 1.0 + np.arange(400) % 3
    process = qmode.quantile_process(X, y, sample_weight=weights)
    assert process._path.coordinates.centring is not None
    assert_matches_highs(process, with_intercept(X), y, weights)


@pytest.mark.parametrize(
    ("formula", "grouped"),
    [
        ("y ~ a + b + C(g)", True),
        ("y ~ C(g) + k * a", True),
        ("y ~ 0 + C(g) + a + k", True),
        ("y ~ a + C(g, contr.treatment(base=7))", True),
        ("y ~ 0 + k + C(g) + a", False),
        ("y ~ a + C(g, contr.sum)", False),
    ],
)
def test_a_formula_gives_the_names_coefficients_and_modes_of_its_dummies(
    formula, grouped, data, both
):
    usual, dense = both(qmode.fit_formula, formula, data)
    assert has_groups(usual) == grouped
    assert usual.process.names == dense.process.names
    assert_allclose(usual.process.coef(TAUS), dense.process.coef(TAUS), atol=1e-9)
    # With a further dummy, the optimum of a step or two may not be unique.
    slack = 1e-4 if " k" in formula else 1e-6
    assert_allclose(usual.predict(data[:60]), dense.predict(data[:60]), atol=slack)


def test_everything_at_a_point_agrees_with_the_dense_fit(data, both):
    weights, points = 1 + np.arange(len(data)) % 4, data[:8]
    fits = both(qmode.fit_formula, "y ~ a + b + C(g)", data, sample_weight=weights, rearrange=True)
    for ask in (
        lambda fit: fit.modes(points).to_frame().select_dtypes("number"),
        lambda fit: fit.density(points, [3, 5]),
        lambda fit: tuple(fit.prediction_interval(points)),
        lambda fit: fit.process.quantile(points, TAUS),
        lambda fit: fit.process.smooth(points, TAUS, 0.2, derivative=1),
        lambda fit: fit.process.coefficients[::50],
        lambda fit: tuple(fit.gumbel_interval(points)),
        lambda fit: fit.bootstrap(points, method="linear", n_resamples=9, rng=0).replicates,
        lambda fit: pickle.loads(pickle.dumps(fit)).predict(points),
    ):
        assert_allclose(*map(ask, fits), atol=1e-6)


@pytest.mark.parametrize("cluster", [None, np.arange(1500) // 5])
def test_resamples_are_those_of_the_dense_fit(data, both, cluster):
    options = {"method": "nonparametric", "n_resamples": 20, "rng": 0, "cluster": cluster}
    fits = both(qmode.fit_formula, "y ~ a + b + C(g)", data)
    ours, theirs = (fit.bootstrap(data[:5], **options).replicates for fit in fits)
    assert np.mean(np.abs(ours - theirs) < 1e-6) > 0.95  # a resample's optimum may not be unique


def test_a_group_of_one_row_fails_only_its_own_resamples(data):
    fit = qmode.fit_formula("y ~ a + C(g)", pd.concat([data, data[:1].assign(g=99)]))
    boot = fit.bootstrap({"a": 0.5, "g": [3, 99]}, method="nonparametric", n_resamples=40, rng=0)
    assert boot.n_failed[0] == 0 < boot.n_failed[1]


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_full_set_of_dummies_in_an_array_is_recognised(data, both, fit_intercept):
    X = np.c_[data.a, np.eye(30)[data.g], data.k == "u"]
    usual, dense = both(qmode.fit, X, data.y, fit_intercept=fit_intercept)
    assert has_groups(usual)
    assert_allclose(usual.process.coef(TAUS), dense.process.coef(TAUS), atol=1e-9)
    between = X[:9].reshape(3, 3, -1).mean(axis=1)  # these points are in no one group
    assert_allclose(usual.predict(between), dense.predict(between), atol=1e-6)
    quantiles = [fit.process.quantile(between, TAUS) for fit in (usual, dense)]
    assert_allclose(*quantiles, atol=1e-9)


def test_a_covariate_that_is_constant_in_each_group_is_dropped_and_named(data):
    data = data.assign(size=1e6 + 0.1 * data.g)
    with pytest.warns(qmode.CollinearityWarning, match="'size'"):
        fit = qmode.fit_formula("y ~ a + size + C(g)", data)
    assert_allclose(
        fit.predict(data[:5]), qmode.fit_formula("y ~ a + C(g)", data).predict(data[:5])
    )
    with pytest.raises(ValueError, match="cannot be estimated"):
        fit.predict(data[:5].assign(size=0))


def test_a_narrow_range_is_a_part_of_the_whole_process(data):
    X = np.c_[data.a, np.eye(30)[data.g, 1:]]
    whole, part = (qmode.quantile_process(X, data.y, tau_range=r) for r in ((0, 1), (0.25, 0.3)))
    assert_array_equal(part.breakpoints[[0, -1]], [0.25, 0.3])
    assert_allclose(part.coef([0.25, 0.2718]), whole.coef([0.25 + 1e-12, 0.2718]))


def test_wild_responses_leave_the_slopes_alone(data):
    wild = data.y.mask(np.arange(1500) % 150 == 0, 1e9).mask(np.arange(1500) % 150 == 1, -1e9)
    clean, spoilt = (qmode.fit_formula("y ~ a + C(g)", d) for d in (data, data.assign(y=wild)))
    assert has_groups(spoilt)
    assert_allclose(spoilt.process.coef(0.5)[1], clean.process.coef(0.5)[1], atol=0.2)


def test_more_groups_than_there_could_be_columns_fit_and_bootstrap(tmp_path):
    data = panel(30_000, 2100)
    fit = qmode.fit_formula("y ~ a + b + C(g)", data)
    assert fit.process.coef(0.5)[1:3] == pytest.approx([1, 2], abs=0.15)
    first = fit.bootstrap(data[:3], n_resamples=20, rng=0, checkpoint=tmp_path / "run")
    longer = fit.bootstrap(data[:3], n_resamples=40, rng=0, checkpoint=tmp_path / "run", n_jobs=2)
    assert_array_equal(longer.replicates[:20], first.replicates)
    with pytest.raises(ValueError, match="linear bootstrap needs a column for each group"):
        fit.bootstrap(data[:3], method="linear")
