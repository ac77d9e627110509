"""Write formula fits with terms of every kind, on pandas and on polars, and what each predicted.

A loaded fit evaluates its terms again, so a change in how columns or terms are read can break it
without any change of format. Run this once, with a new file as its argument, whenever formulas
accept a new kind of term or the format changes.

The samples name `hinge` and `Ramp`, which must therefore stay in this module as they are.
"""

import datetime
import functools
import lzma
import math
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
from scipy import special

import qmode

N_ROWS, N_POINTS = 90, 6
TAUS = [0.313, 0.627]

# Each entry is the right-hand side of "y ~ x + ...", or a whole formula.
ON_BOTH = {
    "no covariate": "y ~ 1",
    "no intercept": "y ~ 0 + text + x",
    "plain columns": "z + k + narrow + single",
    "dot": "y ~ . - k",
    "arithmetic": "I(z**2) + I(k / 10 - z * x) + {x * k}",
    "comparisons": "I(z > 0) + I((k > 30) & (x < 0.6)) + I((z > 1) ^ flag) + I(single == 0.1)",
    "Python's functions": "abs(z) + I(pow(k, 2)) + I([max(each, 30) for each in k])",
    "formulaic's functions": "log(k) + log10(x) + exp(z)",
    "NumPy's functions": "np.sqrt(k) + np.where(z > 0, z, 0) + np.maximum(x, z)",
    "several columns from one call": "np.column_stack([z, z * k])",
    "the caller's modules": "numpy.sin(z) + I(math.pi * k) + special.expit(z * x) + tanh(z)",
    "the caller's values": "I(z / scale) + I(ROOTS[k // 10]) + bs(k, knots=KNOTS, degree=1)",
    "the caller's functions": "hinge(z) + ramp(k) + I(ramps['late'].at(x))",
    "functions saved as bytecode": "cube(z) + vectorised(k)",
    "bs": "y ~ bs(x, df=4) + bs(z, df=3, degree=2, extrapolation='clip')",
    "bs with bounds": "y ~ 0 + bs(x, df=4, include_intercept=True, lower_bound=-1, upper_bound=2)",
    "cr and cc": "y ~ cr(x, df=3, constraints='center') + cc(k, df=3, constraints='center')",
    "poly": "y ~ poly(x, 2) + poly(k, degree=2, raw=True)",
    "center and scale": "y ~ center(x) + scale(k) + standardize(z) + scale(narrow, center=False)",
    "nested transforms": "I(center(z) * center(z)) + scale(np.log(k)) + bs(center(k), df=3)",
    "text and booleans": "text + flag",
    "categories": "category + ordered",
    "C": "C(small) + C(digits) + C(k // 35)",
    "C with a reference": "C(text, Treatment('abc')) + C(small, contr.treatment(base=2))",
    "C with levels": "C(text, levels=['xyzw', 'ab', 'abc']) + C(small, levels=LEVELS)",
    "sum and Helmert contrasts": "C(text, contr.sum) + C(small, contr.helmert)",
    "polynomial and difference contrasts": "C(ordered, contr.poly) + C(small, contr.diff)",
    "SAS and custom contrasts": "C(text, contr.SAS) + C(small, [[1, 0], [0, 2], [-1, -1]])",
    "interactions": "y ~ x * text + z:k + flag:z",
    "powers and nesting": "y ~ (x + z + k)**2 - z:k + flag / narrow",
    "a spline by category": "y ~ bs(x, df=3):flag + C(small):text",
    "quoted names": "`a b` + Q('a.b') + np.log(`a b`) + `class` + été",
    "a column named as a function": "log + log(log)",
    "a computed response": "np.log(y + 9) ~ x",
    "arithmetic in the response": "y - z ~ x",
    "missing values": "center(gappy) + gappy_text",
    "nullable columns": "nullable_k + nullable_flag + I(nullable_z > 0)",
    "filled values": "gappy.fillna(0) + gappy_text.fillna('none') + nullable_k.fillna(30)",
    "filled by NumPy": "np.nan_to_num(gappy) + np.isnan(gappy)",
    "pandas' methods": "z.clip(-1, 1) + k.between(20, 40) + I(text.map(SCORES).astype(float))",
    "pandas' text methods": "text.str.len() + I(name.str[0]) + I(k.astype(str).str[-1] < '5')",
    "a lambda in a term": "I(k.map(lambda each: each % 4))",
    "ordered comparisons": "I(ordered > 'low') + I(category == 'b')",
    "integers": "I(k % 3) + I(k & 1) + I(k // 10) + I(beyond_floats % 5)",
    "integers that would overflow": "I(k**12) + I(narrow * narrow) + I(2 ** (k + 5))",
    "times": "I(time.dt.hour) + I(time.dt.day_of_week >= 5) + C(time.dt.quarter)",
    "zones": "I(paris.dt.hour) + I(paris.dt.day)",
    "dates": "I(date.map(lambda each: each.month))",
    "durations": "I(span.dt.days) + I((time - START).dt.total_seconds())",
    "a large category": "C(group)",
    "a large category of text": "y ~ 0 + name + x + flag",
    "weights": "center(z) + text",
    "frequencies": "y ~ bs(x, df=4) + scale(k)",
    "censoring and a transform": "I(y + 9) ~ x + text",
}
ON_PANDAS = {
    "index levels": "wave + C(site)",
    "categories of numbers": "gears + I(gears.cat.codes * z)",
    "partly labelled categories": "answer + I((answer == 2) * z)",
    "intervals": "band + C(pd.cut(k, [0, 30, 50, 99]))",
    "objects": "object_flag + I(mixed == 2) + string",
    "other zones": "I(offset.dt.hour) + I(dateutil.dt.hour)",
    "units of time": "I(seconds.astype('int64') // 86400 % 7) + I(span / np.timedelta64(1, 'h'))",
    "periods": "I(month.dt.month)",
}
ON_POLARS = {
    "polars' methods": "k.log() + z.abs() + k.is_between(20, 40) + text.is_in(['ab'])",
    "polars' text methods": "text.str.len_chars() + name.str.starts_with('a')",
    "code that pandas reads otherwise": "text.str.replace('[abc]+', 'q') + I((k > 30) + (k > 50))",
    "nulls": "nullable_k.fill_null(30) + nullable_z.is_null()",
    "nulls beside NaNs": "I(both.fill_nan(9).fill_null(-9))",
    "polars' times": "time.dt.month() + paris.dt.hour() + date.dt.weekday()",
    "polars' durations": "span.dt.total_hours() + I(time.to_physical() // 86400 % 7)",
    "polars' casts": "I(digits.cast(pl.Int64)) + I(wide % 3)",
}
TERMS = {"pandas": ON_BOTH | ON_PANDAS, "polars": ON_BOTH | ON_POLARS}
DROP_ROWS = ("missing values", "nullable columns")
OPTIONS = {
    "weights": {"sample_weight": "narrow"},
    "frequencies": {"frequencies": "small"},
    "censoring and a transform": {"event": "seen", "transform": "log"},
}


def hinge(x):
    return np.maximum(x, 0)


class Ramp:
    def __init__(self, start):
        self.start = start

    def at(self, x):
        return hinge(x - self.start)


def callers_objects():
    return {
        **{"np": np, "numpy": np, "pd": pd, "pl": pl, "math": math, "special": special},
        **{"scale": 2.5, "ROOTS": np.sqrt(np.arange(9)), "KNOTS": [30, 50], "LEVELS": (2, 3, 1)},
        **{"SCORES": {"ab": 1, "abc": 5, "xyzw": 2}, "START": datetime.datetime(2024, 1, 1)},
        "tanh": np.tanh,
        "hinge": hinge,
        "ramp": functools.partial(Ramp.at, Ramp(35)),
        "ramps": {"late": Ramp(0.6)},
        "cube": lambda x: np.power(x, 3),
        "vectorised": np.vectorize(lambda each: each % 5),
    }


def sample_data():
    """Plain arrays, whose last rows are the points. These lie within the range of the others."""
    rng, n = np.random.default_rng(2), N_ROWS + N_POINTS
    x, z, k = rng.random(n), rng.normal(size=n), rng.integers(5, 70, n)
    x[N_ROWS:], z[N_ROWS:] = np.linspace(0.2, 0.8, N_POINTS), np.linspace(1, -1, N_POINTS)
    k[N_ROWS:] = np.linspace(21, 59, N_POINTS)
    data = {"x": x, "z": z, "k": k, "y": 2 * x + z + rng.gamma(4, size=n)}
    return data | {"codes": rng.integers(0, 3, (5, n)), "hours": 25 * rng.integers(0, 300, n)}


def common_columns(data):
    """Arrays and lists that both libraries read. A missing value is None, or NaN in an array."""
    x, z, k, codes, hours = (data[name] for name in ("x", "z", "k", "codes", "hours"))
    rows = np.arange(len(x))
    text = np.array(["ab", "abc", "xyzw"])[codes[0]]
    time = np.datetime64("2024-01-01", "us") + hours.astype("m8[h]")

    def with_gaps(values, first):
        return np.where((rows % 11 == first) & (rows < N_ROWS), None, values).tolist()

    return {
        **{"y": data["y"], "x": x, "z": z, "k": k, "small": codes[1] + 1, "group": rows % 21},
        **{"flag": codes[2] == 0, "seen": rows % 7 > 0, "beyond_floats": 2**53 + k},
        "narrow": (20 + hours % 101).astype("int8"),
        "single": ((1 + hours % 7) / 10).astype("float32"),
        "text": text.tolist(),
        "digits": (2 * codes[3]).astype(str).tolist(),
        "name": [f"{'ab'[row % 22 % 2]}{'x' * (row % 22)}" for row in rows],
        "category": np.array(["c", "a", "b"])[codes[3]].tolist(),
        "ordered": np.array(["low", "mid", "high"])[codes[4]].tolist(),
        **{"a b": k / 7, "a.b": z, "class": codes[0], "été": x * z, "log": k + x},
        "gappy": np.where((rows % 11 == 0) & (rows < N_ROWS), np.nan, z),
        "gappy_text": with_gaps(text, 1),
        "nullable_k": with_gaps(k, 2),
        "nullable_z": with_gaps(z, 3),
        "nullable_flag": with_gaps(codes[2] == 0, 4),
        "time": time,
        "date": time.astype("M8[D]").tolist(),
        "span": (7 * k).astype("m8[h]").astype("m8[us]"),
    }


def pandas_frame(data):
    frame, codes = pd.DataFrame(common_columns(data)), data["codes"]
    utc = frame.time.dt.tz_localize("UTC")
    frame = frame.astype(
        {
            "category": pd.CategoricalDtype(["unused", "c", "b", "a"]),
            "ordered": pd.CategoricalDtype(["low", "mid", "high"], ordered=True),
            "nullable_k": "Int64",
            "nullable_z": "Float64",
            "nullable_flag": "boolean",
        }
    ).assign(
        gears=pd.Categorical.from_codes(codes[0], [6, 3, 4]),
        answer=pd.Categorical.from_codes(codes[1], ["never", 2, "always"], ordered=True),
        band=pd.cut(frame.z, [-9, -0.5, 0.5, 9]),
        object_flag=frame.flag.astype(object),
        mixed=np.array(["none", 2, 3], object)[codes[1]],
        string=frame.text.astype("string"),
        paris=utc.dt.tz_convert("Europe/Paris"),
        offset=utc.dt.tz_convert(datetime.timezone(datetime.timedelta(hours=5, minutes=30))),
        dateutil=utc.dt.tz_convert("dateutil/America/New_York"),
        seconds=frame.time.dt.as_unit("s"),
        month=frame.time.dt.to_period("M"),
    )
    levels = [data["k"] // 5, np.array(["north", "south", "west"])[codes[0]]]
    return frame.set_axis(pd.MultiIndex.from_arrays(levels, names=["wave", "site"]))


def polars_frame(data):
    frame = pl.DataFrame(common_columns(data))
    return frame.with_columns(
        category=pl.col("category").cast(pl.Categorical),
        ordered=pl.col("ordered").cast(pl.Enum(["low", "mid", "high"])),
        paris=pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Paris"),
        both=pl.when(pl.col("nullable_z").is_not_null()).then("gappy"),
        wide=pl.col("k").cast(pl.Int128),
    )


FRAMES = {"pandas": pandas_frame, "polars": polars_frame}


def fit_terms(library, name, frame):
    terms = TERMS[library][name]
    rows = frame[["y", "x", "k", "text", "a b"]] if name == "dot" else frame
    formula = terms if "~" in terms else f"y ~ x + {terms}"
    return qmode.fit_formula(
        formula, rows.head(N_ROWS), context=callers_objects(), **OPTIONS.get(name, {})
    )


def predictions(name, fit, frame):
    """At the points. The first rows of the fit add missing values, where a term fills them in."""
    points = frame.tail(N_POINTS)
    boot = fit.bootstrap(points, n_resamples=5, rng=0)
    found = {
        "modes": fit.predict(points),
        "typical mode": fit.predict(fit.grid()),
        "quantiles": fit.quantile(points, TAUS),
        "quantiles of one point": fit.quantile(points.tail(1), TAUS),
        "replicates": boot.replicates,
    }
    if name not in DROP_ROWS:
        found["quantiles of the first rows"] = fit.quantile(frame.head(5), TAUS)
    return found


def write(path):
    data, fits = sample_data(), {}
    for library, names in TERMS.items():
        frame = FRAMES[library](data)
        for name in names:
            fit = fit_terms(library, name, frame)
            fits[library, name] = pickle.dumps(fit, protocol=4), predictions(name, fit, frame)
    with lzma.open(path, "xb") as file:
        pickle.dump({"python": sys.version_info[:2], "data": data, "fits": fits}, file, protocol=4)


if __name__ == "__main__":
    import make_formulas  # functions of __main__ would be saved as bytecode, and not by name

    warnings.simplefilter("ignore", qmode.QModeWarning)
    make_formulas.write(Path(sys.argv[1]))
