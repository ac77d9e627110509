# mypy: disable-error-code="import-untyped"
"""A formula's text as terms and factors, and the columns and objects that each factor uses.

formulaic does the algebra of terms. It never sees an unusual column name: each is first replaced
by an identifier that spells it in hexadecimal, so that no name can be read as code, be confused
with another, or be taken for the intercept.
"""

import ast
import builtins
import keyword
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.algos import tokenize
from formulaic.parser.types import Factor, Token
from formulaic.transforms import TRANSFORMS

from .context import detach
from .misread import missing_column
from .operators import misleading_operators, response_arithmetic

_STRING = r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')"""
_NAME = re.compile(
    rf"`(?P<ticked>[^`]*)`|(?<![\w.])Q\(\s*(?P<quoted>{_STRING})\s*\)|{_STRING}"
    r"|(?<![\w.])(?P<bare>[^\W\d][\w.]*)(?![\w.]|\()"
)
_ONE_TRANSFORM = re.compile(r"(C|bs|cr|cc|poly|center|scale|np\.(log|exp|sqrt))\(\w+(, [^()]*)?\)")
_ALIAS = re.compile(r"_column_([0-9a-f]*)_")


@dataclass(frozen=True)
class Expression:
    """One factor of a formula, such as `age` or `bs(age, df=4)`."""

    label: str
    code: str  # Python, in which columns go by their aliases
    columns: tuple[str, ...]
    objects: Mapping[str, Any]  # those of the caller that it uses

    @property
    def is_column(self) -> bool:
        return self.code.isidentifier()

    @property
    def is_one_transform(self) -> bool:
        """Whether it is a known function of one column, which cannot depend on other rows."""
        known = len(self.columns) == 1 and set(self.objects) <= {"np"}
        return known and _ONE_TRANSFORM.fullmatch(self.code) is not None

    def describe(self, where: str) -> str:
        return f"Column {self.label!r} of {where}" if self.is_column else f"{self.label} in {where}"


@dataclass(frozen=True)
class ParsedFormula:
    header: tuple[str, ...]  # the columns of the data
    reserved: tuple[str, ...]  # those that `.` leaves out, besides the response
    response: Expression
    terms: SimpleFormula
    factors: Mapping[str, Expression]  # by their text in `terms`
    doubts: Sequence[str]  # where the text may not mean what it seems to

    @property
    def variable_names(self) -> tuple[str, ...]:
        """The columns on the right-hand side, in order of first use."""
        return tuple(dict.fromkeys(c for factor in self.factors.values() for c in factor.columns))

    @property
    def context(self) -> dict[str, Any]:
        """The caller's objects that the formula uses."""
        expressions = (self.response, *self.factors.values())
        return {name: value for each in expressions for name, value in each.objects.items()}


def alias(name: str) -> str:
    """The identifier by which a column goes in code; `name_of` is its inverse."""
    is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
    return name if is_plain and not _ALIAS.search(name) else f"_column_{name.encode().hex()}_"


def name_of(identifier: str) -> str:
    match = _ALIAS.fullmatch(identifier)
    return bytes.fromhex(match[1]).decode() if match else identifier


def parse(
    text: str,
    header: Sequence[str],
    reserved: Sequence[str],
    context: Mapping[str, Any],
    computes_response: bool = True,
) -> ParsedFormula:
    """Parse `text`, and find each of its names in `header` or else in `context`."""
    known = set(header)

    def substitute(match: re.Match[str]) -> str:
        if match["quoted"]:
            return alias(ast.literal_eval(match["quoted"]))
        if match["ticked"] is not None:
            return alias(match["ticked"])
        return alias(match["bare"]) if match["bare"] in known else match[0]

    safe = _NAME.sub(substitute, text)
    left, _ = _sides(text, safe, header)
    for token in tokenize(safe):  # also those that are subtracted, where a typo would go unseen
        if token.kind is Token.Kind.NAME and (name := name_of(token.token)) not in known:
            raise missing_column(name, header, "data")
    if computes_response and (arithmetic := response_arithmetic(safe)):
        left = Factor(f"I({arithmetic})")
    response = _expression(left, header, context)
    rest = [name for name in header if name not in (*response.columns, *reserved)]
    _, terms = _sides(text, safe, rest)
    factors = {
        factor.expr: _expression(factor, header, context)
        for term in terms
        for factor in term.factors
        if factor.eval_method is not Factor.EvalMethod.LITERAL
    }
    doubts = [_restore(doubt) for doubt in misleading_operators(safe)]
    return ParsedFormula(tuple(header), tuple(reserved), response, terms, factors, doubts)


def _sides(text: str, safe: str, dot: Sequence[str]) -> tuple[Factor, SimpleFormula]:
    """The response and the terms, with `.` standing for the columns in `dot`."""
    try:
        available = {"__formulaic_variables_available__": [alias(name) for name in dot]}
        formula: Any = Formula.from_spec(safe, context=available)
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = _restore(str(error).partition("\n")[0].partition(" (tip:")[0])
        raise ValueError(
            f"formula {text!r} cannot be parsed: {reason} Put arithmetic inside I(), as in "
            "I(x / 100), and unusual column names in backticks."
        ) from error
    left, right = getattr(formula, "lhs", None), getattr(formula, "rhs", None)
    if isinstance(left, SimpleFormula) and isinstance(right, SimpleFormula):
        factors = [factor for term in left for factor in term.factors]
        if len(factors) == 1 and factors[0].eval_method is not Factor.EvalMethod.LITERAL:
            return factors[0], right
    raise ValueError(
        f"formula must have one response, a '~' and one set of terms, like 'y ~ x + z', but it is "
        f"{text!r}. Put arithmetic inside I(), as in 'I(y / n) ~ x'."
    )


def _restore(code: str) -> str:
    """Code as the user would write it."""

    def spell(match: re.Match[str]) -> str:
        name = name_of(match[0])
        return name if name.isidentifier() else f"`{name}`"

    return _ALIAS.sub(spell, code)


def _expression(factor: Factor, header: Sequence[str], context: Mapping[str, Any]) -> Expression:
    code = factor.expr
    if code.isidentifier() and (name := name_of(code)) in header:
        return Expression(name, alias(name), (name,), {})

    functions, values = _free_names(code)
    modules = {  # a column named np does not hide the module in np.log
        name
        for name in values
        if isinstance(module := context.get(name, TRANSFORMS.get(name)), ModuleType)
        and (used := re.search(rf"\b{name}\.(\w+)", code))
        and hasattr(module, used[1])
    }
    columns = tuple(name for name in map(name_of, values) if name in header and name not in modules)
    others = [name for name in values if name_of(name) not in columns]
    objects = {}
    for name in (*functions, *others):
        # A caller's `scale = 2` or `C = 1.0` does not hide the function of that name.
        if name in context and (name not in functions or callable(context[name])):
            objects[name] = detach(context[name])
        elif name not in TRANSFORMS and not hasattr(builtins, name):
            if name in functions:
                raise ValueError(f"formula calls {name}(), which is not defined. Import it first.")
            raise missing_column(name_of(name), header, "data")
    if not columns:
        culprit = next((name for name in reversed(others) if name not in TRANSFORMS), code)
        raise missing_column(name_of(culprit), header, "data")
    return Expression(_restore(code), code, columns, objects)


def _free_names(code: str) -> tuple[Collection[str], Sequence[str]]:
    """The names that `code` calls, and the others that it reads, from left to right."""
    nodes = list(ast.walk(ast.parse(code, mode="eval")))
    names = sorted((n for n in nodes if isinstance(n, ast.Name)), key=lambda n: n.col_offset)
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    free = [node for node in names if node.id not in bound]
    values = dict.fromkeys(node.id for node in free if node not in called)
    return {node.id for node in free if node in called}, list(values)
