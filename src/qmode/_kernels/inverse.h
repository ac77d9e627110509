/* The loops over a basis's inverse, which is (p + 1) x p by rows. Neither version fuses a multiply
 * with an add, so both give the same bits. */
#ifndef QMODE_INVERSE_H
#define QMODE_INVERSE_H

#include <stddef.h>

#include "dispatch.h"

#define QM_STRIP 16 /* columns whose sums stay in registers */

QM_UNROLLED void qm_combine_strip(const double *inverse, ptrdiff_t p, ptrdiff_t width,
                                  const double *rhs, double *out)
{
    double total[QM_STRIP];
    for (ptrdiff_t j = 0; j < width; j++)
        total[j] = rhs[0] * inverse[j];
    for (ptrdiff_t k = 1; k < p; k++)
        for (ptrdiff_t j = 0; j < width; j++)
            total[j] += rhs[k] * inverse[k * p + j];
    for (ptrdiff_t j = 0; j < width; j++)
        out[j] = total[j];
}

/* out = rhs' inverse */
QM_UNROLLED int qm_combine_columns(const double *inverse, ptrdiff_t p, const double *rhs,
                                   double *out)
{
    ptrdiff_t j = 0;
    for (; j + QM_STRIP <= p; j += QM_STRIP)
        qm_combine_strip(inverse + j, p, QM_STRIP, rhs, out + j);
    for (; j + 4 <= p; j += 4)
        qm_combine_strip(inverse + j, p, 4, rhs, out + j);
    for (; j + 2 <= p; j += 2)
        qm_combine_strip(inverse + j, p, 2, rhs, out + j);
    if (j < p)
        qm_combine_strip(inverse + j, p, 1, rhs, out + j);
    return 0;
}

/* Update the inverse for a new row in `slot`, given as a combination of the old rows. */
QM_UNROLLED int qm_eliminate_columns(double *QM_RESTRICT inverse, ptrdiff_t p, ptrdiff_t slot,
                                     const double *QM_RESTRICT combination)
{
    double reciprocal = 1.0 / combination[slot];
    for (ptrdiff_t k = 0; k <= p; k++, inverse += p) {
        double factor = inverse[slot] * reciprocal;
        for (ptrdiff_t j = 0; j < p; j++)
            inverse[j] -= factor * combination[j];
        inverse[slot] = factor;
    }
    return 0;
}

#define QM_COMBINE(columns) qm_combine_columns(inverse, columns, rhs, out)
#define QM_ELIMINATE(columns) qm_eliminate_columns(inverse, columns, slot, combination)

static inline int qm_combine_portable(const double *inverse, ptrdiff_t p, const double *rhs,
                                      double *out)
{
    QM_FOR_COLUMNS(p, QM_COMBINE)
}

static inline int qm_eliminate_portable(double *inverse, ptrdiff_t p, ptrdiff_t slot,
                                        const double *combination)
{
    QM_FOR_COLUMNS(p, QM_ELIMINATE)
}

#if QM_X86
QM_AVX2 static inline int qm_combine_avx2(const double *inverse, ptrdiff_t p, const double *rhs,
                                          double *out)
{
    return QM_COMBINE(p);
}

QM_AVX2 static inline int qm_eliminate_avx2(double *inverse, ptrdiff_t p, ptrdiff_t slot,
                                            const double *combination)
{
    return QM_ELIMINATE(p);
}
#endif

#define qm_combine(vector, ...) QM_DISPATCH(vector, qm_combine, __VA_ARGS__)
#define qm_eliminate(vector, ...) QM_DISPATCH(vector, qm_eliminate, __VA_ARGS__)

#endif
