"""Compiled kernels, reached through `_core`. They run without the GIL, and know no Python objects.

whiten the design   conditioning, leverage
solve the process   start, simplex, basis, screening, ties
find a mode         basins, rearrangement, smoothing, minimiser, mode; on a grid, grid
draw replicates     redrawing, resampling, pivotal
"""
