"""Modal regression as a scikit-learn estimator, and a score that rewards the mode."""

import math
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._api import fit, nearest_identified
from ._base.extras import require
from ._base.limits import check_design_size
from ._base.typing import Floats
from ._exceptions import CollinearityWarning, warn
from ._inputs import Frame, labels_of, number, sample_from_arrays, unpaired_rows, warn_of
from ._stored import FORMAT, check_format

require("sklearn", "sklearn")

from scipy.sparse import issparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["ModalRegressor", "modal_score"]


class ModalRegressor(RegressorMixin, BaseEstimator):
    """Predict the most likely y, as :func:`qmode.fit` estimates it.

    ``score`` is R-squared, as for every regressor, and that rewards the mean. To choose among
    models, use :func:`modal_score`.

    Parameters
    ----------
    fit_intercept : bool
        Whether to add a first column of ones.
    bandwidth : "auto" or float
        The smoothing window's half-width, on the scale of tau.
    epsilon : float
        The mode is sought between the quantiles at epsilon and 1 - epsilon.
    rearrange : bool
        Whether to sort each point's fitted quantiles, so that they do not cross.
    n_jobs : int, optional
        Threads for `fit` and `predict`; -1 for all.

    Attributes
    ----------
    modal_fit_ : qmode.ModalFit
        The fit, with its bootstraps, densities and intervals.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.
    """

    def __init__(
        self,
        *,
        fit_intercept: bool = True,
        bandwidth: Any = "auto",
        epsilon: float = 0.1,
        rearrange: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.fit_intercept = fit_intercept
        self.bandwidth = bandwidth
        self.epsilon = epsilon
        self.rearrange = rearrange
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A sparse X is made dense.

        `sample_weight` is relative, as survey weights are: a weight of 2 does not count as two
        independent rows when the bandwidth is chosen.
        """
        warn_of(unpaired_rows(labels_of(None if issparse(X) else X, y, sample_weight)))
        try:
            X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True)
        except (TypeError, ValueError):
            if Frame.accepts(X) and not issparse(X) and y is not None:
                sample_from_arrays(X, y)  # its error names the column and the likely cause
            raise
        if isinstance(sample_weight, Real):
            sample_weight = np.full(len(y), sample_weight)
        X = _dense(X)
        if hasattr(self, "feature_names_in_"):
            X = dict(zip(self.feature_names_in_, X.T, strict=True))
        self.modal_fit_ = fit(
            X,
            y,
            fit_intercept=self.fit_intercept,
            sample_weight=sample_weight,
            bandwidth=self.bandwidth,
            epsilon=self.epsilon,
            rearrange=self.rearrange,
            n_jobs=self.n_jobs,
        )
        return self

    def predict(self, X: Any) -> Floats:
        """The mode of y at each row of X.

        A row that the design cannot identify, such as an unseen category encoded as all zeros,
        gets a warning and the mode at the nearest point that it can.
        """
        check_is_fitted(self, "modal_fit_")
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)
        X, moved = nearest_identified(self.modal_fit_, _dense(X))
        if moved.any():
            message = (
                f"{moved.sum():,} of the rows of X, such as row {moved.argmax()}, break a relation "
                "that holds among the columns of the training data, as an unseen category does. "
                "They get the mode at the nearest point that keeps it. Merge rare categories."
            )
            warn([CollinearityWarning(message)])
        return self.modal_fit_.predict(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format("ModalRegressor", state.pop("_format"))
        ModalRegressor.__init__(self)  # a parameter newer than the pickle takes its default
        super().__setstate__(state)


def _dense(X: Any) -> Floats:
    if not issparse(X):
        return X
    check_design_size(*X.shape)
    return X.toarray()


def modal_score(
    y_true: ArrayLike, y_pred: ArrayLike, *, width: float, sample_weight: ArrayLike | None = None
) -> float:
    """A soft share of the responses that lie close to their predictions; higher is better.

    It is the mean of ``exp(-(y_true - y_pred)**2 / (2 * width**2))``, from 0 to 1. As `width`
    shrinks, the prediction with the best expected score tends to the mode. For a search or for
    cross-validation, pass ``scoring=make_scorer(modal_score, width=...)``.

    Parameters
    ----------
    y_true, y_pred : array of length n
        The responses, and their predictions.
    width : float
        How close counts as close, in y's units. A quarter of the residuals' interquartile range
        is a fair start: much less is noisy, and much more rewards the mean. Scores can be
        compared only at the same width.
    sample_weight : array of length n, optional
        Relative weights.
    """
    width = number("width", width, 0, math.inf)
    errors = _vector("y_true", y_true, y_true) - _vector("y_pred", y_pred, y_true)
    weights = None if sample_weight is None else _vector("sample_weight", sample_weight, y_true)
    if weights is not None and (weights.min() < 0 or weights.max() == 0):
        raise ValueError("sample_weight must not be negative, and some of it must be positive.")
    with np.errstate(over="ignore"):  # a miss too large to square scores zero all the same
        return float(np.average(np.exp(-0.5 * (errors / width) ** 2), weights=weights))


def _vector(name: str, values: ArrayLike, same_length_as: ArrayLike) -> Floats:
    check_consistent_length(same_length_as, values)
    return column_or_1d(check_array(values, ensure_2d=False, dtype=np.float64, input_name=name))
