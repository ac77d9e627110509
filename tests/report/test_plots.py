import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import qmode


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_curve_shows_each_groups_modes_band_median_and_rows(boot, fit, frame, ax):
    assert boot.plot("age", by="region", simultaneous=True, data=True, median=True, ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "Mode of y")
    assert legend(ax) == ["region=a", "region=b", "region=c", "median"]
    assert_allclose(ax.lines[2].get_xydata(), np.c_[[30, 40, 50], boot.estimate[1::3]])
    medians = fit.process.quantile(fit.grid(age=[30, 40, 50], region="b"), 0.5)
    assert_allclose(ax.lines[3].get_ydata(), medians)
    low, high = boot.confidence_interval(simultaneous=True)
    assert set(ax.collections[1].get_paths()[0].vertices[:, 1]) == {*low[1::3], *high[1::3]}
    assert_allclose(ax.collections[-1].get_offsets(), frame[["age", "y"]])


def test_curves_split_by_whatever_varies_and_categories_get_ticks(boot, ax):
    boot.plot("region", ax=ax)
    assert legend(ax) == ["age=30", "age=40", "age=50"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", "c"]


def test_a_forest_plot_has_a_labelled_interval_for_each_row(fit, ax):
    effects = fit.effects(rng=0)
    assert effects.plot(level=0.9, ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == effects.labels
    ends = np.array(ax.collections[0].get_segments())[:, :, 0].T
    assert_allclose(ends, tuple(effects.confidence_interval(0.9)))


def test_coefficients_are_drawn_against_tau(fit, ax):
    assert fit.process.plot(ax=ax) is ax
    assert legend(ax) == list(fit.process.names[1:])
    tau, values = ax.lines[0].get_data()
    assert_allclose(values, fit.process.coef(tau)[:, 1])


@pytest.mark.parametrize("rearrange", [False, True])
def test_the_diagnostic_marks_the_minimum_of_the_sparsity_that_it_draws(line, rearrange):
    fit, axes = qmode.fit(*line, rearrange=rearrange), Figure().subplots(1, 3)
    assert fit.plot_diagnostic([0.3], ax=axes) is axes
    curve, mark = (drawn.get_xydata() for drawn in axes[1].lines)
    assert_allclose(curve[curve[:, 1].argmin()], mark[0], rtol=0.02)
    y, density = axes[2].lines[0].get_data()
    assert_allclose(density, fit.density([0.3], y)[0])


def test_labels_with_dollars_and_underscores_are_drawn_as_typed(frame):
    """Read as mathematics, these labels would make drawing fail."""
    data = frame.rename(columns={"age": r"$\age$", "region": "_r", "y": r"$\y$"})
    data["_r"] = data["_r"].map({"a": r"$\no$", "b": "<b>", "c": "$5"})
    fit = qmode.fit(data[[r"$\age$"]], data[r"$\y$"])
    grouped = qmode.fit_formula("y ~ _r + age", data.assign(y=frame.y, age=frame.age))
    boot = grouped.bootstrap(grouped.grid(age=[30, 40], _r=[r"$\no$", "<b>", "$5"]), rng=0)
    figure = Figure()
    axes = figure.subplots(1, 8)
    boot.plot("age", ax=axes[0])
    boot.plot("_r", ax=axes[1])
    boot.plot(ax=axes[2])
    fit.process.plot(ax=axes[3])
    fit.bootstrap([30, 40, 50], rng=0).plot(0, ax=axes[4])
    fit.plot_diagnostic(ax=axes[5:])
    figure.draw_without_rendering()
    assert legend(axes[0]) == [r"_r=\$\no\$", "_r=<b>", r"_r=\$5"]


def test_plots_that_would_mislead_are_refused(boot, fit, frame, ax):
    with pytest.raises(ValueError, match="not contrasts"):
        boot.difference("region").plot("age", data=True, ax=ax)
    with pytest.raises(ValueError, match="would make 2 curves"):
        fit.bootstrap(fit.grid(age=[30, 40]).assign(own=[0, 1]), rng=0).plot("age", ax=ax)
    with pytest.raises(ValueError, match="one point"):
        fit.plot_diagnostic(fit.grid(age=[30, 40]))
    with pytest.raises(ValueError, match="names must be"):
        fit.process.plot("height", ax=ax)
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        boot.plot(ax=np.array([ax, ax]))


@pytest.fixture
def new_figures(monkeypatch):
    """Figures as qmode makes them, but without pyplot."""
    monkeypatch.setattr(
        "qmode._report.plots.style.new_axes",
        lambda _, size: Figure(size, layout="constrained").subplots(),
    )


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.usefixtures("new_figures")
@pytest.mark.parametrize("n_levels", [3, 25])
def test_a_forest_by_groups_tells_each_apart_and_hides_nothing(n_levels, frame):
    name = "the_age_of_the_head_of_the_household_at_the_first_interview"
    data = frame.assign(g=[f"group {k % n_levels}" for k in frame.index], **{name: frame.age})
    effects = qmode.fit_formula(f"y ~ {name} + g", data).effects(by="g", n_resamples=99, rng=0)
    ax = effects.plot(by="g")
    ax.figure.draw_without_rendering()
    if n_levels == 3:
        assert legend(ax) == ["g=group 0", "g=group 1", "g=group 2"]
        assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)
    else:
        assert [label.get_text() for label in ax.get_yticklabels()] == effects.labels
    assert ax.title.get_window_extent().x1 <= ax.figure.bbox.x1
    assert ax.bbox.width > 3 * ax.figure.dpi


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_a_median_that_censoring_hides_is_left_out_of_the_legend_with_a_warning(ax):
    rng = np.random.default_rng(0)
    x, t = rng.random(400), rng.gamma(2, size=400)
    event = np.arange(400) % 4 == 0
    fit = qmode.fit(x, np.where(event, t, 20), event=event)
    boot = fit.bootstrap([0.2, 0.5, 0.8], n_resamples=39, rng=0)
    with pytest.warns(qmode.BoundaryWarning, match="Censoring hides the median"):
        boot.plot("x0", median=True, ax=ax)
    assert legend(ax) == ["mode"]
    assert len(ax.lines) == 1
