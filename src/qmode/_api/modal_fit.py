"""A fitted modal regression: the public face of a `Model`."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.limits import MAX_RESAMPLES, check_memory
from .._base.typing import Bools, Floats, State
from .._exceptions import warn
from .._inference import (
    Request,
    Sampling,
    bootstrap,
    bootstrap_coefficients,
    bootstrap_modal_coefficients,
    check,
    critical_value,
    effects,
    gumbel_bounds,
    read_curvature,
    read_plan,
    read_sampling,
    sampling_from_state,
    score,
)
from .._inputs import Table, finite_array, flag, integer, read_level, read_responses
from .._modes import (
    FitAtPoints,
    Model,
    Pooling,
    far_out_warnings,
    fit_at,
    follow_up,
    mode_warnings,
    point_warnings,
    pooled_predictions,
    predictive,
)
from .._points import grid
from .._runs import root_seed
from .._stored import Stored
from .coefficient_bootstrap import CoefficientBootstrap
from .designs import Design
from .diagnostic import draw_diagnostic
from .fit_warnings import warn_of_fit_once
from .mode_bootstrap import ModeBootstrap
from .model_check import ModelCheck, model_check
from .process import QuantileProcess
from .regions import draw_regions, local_modes
from .results import Interval, Modes
from .summary import Summary, describe, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ModalFit(Stored):
    """A modal regression. Made by :func:`fit` and :func:`fit_formula`.

    Methods take `points` as the fit took its covariates, without the intercept: a data frame or
    dict matched by name, or an array (1-D for a single covariate). A fit keeps a copy of its data,
    and so does its pickle.

    Examples
    --------
    The examples of the methods continue from here.

    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    """

    _model: Model
    _sampling: Sampling
    _process: QuantileProcess

    def __init__(self, model: Model, sampling: Sampling) -> None:
        super().__init__(_model=model, _sampling=sampling, _process=QuantileProcess(model.path))

    @property
    def process(self) -> QuantileProcess:
        """The exact quantile process from which the modes are found."""
        return self._process

    @property
    def coef(self) -> Floats:
        """The coefficients of a pooled mode, in the order of ``process.names``.

        With a transform, they are on its scale. A fit that is not pooled has none.
        """
        if not self._model.pooled:
            raise AttributeError(
                "Only a pooled fit has coef, since otherwise the mode is not linear in the design. "
                "Fit with pooled=True, or use effects()."
            )
        return Pooling.of(self._model).coefficients

    def predict(self, points: Any = ...) -> Floats:
        """The most likely value of y at each point.

        Parameters
        ----------
        points : array or data frame
            By default, the rows of the fit.

        Returns
        -------
        ndarray of length L

        Examples
        --------
        >>> fit.predict([0.2, 0.8]).round()
        array([ 6., 12.])
        """
        if not self._model.pooled:
            return self._checked(points).modes
        points = self._model.sample.own_points if points is ... else points
        modes, found = pooled_predictions(self._model, points)
        warn_of_fit_once(self._model)
        warn(found)
        return modes

    def modes(self, points: Any = ...) -> Modes:
        """The mode at each point, with its tau, bandwidth, density and diagnostics.

        Parameters
        ----------
        points : array or data frame
            By default, the rows of the fit.

        Returns
        -------
        Modes

        Examples
        --------
        >>> fit.modes([0.5]).tau.round(1)  # the share of y below the mode
        array([0.4])
        """
        fitted = self._checked(points)
        found, tau_range, masses = fitted.estimates, fitted.tau_range, fitted.point_masses
        has_density = (found.sparsity > 0) & (fitted.spreads > 0) & ~fitted.on_heap
        return Modes(
            fitted.rows,
            self._model.sample.response,
            estimate=fitted.modes,
            tau=tau_range.to_user(fitted.mode_taus),
            bandwidth=tau_range.to_user(found.bandwidth),
            density=np.where(has_density, tau_range.density(found.sparsity), np.inf),
            at_boundary=fitted.at_boundary,
            crossing=fitted.crossing,
            point_mass=masses.value,
            point_mass_share=masses.share,
        )

    def grid(self, /, **values: Any) -> Any:
        """Points that cross the named values, the first varying slowest.

        Other covariates are at their median, or their commonest value if they are categories or
        take only two, unless the data rule that point out. Unnamed covariates are ``x0``, ``x1``
        and so on, and give an array; named ones give a data frame.

        Parameters
        ----------
        **values : one value or several, for any covariates

        Returns
        -------
        data frame or ndarray

        Examples
        --------
        >>> fit.grid(x=[0.2, 0.8])
             x
        0  0.2
        1  0.8
        """
        sample = self._model.sample
        return sample.export(grid(sample, values, self._model.typical))

    def bootstrap(
        self,
        points: Any,
        *,
        method: Literal["pivotal", "nonparametric", "linear"] = "pivotal",
        n_resamples: int = 999,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | Literal["auto"] = "auto",
        curvature: str | ArrayLike = "auto",
        omega: float | None = None,
        cluster: str | ArrayLike | None = None,
        sampling: Design | None = None,
        fixed_bandwidth: bool = False,
        symmetric: bool = False,
        checkpoint: str | PathLike[str] | None = None,
    ) -> ModeBootstrap:
        """The modes at `points`, with replicates for intervals, bands, contrasts and tests.

        Parameters
        ----------
        points : array or data frame
        method : {"pivotal", "nonparametric", "linear"}
            The pivotal bootstrap redraws the error of the quantile process and repeats the
            estimate, without solving again. The nonparametric one solves again on resampled rows.
            The linear one is the paper's linear approximation, and gives wider intervals.
            With censored rows, the default is the nonparametric one, since no other is valid.
        n_resamples : int
        rng : int, numpy.random.Generator or None
            The same seed gives the same replicates, whatever `n_jobs` and the back end.
        n_jobs : int, optional
            The number of threads, or of workers under ``joblib.parallel_config``; -1 for all.
        progress : bool or "auto"
            By default a bar appears on long runs in a terminal or notebook.
        curvature : {"auto", "kernel", "derivative"} or array_like
            How the linear bootstrap estimates the sparsity's second derivative, or its values. All
            but "auto" use the paper's influence function with no further allowance, also under
            ``method="pivotal"``.
        omega : float, optional
            The bandwidth factor of ``curvature="kernel"``. By default it is selected.
        cluster : array_like or column name, optional
            A label for each row given to the fit. Rows of one cluster may depend on each other.
            Two columns give two-way clusters. Not for the linear bootstrap.
        sampling : Stratified, ReplicateWeights or Serial, optional
            How a survey or a time series was sampled, in place of `cluster`. With neither, the
            fit's own design is used.
        fixed_bandwidth, symmetric : bool
            Keep the sample's bandwidth in every draw, and give symmetric intervals in place of
            percentile ones. Together they also leave out the allowance for bias, as the paper
            does, and cover less often. The linear bootstrap ignores them.
        checkpoint : path, optional
            A file in which to save finished replicates. The same call resumes from it.

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> boot = fit.bootstrap([0.2, 0.8], rng=0)
        >>> boot.replicates.shape
        (999, 2)
        """
        plan = read_plan(
            self._model.sample,
            self._sampling,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
            curvature=curvature,
            omega=omega,
            cluster=cluster,
            sampling=sampling,
            fixed_bandwidth=fixed_bandwidth,
            symmetric=symmetric,
            checkpoint=checkpoint,
        )
        result, found = bootstrap(self._model, points, plan)
        warn_of_fit_once(self._model)
        warn(found)
        return ModeBootstrap(result)

    def bootstrap_coefficients(
        self,
        taus: ArrayLike | None = None,
        *,
        terms: str | Sequence[str] | None = None,
        **options: Any,
    ) -> CoefficientBootstrap:
        """The process's coefficients at some taus, with replicates for intervals and tests.

        Parameters
        ----------
        taus : float or array of floats, optional
            Strictly between 0 and 1. Without them, a pooled fit gives its :attr:`coef`.
        terms : str or list of str, optional
            Some of ``process.names``; by default all.
        **options
            As in :meth:`bootstrap`.

        Returns
        -------
        CoefficientBootstrap
            With a transform, it is on that scale. If y is recorded in steps, such as whole units,
            the intervals at `taus` are for y as it was before rounding.

        Examples
        --------
        >>> fit.bootstrap_coefficients([0.25, 0.75], terms="x", rng=0).estimate.round()
        array([10., 10.])
        """
        plan = read_plan(self._model.sample, self._sampling, **options)
        if taus is not None:
            result, found = bootstrap_coefficients(self._model, taus, terms, plan)
        elif self._model.pooled:
            result, found = bootstrap_modal_coefficients(self._model, terms, plan)
            warn_of_fit_once(self._model)
        else:
            raise TypeError(
                "bootstrap_coefficients() needs taus, such as [0.25, 0.5, 0.75]. For the "
                "coefficients of the mode, fit with pooled=True."
            )
        warn(found)
        return CoefficientBootstrap(result)

    def check(
        self,
        *,
        n_resamples: int = 999,
        rng: Any = None,
        cluster: str | ArrayLike | None = None,
        sampling: Design | None = None,
    ) -> ModelCheck:
        """Test that the quantiles are linear in the design, on which every other result rests.

        For a pooled fit, also test that one tau serves all points.

        Parameters
        ----------
        n_resamples, rng, cluster, sampling
            As in :meth:`bootstrap`.

        Returns
        -------
        ModelCheck

        Examples
        --------
        >>> fit.check(rng=0).pvalue > 0.05
        True
        """
        sample, count = self._model.sample, integer("n_resamples", n_resamples, 1, MAX_RESAMPLES)
        design = read_sampling(sample, cluster, sampling, self._sampling)
        warn(design.warnings(self._model))
        return model_check(check(self._model, design, count, root_seed(rng)), self._model)

    def crps(self, points: Any = ..., y: ArrayLike | None = None) -> float:
        """The mean continuous ranked probability score, in y's units. Lower is better.

        It judges the whole fitted distribution, and would be the mean absolute error if that were a
        single value. Any two fits of the same y can be compared, whatever their transforms.
        It is not defined for a fit with censored rows.

        Parameters
        ----------
        points : array or data frame, optional
        y : array, optional
            The response that was observed at each point. Without these two, the score on new rows
            like the fit's is estimated from its own, with an allowance for its coefficients.

        Returns
        -------
        float

        Examples
        --------
        >>> round(fit.crps(), 1)
        1.3
        """
        score.require_uncensored(self._model)
        if points is ... and y is None:
            return score.expected_score(self._model, self._sampling)
        if points is ... or y is None:
            raise TypeError("crps() takes both points and y, or neither.")
        observed = read_responses(y, points)
        if not self._model.sample.encoder.variable_names:  # every row has the same distribution
            points = Table({}, len(observed))
        fitted = fit_at(self._model, points)
        if len(observed) != len(fitted):
            raise ValueError(
                f"y must have one value for each of the {len(fitted):,} points, but it has "
                f"{len(observed):,}."
            )
        warn(far_out_warnings(self._model, fitted.rows))
        return score.score_at(fitted, observed)

    def gumbel_interval(
        self,
        points: Any,
        level: float = 0.95,
        *,
        curvature: str | ArrayLike = "auto",
        omega: float | None = None,
    ) -> Interval:
        """Simultaneous intervals at two or more points, with no draws. They tend to be wide.

        Each is the mode plus or minus :func:`gumbel_critical_value` times the linear bootstrap's
        standard error. `curvature` and `omega` are as in :meth:`bootstrap`.

        Parameters
        ----------
        points : array or data frame
        level : float
            The probability of covering every point at once.
        curvature, omega : optional

        Returns
        -------
        Interval

        Examples
        --------
        >>> low, high = fit.gumbel_interval([0.2, 0.8])
        """
        level, settings = read_level(level), read_curvature(curvature, omega)
        fitted = fit_at(self._model.without_groups("A Gumbel interval"), points)
        warn_of_fit_once(self._model)
        warn(mode_warnings(fitted))
        low, high, remarks = gumbel_bounds(fitted, self._sampling, level, *settings)
        kind, estimate = (
            "simultaneous confidence intervals, by Gumbel's limit",
            fitted.modes,
        )
        return Interval(
            fitted.rows, kind, remarks, estimate=estimate, low=low, high=high, level=level
        )

    def effects(
        self,
        *,
        variables: str | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
        at: Literal["typical", "average"] | Mapping[str, Any] = "typical",
        step: dict[str, float] | None = None,
        **options: Any,
    ) -> ModeBootstrap:
        """Each covariate's effect on the mode, in the user's own variables and units.

        A number's effect is per unit, by a central difference that stays within the data's range.
        A category has a row for each level, against the reference level.

        Parameters
        ----------
        variables : str or list of str, optional
            The covariates whose effects are wanted; by default all that are not in `by`.
        by : str or list of str, optional
            Give the effects within each level of these. The result's ``difference(by)`` compares
            the levels, and its ``plot(by=by)`` draws them.
        at : {"typical", "average"} or dict
            At the point that :meth:`grid` gives, averaged over the sample's rows, or at the points
            that :meth:`grid` gives for these values.
        step : dict, optional
            The full width of the difference for some numeric covariates with more than two values.
            The default is about one standard deviation, and each row's label states it.
        **options
            As in :meth:`bootstrap`.

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> fit.effects(variables="x", at={"x": 0.5}, rng=0).estimate.round()
        array([10.])
        """
        plan = read_plan(self._model.sample, self._sampling, **options)
        result, found = effects(self._model, Request(variables, by, at, step), plan)
        warn_of_fit_once(self._model)
        warn(found)
        return ModeBootstrap(result)

    def summary(
        self,
        *,
        variables: str | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
        at: Literal["typical", "average"] | Mapping[str, Any] = "typical",
        step: dict[str, float] | None = None,
        **options: Any,
    ) -> Summary:
        """The rows used and dropped, the settings, the :meth:`effects` and any warnings, as text.

        Unless rows are censored, it also gives :meth:`crps` and the result of :meth:`check`.
        A fit without covariates shows its mode instead of effects. A pooled fit shows its
        coefficients, and effects too if they are asked for or its terms are not plain.

        Parameters
        ----------
        variables, by, at, step, **options
            As in :meth:`effects`.

        Returns
        -------
        Summary

        Examples
        --------
        >>> print(fit.summary(rng=0))
        Modal regression: ...
        """
        model, plan = self._model, read_plan(self._model.sample, self._sampling, **options)
        return summarise(model, Request(variables, by, at, step), plan)

    def quantile(self, points: Any, tau: ArrayLike) -> Floats:
        """The quantiles of y at each point. They never decrease, and invert :meth:`cdf`.

        Parameters
        ----------
        points : array or data frame
        tau : float or 1-D array
            Shares from 0 to 1.

        Returns
        -------
        ndarray of shape ``(L,) + tau.shape``

        Examples
        --------
        >>> fit.quantile([0.5], [0.1, 0.5]).round()
        array([[ 7., 10.]])
        """
        fitted, levels = self._with_values(points, "tau", tau)
        if ((levels < 0) | (levels > 1)).any():
            raise ValueError(f"tau must lie in [0, 1], but it is {tau!r:.80}. Give shares.")
        warn(far_out_warnings(self._model, fitted.rows))
        values = predictive.quantiles(fitted, levels)
        warn(follow_up.quantile_warnings(fitted.model, fitted.rows, values))
        return values.reshape(len(fitted), *np.shape(tau))

    def cdf(self, points: Any, y: ArrayLike) -> Floats:
        """The probability that the response is at most each `y`, at each point.

        Parameters
        ----------
        points : array or data frame
        y : float or 1-D array

        Returns
        -------
        ndarray of shape ``(L,) + y.shape``

        Examples
        --------
        >>> fit.cdf([0.5], [9.0]).round(1)
        array([[0.4]])
        """
        fitted, values = self._with_values(points, "y", y)
        shares, found = predictive.cdf(fitted, values)
        warn(far_out_warnings(self._model, fitted.rows) + found)
        return shares.reshape(len(shares), *np.shape(y))

    def density(self, points: Any, y: ArrayLike) -> Floats:
        """The conditional density at each of L points and each `y`, with shape ``(L, len(y))``.

        It is the fitted quantiles smoothed by a Gaussian kernel, so it is never negative and
        integrates to one. Peaks that a deep valley divides each get a bandwidth of their own. Its
        highest point is near the mode, but is a different estimate.

        Parameters
        ----------
        points : array or data frame
        y : float or 1-D array

        Returns
        -------
        ndarray

        Examples
        --------
        >>> fit.density([0.5], [9.0]).round(1)
        array([[0.2]])
        """
        fitted, values = self._with_values(points, "y", y)
        if (flat := fitted.spreads == 0).any():
            raise ValueError(
                f"y has no spread, and so no density, at {fitted.rows.name(flat)}. "
                "Use predict() for its value."
            )
        density, found = predictive.density(fitted, values)
        warn(point_warnings(fitted) + found)
        return density

    def local_modes(self, points: Any) -> list[Floats]:
        """For each point, the peaks of :meth:`density` that stand out of its noise, highest first.

        Peaks in the outer 5% of the mass are not reported. Where there is only one, it is
        given as the mode of :meth:`predict`.

        Parameters
        ----------
        points : array or data frame

        Returns
        -------
        list of L arrays

        Examples
        --------
        >>> fit.local_modes([0.5])[0].round()
        array([9.])
        """
        fitted = fit_at(self._model, points)
        warn(point_warnings(fitted))
        return local_modes(fitted)

    def prediction_interval(self, points: Any, level: float = 0.8) -> Interval:
        """The shortest interval that holds the share `level` of y at each point.

        It describes new rows, and makes no allowance for the error of the fit.

        Parameters
        ----------
        points : array or data frame
        level : float
            The share of y to hold.

        Returns
        -------
        Interval

        Examples
        --------
        >>> low, high = fit.prediction_interval([0.5], level=0.8)
        """
        level, fitted = read_level(level), fit_at(self._model, points)
        low, high = np.concatenate(predictive.prediction_sets(fitted, level, may_split=False)).T
        warn(point_warnings(fitted) + predictive.prediction_warnings(fitted, level, high))
        kind = f"shortest prediction intervals for {self._model.sample.response}"
        estimate = fitted.modes
        return Interval(fitted.rows, kind, estimate=estimate, low=low, high=high, level=level)

    def prediction_region(self, points: Any, level: float = 0.8) -> list[Floats]:
        """The set of highest density that holds the share `level` of y at each point.

        Parameters
        ----------
        points : array or data frame
        level : float
            The share of y to hold.

        Returns
        -------
        list of L arrays of shape (k, 2)
            The ends of each interval. There is at most one for each peak or far cluster, and
            together they are never longer than :meth:`prediction_interval`.

        Examples
        --------
        >>> fit.prediction_region([0.5], level=0.8)[0].shape
        (1, 2)
        """
        level, fitted = read_level(level), fit_at(self._model, points)
        sets = predictive.prediction_sets(fitted, level, may_split=True)
        highs = np.array([each[-1, 1] for each in sets])
        warn(point_warnings(fitted) + predictive.prediction_warnings(fitted, level, highs))
        return sets

    def plot_regions(
        self,
        x: str | int | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        levels: Sequence[float] = (0.5, 0.9),
        data: bool = True,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the regions of highest density along one covariate, with the peaks and the data.

        Parameters
        ----------
        x : name or position of a covariate
            It may be left out if there is only one.
        at : dict, optional
            Values of the other covariates; by default, those of :meth:`grid`.
        levels : list of floats
            The share of y that each region holds.
        data : bool
            Whether to add all the sample's rows.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> ax = fit.plot_regions("x")
        """
        return draw_regions(self._model, x, at, levels, flag("data", data), ax)

    def plot_diagnostic(self, point: Any = None, *, ax: Any = None) -> "list[Axes]":
        """Draw one point's quantile function, its sparsity with the minimum, and its density.


        Parameters
        ----------
        point : array or data frame, optional
            By default, the typical one.
        ax : sequence of three Axes, optional

        Returns
        -------
        list of three Axes

        Examples
        --------
        >>> axes = fit.plot_diagnostic([0.5])
        """
        fitted = self._checked(self._model.typical if point is None else point)
        return draw_diagnostic(fitted, ax)

    def __repr__(self) -> str:
        return "\n".join(describe(self._model, self._sampling))

    def _with_values(self, points: Any, name: str, given: ArrayLike) -> tuple[FitAtPoints, Floats]:
        fitted, values = (
            fit_at(self._model, points),
            np.atleast_1d(finite_array(name, given)),
        )
        if values.ndim != 1:
            raise ValueError(f"{name} must be 1-D, but its shape is {values.shape}.")
        what = f"A result for {len(values):,} values of {name} at {len(fitted):,} points"
        check_memory(float(len(fitted)) * len(values), what, "Ask for fewer at a time.")
        return fitted, values

    def _checked(self, points: Any) -> FitAtPoints:
        """The points, after any warnings about their modes."""
        fitted = fit_at(self._model, self._model.sample.own_points if points is ... else points)
        warn_of_fit_once(self._model)
        warn(mode_warnings(fitted))
        return fitted

    def _state(self) -> State:
        return self._model.state() | {"sampling": self._sampling.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Model.from_state(state), sampling_from_state(state["sampling"]))


def gumbel_critical_value(n_points: int, level: float = 0.95) -> float:
    """The `level` quantile of the largest of `n_points` independent absolute normal errors.

    It comes from their Gumbel limit, and needs at least two points.

    Parameters
    ----------
    n_points : int
    level : float

    Returns
    -------
    float

    Examples
    --------
    >>> import qmode
    >>> round(qmode.gumbel_critical_value(20), 1)
    3.2
    """
    return critical_value(integer("n_points", n_points, 2, math.inf), read_level(level))


def nearest_identified(fit: ModalFit, X: Floats) -> tuple[Floats, Bools]:
    """The rows of X, with any that the fit would refuse moved to where it would not; and which."""
    return fit._model.path.coordinates.without_groups().nearest_identified(X)  # noqa: SLF001


def has_intercept(fit: ModalFit) -> bool:
    return fit._model.sample.encoder.fit_intercept  # noqa: SLF001
