"""A fitted modal regression: the public face of a `Model`."""

import math
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.limits import check_memory
from .._base.typing import Bools, Floats, State
from .._exceptions import warn
from .._inference import (
    bootstrap,
    critical_value,
    effects,
    gumbel_bounds,
    read_curvature,
    read_plan,
    without_effect,
)
from .._inputs import finite_array, integer, read_level
from .._modes import (
    Cases,
    Model,
    heaping_warnings,
    level_warnings,
    mixture_density,
    mode_warnings,
    point_warnings,
)
from .._stored import Stored
from .diagnostic import draw_diagnostic
from .mode_bootstrap import ModeBootstrap, bootstrap_page
from .process import QuantileProcess
from .results import Interval, Modes
from .summary import Summary, describe, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ModalFit(Stored):
    """A modal regression. Made by :func:`fit` and :func:`fit_formula`.

    Methods take `points` as the fit took its covariates, without the intercept: a data frame or
    dict matched by name, or an array (1-D for a single covariate). A fit keeps a copy of its data,
    and so does its pickle.
    """

    _model: Model
    _process: QuantileProcess

    def __init__(self, model: Model) -> None:
        super().__init__(_model=model, _process=QuantileProcess(model.path))

    @property
    def process(self) -> QuantileProcess:
        """The exact quantile process from which the modes are found."""
        return self._process

    def predict(self, points: Any) -> Floats:
        """The most likely value of y at each point."""
        return self._checked(points).modes

    def modes(self, points: Any) -> Modes:
        """The mode at each point, with its tau, bandwidth, density and diagnostics."""
        cases = self._checked(points)
        found, density = cases.estimates, np.full(len(cases), np.inf)
        rising = (found.sparsity > 0) & (cases.spreads > 0)
        return Modes(
            cases.rows,
            self._model.sample.response,
            estimate=cases.modes,
            tau=found.tau,
            bandwidth=found.bandwidth,
            density=np.divide(1, found.sparsity, out=density, where=rising),
            at_boundary=cases.at_boundary,
            crossing=cases.crossing,
        )

    def grid(self, /, **values: Any) -> Any:
        """Points that cross the named values, the first varying slowest.

        Other covariates are at their median, or their commonest value if they are categories or
        take only two, unless the data rule that case out. Unnamed covariates are ``x0``, ``x1``
        and so on, and give an array; named ones give a data frame.
        """
        return self._model.sample.export(self._model.sample.grid(values, self._model.typical))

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
            Not for the linear bootstrap.
        fixed_bandwidth, symmetric : bool
            Keep the sample's bandwidth in every draw, and give symmetric intervals in place of
            percentile ones. Together they also leave out the allowance for bias, as the paper
            does, and cover less often. The linear bootstrap ignores them.
        checkpoint : path, optional
            A file in which to save finished replicates. The same call resumes from it.
        """
        plan = read_plan(
            self._model.sample,
            method=method,
            n_resamples=n_resamples,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
            curvature=curvature,
            omega=omega,
            cluster=cluster,
            fixed_bandwidth=fixed_bandwidth,
            symmetric=symmetric,
            checkpoint=checkpoint,
        )
        result, found = bootstrap(self._model, points, plan)
        warn(found)
        return ModeBootstrap(result)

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
        """
        level, settings = read_level(level), read_curvature(curvature, omega)
        cases = Cases.at(self._model.without_groups("A Gumbel interval"), points)
        warn(mode_warnings(cases) + heaping_warnings(self._model.sample))
        low, high, remarks = gumbel_bounds(cases, level, *settings)
        kind, estimate = (
            "simultaneous confidence intervals, by Gumbel's limit",
            cases.modes,
        )
        return Interval(
            cases.rows, kind, remarks, estimate=estimate, low=low, high=high, level=level
        )

    def effects(
        self,
        *,
        at: Literal["typical", "average"] = "typical",
        step: dict[str, float] | None = None,
        **options: Any,
    ) -> ModeBootstrap:
        """Each covariate's effect on the mode, in the user's own variables and units.

        A number's effect is per unit, by a central difference that stays within the data's range.
        A category has a row for each level, against the reference level.

        Parameters
        ----------
        at : {"typical", "average"}
            At the point that :meth:`grid` gives, or averaged over the sample's rows.
        step : dict, optional
            The full width of the difference for some numeric covariates with more than two values.
            The default is about one standard deviation, and each row's label states it.
        **options
            As in :meth:`bootstrap`.
        """
        result, found = effects(self._model, at, step, read_plan(self._model.sample, **options))
        warn(found)
        return ModeBootstrap(result)

    def summary(
        self,
        *,
        at: Literal["typical", "average"] = "typical",
        step: dict[str, float] | None = None,
        **options: Any,
    ) -> Summary:
        """The rows used and dropped, the settings, the :meth:`effects` and any warnings, as text.

        A fit without covariates shows its mode instead of effects.
        """
        model, plan = self._model, read_plan(self._model.sample, **options)
        if set(model.sample.variables.names) - set(without_effect(model.sample)):
            table, found = effects(model, at, step, plan)
        else:
            table, found = bootstrap(model, model.typical, plan)
        return summarise(model, bootstrap_page(table), model.path.coordinates.warnings() + found)

    def density(self, points: Any, y: ArrayLike) -> Floats:
        """The conditional density at each of L points and each `y`, with shape ``(L, len(y))``.

        It is the fitted quantiles smoothed by a Gaussian kernel, so it is never negative and
        integrates to one. Peaks that a deep valley divides each get a bandwidth of their own. Its
        highest point is near the mode, but is a different estimate.
        """
        cases, values = Cases.at(self._model, points), np.atleast_1d(finite_array("y", y))
        if values.ndim != 1:
            raise ValueError(f"y must be 1-D, but its shape is {values.shape}.")
        what = f"The density at {len(values):,} values and {len(cases):,} points"
        check_memory(float(len(cases)) * len(values), what, "Ask for fewer at a time.")
        if (flat := cases.spreads == 0).any():
            raise ValueError(
                f"y has no spread, and so no density, at {cases.rows.name(flat)}. "
                "Use predict() for its value."
            )
        warn(point_warnings(cases))
        density = np.empty((len(cases), len(values)))
        for k, parts in enumerate(cases.mixtures()):
            density[k] = mixture_density(parts, values - cases.points.shift[k])
        return density

    def local_modes(self, points: Any) -> list[Floats]:
        """For each point, the peaks of :meth:`density` that stand out of its noise, highest first.

        Peaks in the outer 5% of the mass are not reported. Where there is only one, it is
        given as the mode of :meth:`predict`.
        """
        cases = Cases.at(self._model, points)
        warn(point_warnings(cases))
        peaks = (found.locations for found in cases.peaks())
        return [
            found + shift if len(found) > 1 else np.array([mode])
            for found, shift, mode in zip(peaks, cases.points.shift, cases.modes, strict=True)
        ]

    def prediction_interval(self, points: Any, level: float = 0.8) -> Interval:
        """The shortest interval that holds the share `level` of y at each point.

        It describes new cases, and makes no allowance for the error of the fit.
        """
        level, cases = read_level(level), Cases.at(self._model, points)
        warn(point_warnings(cases))
        warn(level_warnings(cases, level))
        ends = list(cases.shortest_intervals(level))
        low, high = np.array(ends).T + cases.points.shift
        kind = f"shortest prediction intervals for {self._model.sample.response}"
        estimate = cases.modes
        return Interval(cases.rows, kind, estimate=estimate, low=low, high=high, level=level)

    def plot_diagnostic(self, point: Any = None, *, ax: Any = None) -> "list[Axes]":
        """Draw one point's quantile function, its sparsity with the minimum, and its density.

        `point` is the typical one by default. `ax` is a sequence of three Axes, and is returned.
        """
        cases = self._checked(self._model.typical if point is None else point)
        return draw_diagnostic(cases, ax)

    def __repr__(self) -> str:
        return "\n".join(describe(self._model))

    def _checked(self, points: Any) -> Cases:
        """The points, after any warnings about their modes."""
        cases = Cases.at(self._model, points)
        warn(mode_warnings(cases))
        return cases

    def _state(self) -> State:
        return self._model.state()

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Model.from_state(state))


def gumbel_critical_value(n_points: int, level: float = 0.95) -> float:
    """The `level` quantile of the largest of `n_points` independent absolute normal errors.

    It comes from their Gumbel limit, and needs at least two points.
    """
    return critical_value(integer("n_points", n_points, 2, math.inf), read_level(level))


def nearest_identified(fit: ModalFit, X: Floats) -> tuple[Floats, Bools]:
    """The rows of X, with any that the fit would refuse moved to where it would not; and which."""
    return fit._model.path.coordinates.without_groups().nearest_identified(X)  # noqa: SLF001
