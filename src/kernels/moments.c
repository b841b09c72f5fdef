/* Two passes: the means, then the squares about them. Each block of particles is summed in a fixed
 * order, and the blocks' sums are added exactly. */
#include "kernels/moments.h"

#include <math.h>
#include <string.h>

#include "kernels/exact_sum.h"
#include "kernels/scratch.h"

enum { BLOCK = 64, LANES = 8 };

static double sum_lanes(const double *lane) {
    return ((lane[0] + lane[4]) + (lane[2] + lane[6])) +
           ((lane[1] + lane[5]) + (lane[3] + lane[7]));
}

/* The sum of weight * (x - centre)^power, for a power of 0, 1 or 2. */
static inline double block_sum(const double *weight, const double *x, size_t count, double centre,
                               int power) {
    double term[BLOCK];
    for (size_t p = 0; p < count; p++) {
        const double offset = x[p] - centre;
        term[p] = weight[p] * (power > 0 ? offset : 1) * (power > 1 ? offset : 1);
    }
    for (size_t p = count; p < BLOCK; p++) term[p] = 0;
    double lane[LANES] = {0};
    for (size_t p = 0; p < BLOCK; p += LANES)
        for (size_t k = 0; k < LANES; k++) lane[k] += term[p + k];
    return sum_lanes(lane);
}

/* Adds to one sum for each variable, and in the first pass (no `mean`) to the weights' after. */
static inline void add_block(const parasde_ensemble *ensemble, size_t first, size_t count,
                             const double *mean, uint64_t *sums) {
    const double *weight = ensemble->weight + first;
    for (int v = 0; v < ensemble->variables; v++, sums += PARASDE_SUM_WORDS) {
        const double *x = parasde_ensemble_row(ensemble, v) + first;
        parasde_exact_add(sums, mean ? block_sum(weight, x, count, mean[v], 2)
                                     : block_sum(weight, x, count, 0, 1));
    }
    if (!mean) parasde_exact_add(sums, block_sum(weight, weight, count, 0, 0));
}

/* Returns the whole ensemble's sums, which live in the workspace. */
static const uint64_t *sum_pass(const parasde_ensemble *ensemble, const double *mean,
                                parasde_share_sum *sum, void *context, parasde_workspace *work) {
    const size_t words = ((size_t)ensemble->variables + 1) * PARASDE_SUM_WORDS;
    const size_t blocks = ensemble->count / BLOCK;
    const int threads = parasde_threads_for(work, ensemble->count);
#pragma omp parallel for num_threads(threads) if (threads > 1)
    for (int t = 0; t < threads; t++) {
        uint64_t *part = parasde_thread_words(work, t);
        memset(part, 0, words * sizeof *part);
        const size_t end = parasde_part_start(blocks, t + 1, threads);
        for (size_t b = parasde_part_start(blocks, t, threads); b < end; b++)
            add_block(ensemble, b * BLOCK, BLOCK, mean, part);
    }
    uint64_t *sums = parasde_thread_words(work, 0);
    for (int t = 1; t < threads; t++) {
        const uint64_t *part = parasde_thread_words(work, t);
        for (size_t i = 0; i < words; i++) sums[i] += part[i];
    }
    const size_t rest = ensemble->count % BLOCK;
    if (rest > 0) add_block(ensemble, blocks * BLOCK, rest, mean, sums);
    if (sum) sum(context, sums, words);
    return sums;
}

static double value_of(const uint64_t *sums, int index) {
    return parasde_exact_value(sums + (size_t)index * PARASDE_SUM_WORDS);
}

void parasde_moments(const parasde_ensemble *ensemble, parasde_share_sum *sum, void *context,
                     double *mean, double *sd, parasde_workspace *work) {
    const uint64_t *sums = sum_pass(ensemble, NULL, sum, context, work);
    const double weight = value_of(sums, ensemble->variables);
    for (int v = 0; v < ensemble->variables; v++) mean[v] = value_of(sums, v) / weight;
    sums = sum_pass(ensemble, mean, sum, context, work);
    for (int v = 0; v < ensemble->variables; v++) sd[v] = sqrt(value_of(sums, v) / weight);
}
