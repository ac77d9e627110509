"""Spreadsheets as people save them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import qmode
from qmode.sklearn import ModalRegressor

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


def test_a_table_of_modes_can_keep_the_row_labels_of_its_points():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(0, 10, 500)})
    data["y"] = data.x + rng.gamma(3, 1, 500)
    fit, points = qmode.fit_formula("y ~ x", data), data.sort_values("x")
    points["mode"] = fit.modes(points).to_frame(keep_index=True)["estimate"]
    assert points["mode"].to_numpy() == pytest.approx(fit.predict(points))


@pytest.fixture
def flats():
    rng = np.random.default_rng(0)
    area, town = rng.uniform(25, 140, 400), rng.choice(["Aston", "Barrow", "Colne"], 400)
    return pd.DataFrame({"area": area, "town": town, "rent": 9 * area + rng.gamma(4, 90, 400)})


def said(formula, data):
    """All that qmode warns or raises during the fit."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            qmode.fit_formula(formula, data)
        except ValueError as error:
            return str(error)
    return " ".join(str(each.message) for each in caught)


def test_a_row_of_totals_that_takes_over_the_fit_is_named(flats):
    assert not said("rent ~ area", flats)
    flats.loc[400] = [flats.area.sum(), "Total", flats.rent.sum()]
    assert "400" in said("rent ~ area", flats)


@pytest.mark.parametrize("spelling", ["BARROW", "Barrow.", " "])
def test_a_level_that_is_blank_or_another_in_disguise_is_named(spelling, flats):
    assert not said("rent ~ area + town", flats)
    flats.loc[:60, "town"] = spelling
    assert "town" in said("rent ~ area + town", flats)


@pytest.mark.parametrize("pattern", ["2024-03-{:02}", "{} m2"])
def test_dates_and_measures_saved_as_text_do_not_silently_become_categories(pattern, flats):
    flats["listed"] = [pattern.format(1 + row % 28) for row in range(400)]
    assert "listed" in said("rent ~ area + listed", flats)


def test_dates_saved_as_text_are_called_dates(flats):
    flats["listed"] = pd.date_range("2023-01-01", periods=400).strftime("%d.%m.%Y")
    assert "date" in said("rent ~ area + listed", flats)


def test_the_advice_on_separators_holds_when_some_values_are_under_a_thousand(flats):
    swap = str.maketrans(",.", ".,")
    flats["rent"] = [f"{rent:,.2f}".translate(swap) for rent in flats.rent]
    assert "thousands=" in said("rent ~ area", flats)


WAYS_IN = {
    "fit": lambda data: qmode.fit(data[["area"]], data.rent),
    "formula": lambda data: qmode.fit_formula("rent ~ area", data),
    "regressor": lambda data: ModalRegressor().fit(data[["area"]], data.rent),
}


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("codes", [[-9999], [9999] * 3, [998, 999, 999] * 4])
def test_a_code_for_missing_values_is_named_by_every_way_in(way, codes, flats):
    flats.loc[7 : 6 + len(codes), "area"] = codes
    with pytest.warns(qmode.QModeWarning, match=r"'area' is .* in row [78]\b"):
        WAYS_IN[way](flats)


@pytest.mark.parametrize("way", WAYS_IN)
def test_numbers_saved_as_text_are_explained_by_every_way_in(way, flats):
    flats["area"] = [f"{area:.1f}".replace(".", ",") for area in flats.area]
    with pytest.raises(ValueError, match=r"'area'.*decimal comma"):
        WAYS_IN[way](flats)


def test_a_merely_skewed_covariate_seldom_warns():
    rng, count = np.random.default_rng(0), 0
    for _ in range(50):
        n = rng.choice([100, 2000])
        skewed = (rng.lognormal(0, 2, n), rng.pareto(1.2, n), rng.standard_t(2, n))
        sparse = (rng.poisson(0.2, n), rng.choice([0, 1, 10, 100], n), rng.geometric(0.1, n) ** 2)
        for x in skewed + sparse:
            count += "take over" in said("y ~ x", {"x": x, "y": rng.normal(size=n)})
    assert count <= 2


@pytest.mark.parametrize(
    "levels", [["A+", "A-", "A"], ["<5", ">5", "x"], ["C", "C++", "C#"], ["5 mg", "10 mg", "none"]]
)
def test_levels_that_really_differ_draw_no_warning(levels, flats):
    assert not said("rent ~ area + kind", flats.assign(kind=np.resize(levels, 400)))
