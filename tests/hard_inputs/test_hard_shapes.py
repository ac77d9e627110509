"""Laws and points at which a mode is fragile. Each claim is a rate over consecutive seeds."""

import numpy as np
import pytest
from hard_support import POINTS, frame, line, recorded, samples

import qmode

LAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "gamma": lambda rng, n: rng.gamma(4, size=n),
    "t": lambda rng, n: rng.standard_t(3, n),
    "lognormal": lambda rng, n: rng.lognormal(0, 0.5, n),
}


def mixture(share):
    """Peaks at 0 and 6, the first with this share of the mass."""
    return lambda rng, n: rng.normal(size=n) + 6 * (rng.uniform(size=n) > share)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("terms", "n"), [("x", 200), ("x", 5000), ("bs(x, df=5)", 1000), ("x + C(g)", 1000)]
)
def test_clean_data_rarely_give_a_warning(law, terms, n):
    warned = []
    for x, y in samples(10 if n < 5000 else 3, n, LAWS[law]):
        with recorded() as found:
            fit = qmode.fit_formula(f"y ~ {terms}", {"y": y, "x": x, "g": np.arange(n) % 4})
            fit.predict(fit.grid(x=POINTS))
        warned.append(bool(found))
    assert np.mean(warned) <= 0.2


@pytest.mark.parametrize("law", ["normal", "lognormal"])
@pytest.mark.parametrize("wild", [[1e9], [-1e9], [1e9, -1e9]], ids=["high", "low", "both"])
def test_a_few_wild_responses_move_the_mode_by_less_than_its_standard_error(law, wild):
    moves, ratios = [], []
    for x, y in samples(8, 1000, LAWS[law]):
        spoilt = np.r_[np.resize(wild, 5), y[5:]]
        before, after = (qmode.fit(x, v).bootstrap(POINTS, n_resamples=1) for v in (y, spoilt))
        moves.append(np.abs(after.estimate - before.estimate) / before.standard_error)
        ratios.append(after.standard_error / before.standard_error)
    assert np.mean(np.array(moves) < 1) >= 0.9
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


HEAPS = {
    "central": (lambda y: np.where(np.arange(len(y)) % 5 < 2, 2.0, y), 2),
    "remote": (lambda y: np.where(np.arange(len(y)) % 5 < 2, -3.0, y), -3),
    "top-coded": (lambda y: np.minimum(y, 1.0), 1),
    "five-point": (lambda y: np.clip(np.round(y + 2.5), 1, 5), 3),
}


@pytest.mark.parametrize("kind", HEAPS)
def test_a_heaped_response_has_its_mode_on_the_heap_and_warns(kind):
    spoil, heap = HEAPS[kind]
    for x, y in samples(5, 1000, LAWS["normal"]):
        with pytest.warns(qmode.HeapingWarning, match=f"y is heaped: .* equals {heap}.*theory"):
            fit = qmode.fit(x, spoil(y))
        with recorded() as found:
            boot = fit.bootstrap([0.5], n_resamples=1)
        assert qmode.HeapingWarning not in found  # the fit has said it
        assert boot.estimate[0] == pytest.approx(heap, abs=0.25)


def test_a_light_top_code_warns_and_leaves_the_mode_alone():
    x, y = line(n=2000)
    with pytest.warns(qmode.HeapingWarning, match="3% of it"):
        fit = qmode.fit(x, np.minimum(y, np.quantile(y, 0.97)))
    assert fit.predict([0.3]) == pytest.approx(qmode.fit(x, y).predict([0.3]), abs=0.05)


def test_fine_rounding_is_not_a_heap():
    x, y = line(n=2000)
    assert qmode.fit(x, y.round(1)).predict([0.5]) == pytest.approx(2.5, abs=0.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_density_highest_at_its_edge_is_flagged_where_the_search_ends_at_its_limit(sign):
    flagged = []
    for x, y in samples(40, 400, lambda rng, n: sign * rng.exponential(size=n)):
        with recorded() as found:
            modes = qmode.fit(x, y).modes([0.5])
        flagged.append(np.isclose(modes.tau[0], [0.1, 0.9], rtol=0, atol=1e-12).any())
        assert modes.at_boundary[0] == flagged[-1] == (qmode.BoundaryWarning in found)
    assert np.mean(flagged) >= 0.4


def test_a_flat_density_warns_that_the_mode_is_ambiguous():
    for x, y in samples(10, 2000, lambda rng, n: rng.uniform(size=n)):
        with recorded(), pytest.warns(qmode.AmbiguousModeWarning, match="point 0 .*nearly flat"):
            qmode.fit(x, y).predict([0.5])


@pytest.mark.parametrize(("share", "peaks"), [(0.65, [0.5, 6.5]), (0.35, [6.5, 0.5])])
def test_of_two_unequal_peaks_the_higher_is_the_mode(share, peaks):
    quiet = []
    for x, y in samples(10, 2000, mixture(share)):
        fit = qmode.fit(x, y)
        with recorded() as found:
            assert fit.predict([0.5]) == pytest.approx(peaks[0], abs=1)
            assert fit.local_modes([0.5])[0] == pytest.approx(peaks, abs=1)
        quiet.append(not found)
    assert np.mean(quiet) >= 0.8


@pytest.mark.parametrize("share", [0.5, 0.51])
def test_nearly_equal_peaks_warn_that_the_mode_is_ambiguous(share):
    warned = []
    for x, y in samples(10, 2000, mixture(share)):
        with recorded() as found:
            qmode.fit(x, y).predict([0.5])
        warned.append(qmode.AmbiguousModeWarning in found)
    assert np.mean(warned) >= 0.8


def fanning_out(seed=0, n=2000):
    """Its quantiles meet at x = -0.5, and are in reverse order to the left of that."""
    x, y = line(seed, n)
    return x, 1 + 3 * x + (1 + 2 * x) * (y - 1 - 3 * x)


@pytest.mark.parametrize("seed", range(3))
def test_crossing_quantiles_give_a_warning_that_names_the_point(seed):
    fit = qmode.fit(*fanning_out(seed))
    message = r"cross at point 1 \(x0=-2\).*splines.*rearrange"
    with recorded(), pytest.warns(qmode.CrossingWarning, match=message):
        modes = fit.modes([0.5, -2])
    assert modes.crossing[0] < 0.01
    assert modes.crossing[1] > 0.9


def test_rearranging_gives_a_positive_density_where_quantiles_cross():
    with recorded() as found:
        modes = qmode.fit(*fanning_out(), rearrange=True).modes([-2])
    assert qmode.CrossingWarning not in found
    assert 0 < modes.density[0] < np.inf


def test_a_far_point_warns_even_if_its_quantiles_do_not_cross():
    fit = qmode.fit(*fanning_out())
    with recorded(), pytest.warns(qmode.SmallSampleWarning, match=r"near point 0 \(x0=50\)"):
        fit.predict([50])


@pytest.mark.parametrize("n", [3, 4, 10, 30])
def test_modes_of_a_tiny_sample_warn_that_it_is_too_small(n):
    fit = qmode.fit(*line(n=n))
    with recorded(), pytest.warns(qmode.SmallSampleWarning, match=f"too small.* {n} effective"):
        fit.predict([0.5])


def test_resamples_that_lose_a_rare_level_fail_only_there_and_are_counted():
    data = frame(n=300)
    data.loc[:2, "g"] = "rare"
    fit = qmode.fit_formula("y ~ x + g", data)
    options = {"method": "nonparametric", "n_resamples": 199, "rng": 0}
    with recorded(), pytest.warns(qmode.ResamplingWarning, match="of 199 resamples.*g=rare"):
        boot = fit.bootstrap({"x": 0.5, "g": ["a", "rare"]}, **options)

    # A resample misses all three rows with probability exp(-3): ten times in 199.
    assert boot.n_failed[0] == 0
    assert 2 <= boot.n_failed[1] <= 22
    assert boot.replicates.shape == (199, 2)
    assert np.isnan(boot.replicates).sum(axis=0).tolist() == boot.n_failed.tolist()
    assert "n_failed" in repr(boot)
    assert boot.difference("g").n_failed.tolist() == [boot.n_failed[1]]
    assert np.isfinite(list(boot.confidence_interval(0.8, simultaneous=True))).all()
    alone = fit.bootstrap({"x": 0.5, "g": "a"}, **options)
    np.testing.assert_array_equal(alone.replicates[:, 0], boot.replicates[:, 0])
