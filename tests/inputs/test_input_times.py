"""Terms on dates and durations, against the same terms computed beforehand."""

import datetime
import pickle
import zoneinfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from dateutil import tz
from numpy.testing import assert_allclose

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

N, TAU = 300, [0.31, 0.62]
RNG = np.random.default_rng(0)
TIMES = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(0, 50, N) * 241, "h"))
NOISE = RNG.gamma(4, size=N)
ZONES = {
    "zoneinfo": zoneinfo.ZoneInfo("America/New_York"),
    "dateutil": tz.gettz("Asia/Tokyo"),
    "dateutil's offset": tz.tzoffset("IST", 19800),
    "dateutil's UTC": tz.tzutc(),
    "named offset": datetime.timezone(datetime.timedelta(hours=-7), "PDT"),
    "misleading name": datetime.timezone(datetime.timedelta(hours=1), "CET"),
}


def local(zone):
    return TIMES.dt.tz_localize("UTC").dt.tz_convert(zone)


def assert_as_if_computed(term, t):
    column = np.array(eval(term, {"t": t}), float)
    y = NOISE + column / np.nanstd(column)
    fit = qmode.fit_formula(f"y ~ I({term})", {"y": y, "t": t})
    before = qmode.fit_formula("y ~ column", {"y": y, "column": column})
    expected = before.process.quantile({"column": column[:9]}, TAU)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(each.process.quantile({"t": t[:9]}, TAU), expected, rtol=1e-7)
    assert_allclose(fit.predict(fit.grid(t=t[:9])), fit.predict({"t": t[:9]}))


@pytest.mark.parametrize("zone", ZONES)
def test_a_term_sees_local_time_in_any_kind_of_zone(zone):
    t = local(ZONES[zone])
    if not hasattr(t.dt, "hour"):
        pytest.skip("This release of pandas cannot read the zone.")
    assert_as_if_computed("t.dt.hour", t)
    assert_as_if_computed("t.map(lambda v: v.hour)", t.astype(object))


def test_times_that_share_no_named_zone_are_refused():
    mixed = [*local(ZONES["named offset"])[:100], *local("Europe/Paris")[100:]]
    rule = tz.tzstr("EST5EDT")
    unnamed = [each.to_pydatetime().replace(tzinfo=rule) for each in TIMES]
    partly = [*TIMES[:100], *local("UTC")[100:]]
    for t, cause in (mixed, "several"), (unnamed, "without a name"), (partly, "times without"):
        with pytest.raises(ValueError, match=f"'t'.*{cause}"):
            qmode.fit_formula("y ~ I(t.dt.hour)", {"y": NOISE, "t": t})


@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_point_is_the_same_as_text_and_as_a_timestamp(has_gaps):
    t = local("Asia/Tokyo").mask(has_gaps & (NOISE > 7))
    data = {"y": NOISE + t.dt.hour.fillna(0), "t": t}
    fit = qmode.fit_formula("y ~ I(t.dt.hour.fillna(0))", data)
    noon = fit.predict({"t": [pd.Timestamp("2020-03-01 12:00", tz="Asia/Tokyo")]})[0]
    assert noon == pytest.approx(15, abs=1.5)
    texts = ["2020-03-01T12:00+09:00", "2020-03-01T03:00Z", "2020-02-29 22:00-05:00"]
    for given in (texts, list(map(pd.Timestamp, texts)), ["2020-03-01T12:00"]):
        assert_allclose(fit.predict({"t": given}), noon)
        assert_allclose(fit.predict({"t": [None] * has_gaps + given})[-1], noon)
    with pytest.raises(ValueError, match=r"'t'.*Write text as in"):
        fit.predict({"t": ["03/04/2020"]})


def test_a_point_with_a_zone_is_refused_if_the_data_had_none():
    fit = qmode.fit_formula("y ~ I(t.dt.hour)", {"y": NOISE, "t": TIMES})
    with pytest.raises(ValueError, match=r"'t'.*had none in the fit"):
        fit.predict({"t": ["2020-03-01T12:00+09:00"]})


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_term_sees_times_in_their_own_unit(unit):
    for t in (TIMES, local("Asia/Tokyo"), TIMES - TIMES.min()):
        assert_as_if_computed("t.astype('int64') // 86400 % 7", t.dt.as_unit(unit))
    if unit != "s":
        column = pl.Series(TIMES.dt.as_unit(unit).to_numpy())
        assert_as_if_computed("t.to_physical() // 86400 % 7", column)


def test_nanoseconds_are_kept():
    assert_as_if_computed("t.astype('int64')", pd.Series(np.arange(N).astype("m8[ns]")))


@pytest.mark.parametrize("frequency", ["M", "Q-MAR", "W"])
def test_a_term_sees_periods_as_periods(frequency):
    periods = TIMES.dt.to_period(frequency)
    assert_as_if_computed("t.dt.month", periods)
    assert_as_if_computed("t.astype('int64')", periods)
