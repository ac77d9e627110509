"""Modal regression as a scikit-learn estimator, and a score that rewards the mode."""

import math
import sys
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._api import fit, has_intercept, nearest_identified
from ._base.extras import require
from ._base.limits import check_design_size
from ._base.typing import Floats
from ._exceptions import CollinearityWarning, warn
from ._inputs import (
    Frame,
    check_coercion,
    labels_of,
    number,
    sample_from_arrays,
    unpaired_rows,
    warn_of,
)
from ._stored import FORMAT, check_format

require("sklearn", "sklearn")

from scipy.sparse import issparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["ModalRegressor", "modal_score"]


class _ParameterOnly:
    """A parameter that `hasattr` does not find.

    scikit-learn takes anything with an attribute ``transform`` for a transformer.
    """

    def __get__(self, instance: object, owner: type) -> Any:
        raise AttributeError("ModalRegressor is no transformer. Use get_params()['transform'].")

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)["transform"] = value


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
    epsilon : float or "auto"
        The mode is sought between the quantiles at epsilon and 1 - epsilon. With "auto", a search
        that stops at 0.1 or 0.9 goes on as far as the rows allow.
    rearrange : bool
        Whether to sort each point's fitted quantiles, so that they do not cross.
    transform : {"log", "log1p", "sqrt", "logit"}, optional
        The scale on which y's quantiles are linear. Predictions are of y itself. Read it back
        with ``get_params``, since an attribute of this name would mark a transformer.
    smooth : bool
        Whether each column may become a curve, and each pair of them may interact.
    pooled : bool
        Whether one tau serves all points, so that the mode is linear in the design.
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

    Examples
    --------
    The examples of the methods continue from here.

    >>> import numpy as np
    >>> from qmode.sklearn import ModalRegressor
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> model = ModalRegressor().fit(x[:, None], y)
    """

    transform = _ParameterOnly()

    def __init__(
        self,
        *,
        fit_intercept: bool = True,
        bandwidth: Any = "auto",
        epsilon: float | str = 0.1,
        rearrange: bool = False,
        transform: Any = None,
        smooth: bool = False,
        pooled: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.fit_intercept = fit_intercept
        self.bandwidth = bandwidth
        self.epsilon = epsilon
        self.rearrange = rearrange
        self.transform = transform
        self.smooth = smooth
        self.pooled = pooled
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A sparse X is made dense.

        `sample_weight` is relative, as survey weights are: a weight of 2 does not count as two
        independent rows when the bandwidth is chosen.

        Parameters
        ----------
        X : array of shape (n, k)
        y : array of length n
        sample_weight : float or array of length n, optional

        Returns
        -------
        self

        Examples
        --------
        >>> model.fit(x[:, None], y).n_features_in_
        1
        """
        labels = labels_of(None if issparse(X) else X, y, sample_weight)
        warn_of(unpaired_rows(labels))
        try:
            cast = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True)
        except (TypeError, ValueError):
            if Frame.accepts(X) and not issparse(X) and y is not None:
                sample_from_arrays(X, y)  # its error names the column and the likely cause
            raise
        time_dtypes = {} if issparse(X) else check_coercion(X, "X")
        if cast[1].dtype.kind in "biuf":  # `fit` refuses the others
            check_coercion(y, "y")
        X, y = _dense(cast[0]), cast[1]
        if (
            index := next((each for each in labels.values() if each is not None), None)
        ) is not None:
            y = sys.modules["pandas"].Series(y, index)  # the fit compares clusters' labels with it
        if isinstance(sample_weight, Real):
            sample_weight = np.full(len(y), sample_weight)
        elif labels["sample_weight"] is not None:
            sample_weight = np.asarray(sample_weight)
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
            transform=vars(self)["transform"],
            smooth=self.smooth,
            pooled=self.pooled,
            n_jobs=self.n_jobs,
        )
        self.__dict__.pop("_time_dtypes", None)
        if time_dtypes:
            self._time_dtypes = time_dtypes
        return self

    @property
    def coef_(self) -> Floats:
        """The slopes of a pooled mode: one for each column of X, and then those of any curves."""
        coefficients, first = self._coefficients()
        return coefficients[first:].copy()

    @property
    def intercept_(self) -> float:
        """The intercept of a pooled mode, or zero without `fit_intercept`."""
        coefficients, first = self._coefficients()
        return float(coefficients[0]) if first else 0.0

    def _coefficients(self) -> tuple[Floats, bool]:
        check_is_fitted(self, "modal_fit_")
        return self.modal_fit_.coef, has_intercept(self.modal_fit_)

    def predict(self, X: Any) -> Floats:
        """The mode of y at each row of X.

        A row that the design cannot identify, such as an unseen category encoded as all zeros,
        gets a warning and the mode at the nearest point that it can.

        Parameters
        ----------
        X : array of shape (L, k)

        Returns
        -------
        ndarray of length L

        Examples
        --------
        >>> model.predict([[0.2], [0.8]]).round()
        array([ 6., 12.])
        """
        check_is_fitted(self, "modal_fit_")
        cast = validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)
        for j, dtype in ({} if issparse(X) else check_coercion(X, "X")).items():
            if (fitted := getattr(self, "_time_dtypes", {}).get(j, dtype)) != dtype:
                raise ValueError(
                    f"Column {j} of X is {dtype}, but it was {fitted} in the fit, so its raw "
                    "counts mean other times. Convert it to that dtype."
                )
        X, moved = nearest_identified(self.modal_fit_, _dense(cast))
        if moved.any():
            message = (
                f"{moved.sum():,} of the rows of X, such as row {moved.argmax()}, break a relation "
                "that holds among the columns of the training data, as an unseen category does. "
                "They get the mode at the nearest point that keeps it. Merge rare categories."
            )
            warn([CollinearityWarning(message)])
        return self.modal_fit_.predict(X)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments.

        Parameters
        ----------
        deep : bool
            It changes nothing, since no argument is an estimator.

        Returns
        -------
        dict

        Examples
        --------
        >>> model.get_params()["epsilon"]
        0.1
        """
        return {name: vars(self)[name] for name in self._get_param_names()}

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

    Returns
    -------
    float

    Examples
    --------
    >>> from qmode.sklearn import modal_score
    >>> modal_score([1, 2], [1, 50], width=1)
    0.5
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
