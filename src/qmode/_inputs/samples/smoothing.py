"""What the user asked to have smoothed, and the sample once the sizes are chosen."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.limits import check_design_size
from ..._smooth import Component, Covariate, Learner, PlainTerm, Sizes, formula_of
from ..dummies import Dummies
from .sample import Sample
from .smooth_encoder import SmoothEncoder, plain_columns
from .weights import check_shape

if TYPE_CHECKING:
    from ..formulas.design import FormulaDesign
    from ..formulas.parsing import ParsedFormula
    from ..formulas.smooth_calls import SmoothCall

#: For each covariate of a component, the degrees of freedom that the user gave, or None.
Given = tuple[int | None, ...]


@dataclass(frozen=True)
class Smoothing:
    """The plain terms of a model, and the smooth ones that the user wrote."""

    response: str  # as it is typed in a formula
    terms: Sequence[PlainTerm]
    covariates: Sequence[Covariate]  # those that ``smooth=True`` may cross
    bendable: Sequence[Covariate]  # those among them that it may also bend
    products: frozenset[frozenset[tuple[int, ...]]] = frozenset()  # the terms such as x:z
    written: Mapping[Component, Given] = field(default_factory=dict)

    def component(self, *covariates: Covariate) -> Component:
        is_crossed = frozenset(each.columns for each in covariates) in self.products
        return Component(tuple(sorted(covariates)), is_crossed)

    @classmethod
    def of_arrays(cls, sample: Sample) -> "Smoothing":
        response, *labels = map(as_typed, (sample.response, *sample.encoder.column_names))
        covariates = [
            Covariate((j,), 0.0, label, (name,), True)
            for j, (label, name) in enumerate(zip(labels, sample.encoder.column_names, strict=True))
        ]
        terms = [PlainTerm(each.label, each.columns) for each in covariates]
        return cls(response, terms, covariates, covariates)

    @classmethod
    def of_formula(
        cls, parsed: "ParsedFormula", design: "FormulaDesign", context: Mapping[str, Any]
    ) -> "Smoothing":
        covariates = {
            code: Covariate(
                design.columns_of([code]),
                0.0,
                parsed.as_typed(code),
                parsed.factors[code].columns,
                design.is_one_number(code),
            )
            for code, *others in filter(None, parsed.terms.factors)
            if not others
        }
        products = frozenset(
            frozenset(covariates[code].columns for code in term)
            for term in parsed.terms.factors
            if len(term) == 2 and set(term) <= set(covariates)
        )
        smoothing = cls(parsed.as_typed(parsed.response.code), [], [], [], products)
        written = _read_calls(smoothing, parsed, covariates, context)

        in_calls = {each for component in written for each in component.covariates}
        is_shown = {
            code: code in parsed.own_terms or each in in_calls for code, each in covariates.items()
        }
        terms = [
            PlainTerm(text, design.columns_of(codes), len(codes) > 1 or is_shown[codes[0]])
            for codes, text in zip(parsed.terms.factors, parsed.typed_terms(), strict=True)
            if codes
        ]
        usable = [
            each
            for code, each in covariates.items()
            if is_shown[code] and (each.is_number or design.is_categorical(code))
        ]
        bendable = [
            each
            for code, each in covariates.items()
            if is_shown[code] and each.is_number and parsed.factors[code].is_column
        ]
        curves = [
            component.covariates[0] for component in written if len(component.covariates) == 1
        ]
        return replace(
            smoothing,
            terms=terms,
            covariates=sorted({*usable, *curves}),
            bendable=sorted({*bendable, *curves}),
            written=written,
        )

    @property
    def hidden_columns(self) -> tuple[int, ...]:
        """The positions of the plain columns that only a cycle reads."""
        return tuple(j for term in self.terms if not term.is_shown for j in term.columns)

    @staticmethod
    def require_room(sample: Sample, sizes: Sizes) -> None:
        """Refuse components that would make too many columns, before any is made."""
        added = sum(
            math.prod(size) * math.prod(len(each.columns) for each in component.covariates)
            - (len(size) == 1)
            for component, size in sizes.items()
        )
        check_design_size(len(sample.y), sample.X.shape[1] + added + sample.encoder.fit_intercept)

    def apply(self, sample: Sample, sizes: Sizes) -> Sample:
        """Return the sample with the columns of these components, and the formula that has them."""
        self.require_room(sample, sizes)
        plain = plain_columns(sample.X, sample.dummies)
        learner, hidden = Learner(plain, sample.weights), self.hidden_columns
        sizes = {each: learner.possible_size(each, sizes[each]) for each in sorted(sizes)}
        terms = tuple(learner.term(*each) for each in sizes.items())
        curved = [each.covariates[0] for each in sizes if len(each.covariates) == 1]
        ranges = {each: plain(each.columns) for each in curved if not each.period}
        encoder = SmoothEncoder(
            sample.encoder,
            terms,
            hidden,
            tuple(
                (each.columns[0], each.label, float(x.min()), float(x.max()))
                for each, x in ranges.items()
            ),
        )
        n_coefficients = len(encoder.column_names) + encoder.fit_intercept
        check_shape(len(sample.y), n_coefficients, sample.frequencies)

        dummies = sample.dummies
        if dummies is not None:
            moved_by = np.searchsorted(hidden, dummies.columns)
            dummies = Dummies(dummies.columns - moved_by, len(encoder.column_names))
        written = {each.covariates[0] for each in self.written if len(each.covariates) == 1}
        return replace(
            sample,
            X=encoder.extend(sample.X, sample.dummies),
            encoder=encoder,
            dummies=dummies,
            description=formula_of(
                self.response, encoder.fit_intercept, self.terms, sizes, written
            ),
        )


def as_typed(name: str) -> str:
    """Write the name of a column as a formula needs it."""
    return name if name.isidentifier() else f"`{name}`"


def _read_calls(
    smoothing: Smoothing,
    parsed: "ParsedFormula",
    covariates: Mapping[str, Covariate],
    context: Mapping[str, Any],
) -> dict[Component, Given]:
    """Return the components of every call of ``s``.

    An interaction brings the curve of each covariate that it bends, at the same size, unless the
    formula has that curve as a term of its own.
    """
    written: dict[Component, Given] = {}
    implied: dict[Component, list[int | None]] = {}
    for call in parsed.smooth_calls:
        label = parsed.as_typed(call.code)
        df_of = _curves_of(call, label, covariates, context)
        if len(call.covariates) == 2:
            for covariate, df in df_of.items():
                implied.setdefault(smoothing.component(covariate), []).append(df)
        if call.by is not None:
            df_of[covariates[call.by]] = 1
        component = smoothing.component(*df_of)
        given = tuple(df_of[each] for each in component.covariates)
        if written.setdefault(component, given) != given:
            raise ValueError(f"formula has {label} twice, with different sizes. Keep one.")
    for curve, sizes in implied.items():
        written.setdefault(curve, (None if None in sizes else max(filter(None, sizes)),))
    return written


def _curves_of(
    call: "SmoothCall", label: str, covariates: Mapping[str, Covariate], context: Mapping[str, Any]
) -> dict[Covariate, int | None]:
    """Return the covariates that a call bends, and the degrees of freedom given for each."""
    df_of = {}
    for code, df, period in zip(call.curved, *call.read_options(label, context), strict=True):
        covariate = covariates[code]
        if not covariate.is_number:
            raise ValueError(
                f"{label} needs one column of numbers, but {covariate.label} is a category or has "
                f"several. For a curve in each of its levels, write s(x, by={covariate.label})."
            )
        df_of[covariate._replace(period=period)] = df
    return df_of
