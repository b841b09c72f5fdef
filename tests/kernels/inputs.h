/* Seeded inputs and assertions for the tests of the kernels. */
#ifndef PARASDE_TESTS_KERNELS_INPUTS_H
#define PARASDE_TESTS_KERNELS_INPUTS_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "kernels/restrict.h"
#include "support/suite.h"

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* In [0, 1). `counter` points to a uint64_t. */
static inline double draw(void *counter) {
    uint64_t *count = counter;
    return (double)(parasde_hash(parasde_hash(0, ++*count), 0) >> 11) * 0x1p-53;
}

static inline int draw_below(uint64_t *counter, int limit) {
    return (int)(draw(counter) * limit);
}

/* Cell masses of a normal distribution, with the mean and sd in cells. */
static inline void gaussian(double mean, double sd, int cells, double *mass) {
    for (int i = 0; i < cells; i++) {
        const double side = i < mean ? -1 : 1;
        const double scale = side / (sd * sqrt(2));
        mass[i] = fabs(erfc((i - mean) * scale) - erfc((i + 1 - mean) * scale));
    }
    parasde_histogram_normalise(mass, (size_t)cells);
}

/* Unit mass: rough, gappy, a bell with far tails, spread over every exponent, or in one cell. */
static inline void random_histogram(uint64_t *counter, int cells, double *mass) {
    const int kind = draw_below(counter, 5);
    const double mean = cells * draw(counter);
    gaussian(mean, 0.3 + cells * draw(counter) / 10, cells, mass);
    if (kind == 0) return;
    for (int i = 0; i < cells; i++) {
        mass[i] = kind == 1 ? 0 : draw(counter);
        if (kind == 2 && draw(counter) < 0.7) mass[i] = 0;
        if (kind == 3) mass[i] = ldexp(mass[i], -draw_below(counter, 1080));
    }
    mass[(int)mean] = 1;
    parasde_histogram_normalise(mass, (size_t)cells);
}

/* [well][cell], with some wells empty or nearly so. */
static inline void random_state(uint64_t *counter, int cells, int wells, double *mass) {
    const int occupied = draw_below(counter, wells);
    for (int w = 0; w < wells; w++) {
        const double choices[] = {0, 1e-310, 1e-12, 0.3, 1, 2};
        const double scale = w == occupied ? 1 : choices[draw_below(counter, LENGTH(choices))];
        random_histogram(counter, cells, mass + w * cells);
        for (int i = 0; i < cells; i++) mass[w * cells + i] *= scale;
    }
    parasde_histogram_normalise(mass, (size_t)cells * (size_t)wells);
}

static inline void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) abort();
    return memory;
}

/* x is bell-shaped on [low, high], and variable v > 0 of particle p is v * p. */
static inline parasde_ensemble random_ensemble(uint64_t *counter, size_t count, int variables,
                                               double low, double high, bool equal_weights) {
    parasde_ensemble ensemble;
    if (!parasde_ensemble_create(&ensemble, count, variables)) abort();
    for (size_t p = 0; p < count; p++) {
        const double first = draw(counter);
        ensemble.state[p] = low + (high - low) * (first + draw(counter)) / 2;
        for (int v = 1; v < variables; v++) parasde_ensemble_row(&ensemble, v)[p] = v * (double)p;
        ensemble.weight[p] = equal_weights ? 1 : p % 7 == 3 ? 0 : 0.01 + draw(counter);
    }
    parasde_histogram_normalise(ensemble.weight, count);
    return ensemble;
}

static inline parasde_ensemble duplicate(const parasde_ensemble *from) {
    parasde_ensemble copy;
    if (!parasde_ensemble_create(&copy, from->count, from->variables)) abort();
    parasde_ensemble_copy(&copy, from);
    return copy;
}

static inline void state_of(const parasde_grid *grid, const parasde_ensemble *ensemble,
                            const uint8_t *well, int wells, double *mass, parasde_workspace *work) {
    uint64_t *tally = allocate(parasde_tally_size(grid->cells, wells), sizeof *tally);
    parasde_restrict(grid, ensemble, well, wells, tally, work);
    parasde_tally_state(tally, grid->cells, wells, mass);
    free(tally);
}

static inline bool same_bits(const void *a, const void *b, size_t doubles) {
    return memcmp(a, b, doubles * sizeof(double)) == 0;
}

static inline bool same_ensemble(const parasde_ensemble *a, const parasde_ensemble *b) {
    return same_bits(a->state, b->state, a->count * (size_t)a->variables) &&
           same_bits(a->weight, b->weight, a->count);
}

/* Check logs every assertion that passes, so loops call it only on a failure. */
static inline void assert_close(const double *actual, const double *expected, int count,
                                double tolerance) {
    for (int i = 0; i < count; i++)
        if (!(fabs(actual[i] - expected[i]) <= tolerance))
            ck_abort_msg("entry %d is %.17g, not %.17g", i, actual[i], expected[i]);
}

static inline void assert_distribution(const double *mass, size_t count, double tolerance) {
    for (size_t i = 0; i < count; i++)
        if (!(mass[i] >= 0)) ck_abort_msg("entry %zu is %g", i, mass[i]);
    ck_assert_double_eq_tol(parasde_histogram_total(mass, count), 1, tolerance);
}

#endif
