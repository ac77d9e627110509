"""The calls of ``s()`` in a formula.

formulaic never evaluates one. Each is replaced by its covariates as plain terms, and the curves are
later computed from those terms' columns.
"""

import ast
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.limits import MAX_COLUMNS
from ..arguments import integer, number
from .formulaic_adapter import BUILT_IN, Terms

USAGE = (
    "Write s(x) for a curve, s(x, by=g) for one in each level of g, or s(x, z) for a surface, as a "
    "term by itself. It also takes df and period."
)


class SmoothCall(NamedTuple):
    """One smooth term. Its parts are Python code, in which columns go by their aliases."""

    code: str
    curved: tuple[str, ...]  # one covariate, or the two of a surface
    by: str | None
    options: dict[str, str]  # df and period, where they are given

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.curved if self.by is None else (*self.curved, self.by)

    def read_options(
        self, label: str, context: Mapping[str, Any]
    ) -> tuple[list[int | None], list[float]]:
        """Return the df, or None, and the period, or zero, of each covariate that is curved."""
        df = self._per_covariate("df", label, context)
        periods = self._per_covariate("period", label, context)
        return (
            [None if k is None else integer(f"df in {label}", k, 1, MAX_COLUMNS) for k in df],
            [0.0 if p is None else number(f"period in {label}", p, 0, np.inf) for p in periods],
        )

    def _per_covariate(self, name: str, label: str, context: Mapping[str, Any]) -> list[Any]:
        try:
            value = eval(self.options.get(name, "None"), dict(BUILT_IN), context)
        except Exception as error:
            raise ValueError(
                f"{name} in {label} cannot be evaluated ({error}). Give it a number."
            ) from error
        values = list(value) if isinstance(value, tuple | list) else [value] * len(self.curved)
        if len(values) != len(self.curved):
            raise ValueError(f"{name} in {label} must be one number, or one for each covariate.")
        return values


def is_smooth_call(code: str, context: Mapping[str, Any]) -> bool:
    """Tell whether a factor calls qmode's ``s``. The caller's own function of that name wins."""
    if not code.startswith("s(") or callable(context.get("s")):
        return False
    node = ast.parse(code, mode="eval").body
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name)


def take_out_smooth_calls(
    terms: Terms, context: Mapping[str, Any]
) -> tuple[Terms, list[SmoothCall], set[str]]:
    """Replace each smooth term by its covariates.

    Returns the plain terms, the calls, and the factors that the user wrote as terms by themselves.
    Raises a `SmoothCallError` for a call that has no meaning.
    """
    calls = {}
    for position, factors in enumerate(terms.factors):
        if smooth := [code for code in factors if is_smooth_call(code, context)]:
            calls[position] = _read_term(smooth, [code for code in factors if code not in smooth])
    own = {each[0] for k, each in enumerate(terms.factors) if len(each) == 1 and k not in calls}
    if not calls:
        return terms, [], own
    plain = terms.replaced({position: call.covariates for position, call in calls.items()})
    return plain, list(calls.values()), own


class SmoothCallError(ValueError):
    """Its message still has the columns' aliases."""


def _read_term(smooth: list[str], others: list[str]) -> SmoothCall:
    """Read a term with a call of ``s``. ``s(x):g`` means ``s(x, by=g)``."""
    call = _read_call(smooth[0])
    code = ":".join([*smooth, *others])
    if len(smooth) > 1 or len(call.covariates) + len(others) > 2:
        raise SmoothCallError(f"{code} crosses more than one smooth term can. {USAGE}")
    if others:
        call = call._replace(code=code, by=others[0])
    if len(set(call.covariates)) < len(call.covariates):
        raise SmoothCallError(f"{code} has the same covariate twice. {USAGE}")
    return call


def _read_call(code: str) -> SmoothCall:
    node = ast.parse(code, mode="eval").body
    assert isinstance(node, ast.Call)
    options = {str(keyword.arg): ast.unparse(keyword.value) for keyword in node.keywords}
    if unknown := set(options) - {"df", "by", "period"}:
        raise SmoothCallError(f"{code} has the unknown option {min(unknown)!r}. {USAGE}")
    by = options.pop("by", "None")
    if not node.args or any(isinstance(each, ast.Constant | ast.Starred) for each in node.args):
        raise SmoothCallError(f"{code} must start with one or two covariates. {USAGE}")
    if by.startswith(("'", '"')):
        raise SmoothCallError(f"{code} has by in quotes. Write the column's name without them.")
    return SmoothCall(
        code, tuple(map(ast.unparse, node.args)), None if by == "None" else by, options
    )
