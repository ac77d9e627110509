"""Effects of chosen covariates, within groups and at chosen values."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import qmode


@pytest.fixture(scope="module")
def crossed(frame):
    """The slope of age is 0.5, but 0.8 in region c."""
    data = frame.assign(y=frame.y + 0.3 * frame.age * (frame.region == "c"))
    return qmode.fit_formula("y ~ age * region + own", data)


@pytest.mark.parametrize("at", ["typical", "average"])
def test_effects_by_group_find_and_test_each_groups_slope(crossed, at):
    effects = crossed.effects(variables=["age"], by="region", at=at, n_resamples=199, rng=0)
    assert effects.to_frame().region.tolist() == ["a", "b", "c"]
    assert_allclose(effects.estimate, [0.5, 0.5, 0.8], atol=0.08)
    pvalues = effects.difference("region").test().adjusted_pvalues
    assert pvalues[1] < 0.05 < pvalues[0]


def test_effects_at_chosen_values_are_differences_of_predictions(crossed):
    effects = crossed.effects(variables="own", at={"age": [30, 50], "region": "b"}, rng=0)
    modes = crossed.predict(crossed.grid(age=[30, 50], own=[0, 1], region="b"))
    assert_allclose(effects.estimate, modes[1::2] - modes[::2])


def test_a_forest_by_group_has_a_colour_for_each(crossed):
    effects = crossed.effects(by="region", rng=0)
    ax = effects.plot(by="region", ax=Figure().subplots())
    assert [t.get_text() for t in ax.get_legend().get_texts()] == [f"region={r}" for r in "abc"]
    assert_allclose(ax.lines[-1].get_xdata(), effects.estimate[2::3])


def test_warnings_name_the_covariate_and_the_case(crossed):
    with pytest.warns(qmode.QModeWarning) as caught:
        crossed.effects(variables="own", at={"age": 400}, rng=0)
    assert all("point " not in str(each.message).partition(".")[0] for each in caught)
    assert any("age=400" in str(w.message) and "effect of own" in str(w.message) for w in caught)


@pytest.mark.parametrize("argument", [{"variables": "hat"}, {"by": "hat"}, {"at": {"hat": 1}}])
def test_an_unknown_covariate_is_named_with_the_known_ones(crossed, argument):
    with pytest.raises(ValueError, match=r"'age'.*'hat'"):
        crossed.effects(**argument)


def test_the_plot_of_regions_draws_both_peaks_over_the_data():
    rng = np.random.default_rng(7)
    x = rng.random(3000)
    y = 2 * x + rng.normal(size=3000) + 9 * (rng.random(3000) < 0.4)
    ax = qmode.fit(x, y).plot_regions(ax=Figure().subplots())
    at, peaks = ax.lines[0].get_data()
    offsets = (peaks - 2 * at)[~np.isnan(at)]
    assert_allclose(offsets, 9 * (offsets > 4), atol=1)
    assert 0.4 < np.mean(offsets > 4) < 0.6
    assert_allclose(ax.collections[0].get_offsets(), np.c_[x, y])
