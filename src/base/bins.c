#include "base/bins.h"

#include "base/lanes.h"

/* The searches go side by side, so that none waits for its own last comparison. */
static void bisect(const double *edges, int bins, const double *values, int count, uint8_t *bin) {
    int found[PARASDE_LANES] = {0};
    for (int step = bins / 2; step > 0; step /= 2)
        for (int p = 0; p < count; p++) found[p] += (values[p] >= edges[found[p] + step]) * step;
    for (int p = 0; p < count; p++) bin[p] = (uint8_t)found[p];
}

#ifdef __x86_64__
#include <immintrin.h>

#define WIDEST static inline __attribute__((always_inline)) PARASDE_WIDEST

enum { WIDTH = 8, MOST_BINS = 128, MOST_VECTORS = MOST_BINS / WIDTH };

/* Orders the edges as a heap, in which the two that a search may try after edge i are 2 i and
 * 2 i + 1. The first two vectors keep their order. */
WIDEST void make_heap(__m512d *edges, int doublings) {
    const __m512i even = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14),
                  odd = _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15);
    PARASDE_UNROLL
    for (int split = doublings; split > 0; split--) {
        const int half = 1 << split;
        __m512d later[MOST_VECTORS / 2];
        PARASDE_UNROLL
        for (int k = 0; k < half; k++) {
            later[k] = _mm512_permutex2var_pd(edges[2 * k], odd, edges[2 * k + 1]);
            edges[k] = _mm512_permutex2var_pd(edges[2 * k], even, edges[2 * k + 1]);
        }
        PARASDE_UNROLL
        for (int k = 0; k < half; k++) edges[half + k] = later[k];
    }
}

WIDEST __m512d look_up(const __m512d *table, int vectors, __m512i index) {
    __m512d found = _mm512_permutex2var_pd(table[0], index, table[1]);
    PARASDE_UNROLL
    for (int k = 2; k < vectors; k += 2)
        found =
            _mm512_mask_mov_pd(found, _mm512_cmpge_epi64_mask(index, _mm512_set1_epi64(k * WIDTH)),
                               _mm512_permutex2var_pd(table[k], index, table[k + 1]));
    return found;
}

/* The same comparisons, with all 16 * 2^doublings edges in registers. */
WIDEST void bisect_in_registers(const double *edges, int doublings, const double *values, int count,
                                uint8_t *bin) {
    const int vectors = 2 << doublings;
    __m512d heap[MOST_VECTORS];
    PARASDE_UNROLL
    for (int k = 0; k < vectors; k++) heap[k] = _mm512_loadu_pd(edges + k * WIDTH);
    make_heap(heap, doublings);
    for (int p = 0; p < count; p += WIDTH) {
        const __mmask8 used = (__mmask8)(count - p < WIDTH ? (1U << (count - p)) - 1 : 0xff);
        const __m512d x = _mm512_maskz_loadu_pd(used, values + p);
        __m512i found = _mm512_setzero_si512();
        PARASDE_UNROLL
        for (int round = 0; round < 4; round++) {
            const __m512i next = found + (WIDTH >> round);
            found = _mm512_mask_mov_epi64(
                found, _mm512_cmp_pd_mask(x, look_up(heap, 2, next), _CMP_GE_OQ), next);
        }
        PARASDE_UNROLL
        for (int round = 1; round <= doublings; round++) {
            const __m512d edge = look_up(heap + (1 << round), 1 << round, found);
            found = _mm512_mask_mov_epi64(2 * found, _mm512_cmp_pd_mask(x, edge, _CMP_GE_OQ),
                                          2 * found + 1);
        }
        _mm512_mask_cvtepi64_storeu_epi8(bin + p, used, found);
    }
}

static PARASDE_WIDEST void bisect_widest(const double *edges, int bins, const double *values,
                                         int count, uint8_t *bin) {
    if (bins == MOST_BINS)
        bisect_in_registers(edges, 3, values, count, bin);
    else
        bisect_in_registers(edges, 2, values, count, bin);
}
#endif

void parasde_find_bins(const double *edges, int bins, const double *values, int count,
                       uint8_t *bin) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) {
        bisect_widest(edges, bins, values, count, bin);
        return;
    }
#endif
    bisect(edges, bins, values, count, bin);
}
