"""Tally y, and regress whether it equals each heap on the design."""

from libc.stdlib cimport free, qsort
from libc.string cimport memset

from .heaps cimport N_SHARE_NODES, FittedRows, Heaps, Tally, choose_heap, find_corrections, is_lone
from .leverage cimport solve_moments
from .support cimport add_scaled, count_up_to, dot, resize

from .._base import limits

cdef double HEAP_COUNT = limits.HEAP_COUNT


cdef struct Entry:
    double y, weight, observations


cdef int compare_entries(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const Entry*>first).y, b = (<const Entry*>second).y
    return (a > b) - (a < b)


cdef bint list_heaps(
    HeapTable* table, WeightedRows rows, Entry* entries, double* scratch
) noexcept nogil:
    """Fill in the values, and which are lone. `scratch` has room for three numbers a row."""
    cdef Py_ssize_t i, count = 0, n_heaps = 0, n_lone = 0, n = rows.problem.n
    cdef double* values = scratch
    cdef double* weights = scratch + n
    cdef double* observations = scratch + 2 * n
    cdef double total = 0
    for i in range(n):
        entries[i] = Entry(rows.y[i], rows.weights[i], rows.observations[i])
    qsort(entries, n, sizeof(Entry), compare_entries)
    for i in range(n):
        if count == 0 or entries[i].y != values[count - 1]:
            values[count], weights[count], observations[count] = entries[i].y, 0, 0
            count += 1
        weights[count - 1] += entries[i].weight
        observations[count - 1] += entries[i].observations
        total += entries[i].weight
    if not (resize(&table.values, count, sizeof(double)) and resize(&table.is_lone, count, 1)
            and resize(&table.overall, count, sizeof(double))):
        return False
    for i in range(count):
        if observations[i] >= HEAP_COUNT:
            table.values[n_heaps], table.overall[n_heaps] = values[i], weights[i] / total
            table.is_lone[n_heaps] = is_lone(Tally(count, weights, observations), i, total)
            n_lone += table.is_lone[n_heaps]
            n_heaps += 1
    table.count = n_heaps if n_lone else 0
    return True


cdef bint regress(
    HeapTable* table, WeightedRows rows, Leverage* leverage, double* fitted
) noexcept nogil:
    """Fill in the coefficients and the corrections. `fitted` has room for a number a row."""
    cdef Py_ssize_t i, j, k, n = rows.problem.n, p = table.p
    cdef const double* columns = rows.problem.columns
    if not (resize(&table.coefficients, table.count, p * sizeof(double))
            and resize(&table.corrections, table.count, N_SHARE_NODES * sizeof(double))
            and resize(&table.shares, table.count, sizeof(double))):
        return False
    memset(table.coefficients, 0, table.count * p * sizeof(double))
    memset(table.corrections, 0, table.count * N_SHARE_NODES * sizeof(double))
    for i in range(n):
        k = count_up_to(table.values, table.count, rows.y[i]) - 1
        if k >= 0 and table.values[k] == rows.y[i]:
            for j in range(p):
                table.coefficients[k * p + j] += rows.weights[i] * columns[j * n + i]
    for k in range(table.count):
        solve_moments(leverage, table.coefficients + k * p)
        if table.is_lone[k]:
            memset(fitted, 0, n * sizeof(double))
            for j in range(p):
                add_scaled(fitted, table.coefficients[k * p + j], columns + j * n, n)
            find_corrections(FittedRows(n, rows.y, rows.weights, rows.squares, fitted),
                             table.values[k], table.corrections + k * N_SHARE_NODES)
    return True


cdef bint tabulate_heaps(HeapTable* table, WeightedRows rows, Leverage* leverage) noexcept nogil:
    """Return False if memory is short. `leverage` must have been measured with the same weights."""
    cdef Entry* entries = NULL
    cdef double* scratch = NULL
    table.count, table.p = 0, rows.problem.p
    cdef bint succeeded = (
        resize(&entries, rows.problem.n, sizeof(Entry))
        and resize(&scratch, rows.problem.n, 3 * sizeof(double))
        and list_heaps(table, rows, entries, scratch)
        and (table.count == 0 or regress(table, rows, leverage, scratch)))
    free(entries)
    free(scratch)
    return succeeded


cdef Choice choose_at(HeapTable* table, const double* point, Place place) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(table.count):
        table.shares[k] = dot(point, table.coefficients + k * table.p, table.p)
    return choose_heap(
        Heaps(table.count, table.values, table.overall, table.is_lone, table.corrections),
        table.shares, place)


cdef void free_heap_table(HeapTable* table) noexcept nogil:
    free(table.values)
    free(table.overall)
    free(table.is_lone)
    free(table.corrections)
    free(table.coefficients)
    free(table.shares)
