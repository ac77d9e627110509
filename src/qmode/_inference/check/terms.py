"""What the user's model already has, as far as the names of its columns tell."""

import re
from collections import Counter

from ..._inputs import Sample


def column_counts(sample: Sample) -> Counter[frozenset[str]]:
    """Count the design's columns that are made of each set of covariates."""
    encoder = sample.encoder
    if not (encoder.has_formula and encoder.variable_names):
        return Counter(frozenset([name]) for name in encoder.variable_names)
    columns = list(encoder.column_names)
    if sample.dummies is not None:
        columns = [columns[k] for k in sample.dummies.others]
    names = "|".join(map(re.escape, sorted(encoder.variable_names, key=len, reverse=True)))
    # A name before a bracket is a function's, and one before a single "=" is an argument's.
    mention = re.compile(rf"(?<![\w.\[])({names})(?![\w(]|=[^=])")
    return Counter(frozenset(mention.findall(column)) for column in columns)


def smooth_size(sample: Sample, variables: tuple[str, ...]) -> int:
    """Return the degrees of freedom of the smooth term in these covariates, or zero if none."""
    sizes = sample.encoder.smooth_sizes
    return max(sizes.get(variables) or sizes.get(variables[::-1]) or (0,))
