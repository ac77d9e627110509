"""Slips in stating which rows are censored, and for how long they were followed."""

import numpy as np
import pytest

import qmode

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")


@pytest.fixture
def patients():
    rng, n = np.random.default_rng(0), 300
    death, end = rng.gamma(4, 2.5, n), rng.uniform(2, 25, n)
    columns = {"age": rng.random(n), "arm": np.tile(["a", "b", "c"], n // 3)}
    return pd.DataFrame(columns | {"days": np.minimum(death, end), "died": 1.0 * (death <= end)})


def fit(patients, formula="days ~ age", **options):
    return qmode.fit_formula(formula, patients, event="died", **options)


@pytest.mark.parametrize("step", [1, 2])
def test_censored_rows_that_are_dropped_for_lack_of_a_duration_warn(patients, step):
    blank = patients.index[patients.died == 0][::step]
    patients.loc[blank, "days"] = np.nan
    message = f"missing in {len(blank)} of .* censored rows"
    with pytest.warns(qmode.QModeWarning, match=message):
        fit(patients)
    with pytest.warns(qmode.QModeWarning, match=message):
        qmode.fit_formula("np.log(days) ~ age", patients, event=patients.died == 1)


def test_durations_that_are_missing_alike_in_both_kinds_of_row_do_not_warn(patients):
    patients.loc[::7, "days"] = np.nan
    fit(patients)


def test_censored_rows_without_weight_may_lack_a_duration(patients):
    patients.loc[patients.died == 0, "days"] = np.nan
    patients.loc[:5, "age"] = np.nan
    fit(patients, sample_weight=patients.died.to_numpy())


def test_flags_that_are_blank_for_the_censored_rows_warn(patients):
    with pytest.warns(qmode.QModeWarning, match="If a blank means censored"):
        fit(patients.replace({"died": {0.0: np.nan}}))


@pytest.mark.parametrize("code", [0, -1, 99, 9999, 100_000])
def test_a_code_in_place_of_the_censored_durations_warns(patients, code):
    days = patients.days.where(patients.died == 1, code)
    with pytest.warns(qmode.QModeWarning, match=f"is {code} in .* censored rows"):
        qmode.fit(patients.age, days, event=patients.died)


def test_a_code_warns_through_a_logarithm(patients):
    patients.loc[patients.died == 0, "days"] = 9999
    with pytest.warns(qmode.QModeWarning, match="is 9999 in .* censored rows"):
        fit(patients, "np.log(days) ~ age")


@pytest.mark.parametrize("end", [9, 15])
def test_a_study_that_ends_at_one_time_does_not_warn(patients, end):
    qmode.fit(patients.age, patients.days.clip(upper=end), event=patients.days < end)


def test_a_level_with_no_event_is_named(patients):
    patients.loc[patients.arm == "b", "died"] = 0
    with pytest.raises(ValueError, match=r"Every row is censored where arm='b'\.$"):
        fit(patients, "days ~ age + arm")
    with pytest.raises(ValueError, match="Every row is censored where treated=1"):
        qmode.fit({"treated": patients.arm == "b"}, patients.days, event=patients.died)


def test_a_survival_object_points_to_the_argument(patients):
    with pytest.raises(ValueError, match=r"Write 'days ~ \.\.\.' and pass event='died'"):
        qmode.fit_formula("Surv(days, died) ~ age", patients)
    with pytest.raises(ValueError, match=r"Delayed entry .* not supported"):
        qmode.fit_formula("Surv(age, days, died) ~ arm", patients)


@pytest.mark.parametrize("offset", [0, 1])
def test_the_flag_of_a_row_of_totals_is_not_taken_for_a_code(patients, offset):
    numbers = patients.drop(columns="arm").assign(died=patients.died + offset)
    numbers.loc[300] = numbers.sum()
    with pytest.raises(ValueError, match=r"in row 300, .* a row of totals"):
        fit(numbers)


def test_a_stray_flag_is_named_by_its_row(patients):
    patients.loc[17, "died"] = 9
    with pytest.raises(ValueError, match="it is 9 in row 17"):
        fit(patients)
