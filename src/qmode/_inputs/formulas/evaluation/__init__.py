"""Evaluate one factor of a formula, such as `log(income)`, on some rows.

Start at `evaluator.Evaluator`. It asks `views` and `overflow` which form of its columns the code
should get, runs the code as a `program.Program`, and returns one of the checked `values`.
Before that, `missing` finds the rows in which the factor has no value.
"""
