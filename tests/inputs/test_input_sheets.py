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


@pytest.mark.parametrize(
    ("levels", "shares"),
    [
        ([0, 5, 50], [0.6, 0.25, 0.15]),
        ([0, 1, 1000], [0.6, 0.3, 0.1]),
        ([12, 24, 36, 360], [0.3, 0.3, 0.3, 0.1]),
        ([0, 38, 40, 42], [0.1, 0.2, 0.5, 0.2]),
        ([94, 95, 96, 97, 98, 99], None),
    ],
)
def test_a_far_level_of_a_discrete_covariate_draws_no_warning(levels, shares, flats):
    flats["level"] = np.random.default_rng(0).choice(levels, 400, p=shares)
    assert not said("rent ~ area + level", flats)


@pytest.mark.parametrize("share", [0.01, 0.25, 0.6])
@pytest.mark.parametrize("codes", [[-9999], [-9996, -9997, -9998, -9999], [99999]])
@pytest.mark.parametrize("is_discrete", [False, True])
def test_codes_are_named_however_many_rows_hold_them(is_discrete, codes, share, flats):
    flats["area"] //= 40 if is_discrete else 1
    flats.loc[: 400 * share - 1, "area"] = np.resize(codes, int(400 * share))
    assert f"as far out in {400 * share - 1:.0f} more" in said("rent ~ area", flats)


def test_a_covariate_that_is_mostly_zero_seldom_warns():
    rng = np.random.default_rng(0)
    amounts = (rng.random((40, 100)) < 0.1) * rng.exponential(size=(40, 100))
    assert sum("take over" in said("y ~ x", {"x": x, "y": rng.random(100)}) for x in amounts) <= 1


def test_zeros_among_a_few_years_and_a_typo_among_a_few_counts_are_named(flats):
    flats["year"] = np.resize([0, *range(2015, 2024)], 400)
    flats["rooms"] = [444, *np.resize([1, 2, 3], 399)]
    assert "'year' is 0 in row 0" in said("rent ~ year", flats)
    assert "'rooms' is 444 in row 0" in said("rent ~ rooms", flats)


@pytest.mark.parametrize("n_groups", [2, 4, 10, 30])
@pytest.mark.parametrize("has_total", [False, True])
def test_rows_of_subtotals_are_named(has_total, n_groups, flats):
    numbers = flats[["area", "rent"]]
    sums = [numbers.groupby(np.arange(400) % n_groups).sum(), numbers.sum().to_frame().T]
    sheet = pd.concat([numbers, *sums[: 1 + has_total]], ignore_index=True)
    assert "subtotals" in said("rent ~ area", sheet)
    cut = said("rent ~ area", sheet[40:])  # the sums no longer match the rows
    if n_groups == 30 and not has_total:  # so many small subtotals pass for a population
        assert not cut
    else:
        assert "take over" in cut


@pytest.mark.parametrize("pattern", ["USD {}", "\u20b9{}", "R$ {},50", "Rs. {}", "1,2{:02}.5 kg"])
def test_money_and_measures_in_any_form_are_named(pattern, flats):
    flats["price"] = [pattern.format(row % 40) for row in range(400)]
    assert "'price' of data holds numbers with a unit" in said("rent ~ price", flats)


@pytest.mark.parametrize(
    "pattern",
    ["%A, %B %d, %Y", "%a, %d %b %Y %H:%M GMT", "%d%b%Y", "%Y-%b-%d", "%B %dth, %Y", "%c"],
)
def test_dates_in_words_are_named(pattern, flats):
    flats["listed"] = np.resize(pd.date_range("2023-01-04", periods=15).strftime(pattern), 400)
    assert "'listed' of data holds dates" in said("rent ~ listed", flats)


@pytest.mark.parametrize("pattern", ["Zone {}", "Q{}", "ID {}", "Market {}", "S{:02}"])
def test_numbered_labels_draw_no_warning(pattern, flats):
    assert not said("rent ~ kind", flats.assign(kind=[pattern.format(k % 15) for k in range(400)]))


@pytest.mark.parametrize("last", ["3+", ">2", "3 or more", "3-5"])
def test_counts_that_end_in_a_range_are_first_advised_to_be_categories(last, flats):
    message = said("rent ~ kids", flats.assign(kids=np.resize(["0", "1", "2", last], 400)))
    assert f"{last!r}. If they are meant as categories, write C(kids)" in message
    assert "na_values" not in message
