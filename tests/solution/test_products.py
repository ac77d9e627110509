"""Products whose terms cancel, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from qmode._solution.products import accurate_product, cancels


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_a_product_keeps_its_digits_when_its_terms_cancel(unit):
    rng = np.random.default_rng(0)
    left = (rng.normal(size=(5000, 1)) + 1e-6 * rng.normal(size=(5000, 2))) * [1, unit]
    right = np.array([[1, 1e6 / 3], [0, -1e6 / 3 / unit]])
    fractions = np.vectorize(Fraction, otypes=[object])
    exact = (fractions(left[::50]) @ fractions(right)).astype(float)
    np.testing.assert_allclose(accurate_product(left, right)[::50], exact, rtol=0, atol=1e-14)
    assert cancels(right.T)


def test_units_and_dropped_columns_are_not_taken_for_cancellation():
    assert not cancels(np.array([[1, 0, 0], [-3, 1e12, 0]]))
