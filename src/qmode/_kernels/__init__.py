"""Compiled kernels, reached through `_core`. They run without the GIL, and know no Python objects.

conditioning                            whiten the design
start, simplex, basis, screening, ties  solve the process
smoothing, minimiser, mode              find a point's mode
resampling, pivotal                     draw replicates
"""
