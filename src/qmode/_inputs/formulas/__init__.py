"""Turn a formula and the user's columns into a design matrix, in the fit and at new points.

The words are formulaic's. The right-hand side is a sum of *terms*, such as `age:log(income)`, and
each term is a product of *factors*, such as `log(income)`. A factor may be numeric or categorical.
A *stateful transform*, such as `center` or `bs`, learns a centre or knots from the data in the fit
and uses the same ones at every point.

There are four steps, which `samples.from_formula` takes in turn:

1. `parsing.parse` splits the text into factors, and finds the columns that each one reads.
2. `data.FormulaData` copies those columns, once.
3. `evaluation.missing.find_missing_rows` finds the rows in which some factor has no value.
4. `design.FormulaDesign.learn` evaluates the factors on the other rows, and encodes them.

Steps 3 and 4 each run a factor's code once on all their rows. Checks of the code use only a few.
Only `data` and `context` can be imported without formulaic and pandas.
"""
