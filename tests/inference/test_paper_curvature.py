import tracemalloc

import numpy as np
import pytest
from scipy import stats

from qmode._inference.draws.linear.kernel_curvature import kernel_curvature
from qmode._inference.draws.linear.omega import OMEGAS, select_omega


def curvature(X, y, points, modes, omega, weights=None, n=None, seed=0, **options):
    points, modes = np.array(points, dtype=float), np.array(modes, dtype=float)
    rng = np.random.default_rng(seed)
    return kernel_curvature(X, y, weights, n or len(y), points, modes, omega, rng, **options)


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    X = np.column_stack([rng.random(900), rng.integers(3, size=900), rng.normal(size=900)])
    return X, X.sum(axis=1) + rng.normal(size=900)


def test_estimate_equals_the_direct_sum(data):
    X, y = data
    b = 1.5 * 900 ** (-1 / 5) * X.std(axis=0, ddof=1)
    b_y = 1.5 * 900 ** (-1 / 9) * y.std(ddof=1)
    above = below = 0
    for (first, level, last), response in zip(X, y, strict=True):
        u, v, z = (first - 0.4) / b[0], (last - 0.1) / b[2], (1.5 - response) / b_y
        if level == 1 and abs(u) < 1 and abs(v) < 1:
            weight = 0.75 * (1 - u**2) * 0.75 * (1 - v**2)
            above += weight * (z**2 - 1) * stats.norm.pdf(z) / b_y**3
            below += weight
    assert curvature(X, y, [[0.4, 1, 0.1]], [1.5], 1.5) == pytest.approx([above / below])


def test_estimate_is_near_the_smoothed_normal_curvature():
    rng = np.random.default_rng(2)
    x = rng.random(400_000)
    y = (1 + x) * rng.normal(size=len(x))
    variances = np.array([1.2, 1.8]) ** 2 + (2 * len(x) ** (-1 / 9) * y.std()) ** 2
    found = curvature(x[:, None], y, [[0.2], [0.8]], [0, 0], 2.0)
    assert found == pytest.approx(-1 / np.sqrt(2 * np.pi * variances**3), rel=0.06)


def test_without_covariates_every_row_counts():
    y = np.random.default_rng(3).normal(size=50_000)
    expected = -stats.norm.pdf(0) / (1 + 4 * len(y) ** (-2 / 9)) ** 1.5
    found = curvature(np.empty((len(y), 0)), y, [[]], [0], 2.0)
    assert found == pytest.approx([expected], rel=0.04)


def test_weights_of_any_scale_equal_repeated_rows(data):
    X, y = data
    repeats = np.random.default_rng(4).integers(4, size=len(y))
    request = ([[0.5, 2, 0]], [2.5], 1.2)
    weighted = curvature(X, y, *request, weights=1000.0 * repeats, n=repeats.sum())
    assert weighted == pytest.approx(curvature(X.repeat(repeats, 0), y.repeat(repeats), *request))


def test_a_category_with_many_levels_is_matched_exactly():
    rng = np.random.default_rng(5)
    code = np.arange(4000.0) % 40
    y = rng.normal(size=4000)
    swapped = np.where(code == 21, 0, np.where(code == 0, 21, code))

    def at_level_20(codes, **options):
        return curvature(codes[:, None], y, [[20]], [0], 1.0, **options)

    flag = np.array([True])
    assert at_level_20(code, categorical=flag) == at_level_20(swapped, categorical=flag)
    assert at_level_20(code) != pytest.approx(at_level_20(swapped))


@pytest.mark.parametrize("omega", [1.0, None])
@pytest.mark.parametrize("stray", [[9, 1, 0], [0.5, 1.5, 0]])
def test_a_point_without_neighbours_is_named_with_the_remedy(data, stray, omega):
    with pytest.raises(ValueError, match=r"point 1, \[.*curvature='auto'"):
        curvature(*data, [[0.5, 1, 0], stray], [1.5, 1.5], omega)


def test_selected_estimate_is_on_the_grid_and_free_of_units(data):
    X, y = data[0][:, :1], data[1]
    found = curvature(X, y, [[0.5]], [1.5], None)
    on_grid = np.concatenate([curvature(X, y, [[0.5]], [1.5], omega) for omega in OMEGAS])
    assert np.isclose(on_grid, found).sum() == 1
    assert curvature(5 * X, 100 * y, [[2.5]], [150], None) * 100**3 == pytest.approx(found)


def test_second_step_of_the_selection_judges_against_the_subgrids_end():
    # On the whole grid, position 6 is the last to move thrice as fast as the end. On positions
    # 3 to 9 the end moves by 2, and only position 4 moves thrice as fast as that.
    changes = [50, 40, 30, 20, 10, 5, 4, 2, 2, 1, 1, 1]
    bend = np.cumsum([0.0, *changes])[None, :]
    assert select_omega(bend, np.ones((1, 13)), np.array([100.0]), np.random.default_rng(0)) == 4


def test_selection_never_returns_an_empty_window():
    closeness = (np.arange(13) >= 11)[None, :].astype(float)
    assert select_omega(closeness, closeness, np.array([100.0]), np.random.default_rng(0)) == 11


def test_memory_does_not_grow_with_the_points():
    x, y = np.random.default_rng(6).random((2, 20_000))
    tracemalloc.start()
    curvature(x[:, None], y, np.linspace(0.1, 0.9, 200)[:, None], np.full(200, 0.5), 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * y.nbytes
