"""Describe the validated data of a fit, and make that description from a fit's arguments.

A `Sample` holds the rows that the fit uses: their design matrix, response, weights and events. Its
`Encoder` turns points into further rows of the design matrix, and its `Source` remembers enough of
the input for clusters to be given later. `from_arrays` and `from_formula` each make a sample.
"""
