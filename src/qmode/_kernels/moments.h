/* The loops in which smoothing spends its time. Both versions give the same bits. */
#ifndef QMODE_MOMENTS_H
#define QMODE_MOMENTS_H

#include <stddef.h>

#include "dispatch.h"

#define QM_MOMENTS 6

QM_UNROLLED void qm_add_powers(double *sums, double jump, double offset)
{
    double square = offset * offset, pair[2] = {jump, jump * offset};
    for (int k = 0; k < 2; k++) {
        sums[k] += pair[k];
        sums[k + 2] += pair[k] * square;
        sums[k + 4] += pair[k] * (square * square);
    }
}

/* Add a point's combination of the difference between two rows of a table. */
QM_UNROLLED void qm_add_table_portable(double *sums, const double *point, ptrdiff_t p,
                                       const double *below, const double *above)
{
    double total[QM_MOMENTS] = {0.0};
    for (ptrdiff_t j = 0; j < p; j++, below += QM_MOMENTS, above += QM_MOMENTS)
        for (int k = 0; k < QM_MOMENTS; k++)
            total[k] += point[j] * (above[k] - below[k]);
    for (int k = 0; k < QM_MOMENTS; k++)
        sums[k] += total[k];
}

QM_UNROLLED int qm_add_jumps_columns(double *sums, const double *point, ptrdiff_t p,
                                     const double *beta, const double *tau, ptrdiff_t count,
                                     double origin)
{
    double total[QM_MOMENTS] = {0.0};
    for (ptrdiff_t i = 0; i < count; i++, beta += p) {
        double lanes[4] = {0.0}, jump = 0.0;
        ptrdiff_t j = 0;
        for (; j + 4 <= p; j += 4)
            for (int k = 0; k < 4; k++)
                lanes[k] += point[j + k] * (beta[j + k] - beta[j + k - p]);
        for (; j < p; j++)
            jump += point[j] * (beta[j] - beta[j - p]);
        if (p >= 4)
            jump += (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        qm_add_powers(total, jump, origin - tau[i]);
    }
    for (int k = 0; k < QM_MOMENTS; k++)
        sums[k] += total[k];
    return 0;
}

#define QM_ADD_JUMPS(columns) qm_add_jumps_columns(sums, point, columns, beta, tau, count, origin)

/* Add the moments about `origin` of a point's jumps into `count` steps, which start at `tau`. */
static inline int qm_add_jumps_portable(double *sums, const double *point, ptrdiff_t p,
                                        const double *beta, const double *tau, ptrdiff_t count,
                                        double origin)
{
    QM_FOR_COLUMNS(p, QM_ADD_JUMPS)
}

#if QM_X86
QM_AVX2 static inline void qm_add_table_avx2(double *sums, const double *point, ptrdiff_t p,
                                             const double *below, const double *above)
{
    __m256d low = _mm256_setzero_pd();
    __m128d high = _mm_setzero_pd();
    for (ptrdiff_t j = 0; j < p; j++, below += QM_MOMENTS, above += QM_MOMENTS) {
        __m256d x = _mm256_set1_pd(point[j]);
        __m256d first = _mm256_sub_pd(_mm256_loadu_pd(above), _mm256_loadu_pd(below));
        __m128d rest = _mm_sub_pd(_mm_loadu_pd(above + 4), _mm_loadu_pd(below + 4));
        low = _mm256_add_pd(low, _mm256_mul_pd(x, first));
        high = _mm_add_pd(high, _mm_mul_pd(_mm256_castpd256_pd128(x), rest));
    }
    _mm256_storeu_pd(sums, _mm256_add_pd(_mm256_loadu_pd(sums), low));
    _mm_storeu_pd(sums + 4, _mm_add_pd(_mm_loadu_pd(sums + 4), high));
}

QM_AVX2 static inline int qm_add_jumps_avx2(double *sums, const double *point, ptrdiff_t p,
                                            const double *beta, const double *tau,
                                            ptrdiff_t count, double origin)
{
    double total[QM_MOMENTS] = {0.0};
    for (ptrdiff_t i = 0; i < count; i++, beta += p) {
        __m256d lanes = _mm256_setzero_pd();
        double jump = 0.0;
        ptrdiff_t j = 0;
        for (; j + 4 <= p; j += 4) {
            __m256d rise = _mm256_sub_pd(_mm256_loadu_pd(beta + j), _mm256_loadu_pd(beta + j - p));
            lanes = _mm256_add_pd(lanes, _mm256_mul_pd(_mm256_loadu_pd(point + j), rise));
        }
        for (; j < p; j++)
            jump += point[j] * (beta[j] - beta[j - p]);
        __m128d two = _mm_add_pd(_mm256_castpd256_pd128(lanes), _mm256_extractf128_pd(lanes, 1));
        qm_add_powers(total, jump + _mm_cvtsd_f64(_mm_hadd_pd(two, two)), origin - tau[i]);
    }
    for (int k = 0; k < QM_MOMENTS; k++)
        sums[k] += total[k];
    return 0;
}
#endif

#define qm_add_table(vector, ...) QM_DISPATCH(vector, qm_add_table, __VA_ARGS__)
#define qm_add_jumps(vector, ...) QM_DISPATCH(vector, qm_add_jumps, __VA_ARGS__)

#endif
