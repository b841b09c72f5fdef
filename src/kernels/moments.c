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

/* In these three, particle p goes to lane p mod LANES, whatever the processor's vectors hold. */
static double sum_weights(const double *weight) {
    double lane[LANES] = {0};
    for (int p = 0; p < BLOCK; p += LANES)
        for (int k = 0; k < LANES; k++) lane[k] += weight[p + k];
    return sum_lanes(lane);
}

static double sum_values(const double *weight, const double *x) {
    double lane[LANES] = {0};
    for (int p = 0; p < BLOCK; p += LANES)
        for (int k = 0; k < LANES; k++) lane[k] += weight[p + k] * x[p + k];
    return sum_lanes(lane);
}

static double sum_squares(const double *weight, const double *x, double mean) {
    double lane[LANES] = {0};
    for (int p = 0; p < BLOCK; p += LANES)
        for (int k = 0; k < LANES; k++)
            lane[k] += weight[p + k] * (x[p + k] - mean) * (x[p + k] - mean);
    return sum_lanes(lane);
}

/* The values themselves, or for a short block a copy filled up with zeros. */
static const double *whole_block(const double *values, size_t count, double *spare) {
    if (count == BLOCK) return values;
    memset(spare, 0, BLOCK * sizeof *spare);
    return memcpy(spare, values, count * sizeof *spare);
}

/* Adds to one sum for each variable, and in the first pass (no `mean`) to the weights' after. */
static void add_block(const parasde_ensemble *ensemble, size_t first, size_t count,
                      const double *mean, uint64_t *sums) {
    double spare[2][BLOCK];
    const double *weight = whole_block(ensemble->weight + first, count, spare[0]);
    for (int v = 0; v < ensemble->variables; v++, sums += PARASDE_SUM_WORDS) {
        const double *x = whole_block(parasde_ensemble_row(ensemble, v) + first, count, spare[1]);
        parasde_exact_add(sums, mean ? sum_squares(weight, x, mean[v]) : sum_values(weight, x));
    }
    if (!mean) parasde_exact_add(sums, sum_weights(weight));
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
