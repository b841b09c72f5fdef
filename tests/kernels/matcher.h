/* An ensemble with everything that matching it takes. */
#ifndef PARASDE_TESTS_KERNELS_MATCHER_H
#define PARASDE_TESTS_KERNELS_MATCHER_H

#include "kernels/inputs.h"
#include "kernels/matching.h"

enum { MOST_ENTRIES = 400 };

typedef struct {
    parasde_grid grid;
    int wells;
    parasde_ensemble ensemble;
    uint8_t *well; /* NULL with one well */
    int threads;
    uint64_t counter;
    bool (*refuses)(size_t particle, int well); /* may be NULL */
    int redraws;
    double prior[MOST_ENTRIES], posterior[MOST_ENTRIES];
} matcher;

static inline const parasde_matching *matching_named(const char *name) {
    const parasde_matching *matching = parasde_matchings;
    while (strcmp(matching->name, name) != 0) matching++;
    return matching;
}

static inline double matcher_uniform(void *context) {
    return draw(&((matcher *)context)->counter);
}

/* Marks the particle by setting its last variable to -1 - well. */
static inline bool matcher_redraw(void *context, parasde_ensemble *ensemble, size_t particle,
                                  int well) {
    matcher *m = context;
    if (m->refuses && m->refuses(particle, well)) return false;
    parasde_ensemble_row(ensemble, ensemble->variables - 1)[particle] = -1 - well;
    m->redraws++;
    return true;
}

/* Sets the prior, matches, and sets the posterior. A NULL target is the prior. */
static inline void match(matcher *m, const parasde_matching *matching, const double *target) {
    parasde_workspace *work = parasde_workspace_create(m->ensemble.count, m->ensemble.variables,
                                                       m->grid.cells, m->wells, m->threads);
    const parasde_sampler sampler = {matcher_uniform, m->wells > 1 ? matcher_redraw : NULL, m};
    state_of(&m->grid, &m->ensemble, m->well, m->wells, m->prior, work);
    parasde_match(matching, &m->grid, m->wells, m->prior, target ? target : m->prior, &m->ensemble,
                  m->well, &sampler, work);
    state_of(&m->grid, &m->ensemble, m->well, m->wells, m->posterior, work);
    parasde_workspace_destroy(work);
}

/* Three variables, with x inside the grid. Each well starts with an equal share, at random. */
static inline matcher random_matcher(uint64_t seed, size_t count, int cells, int wells,
                                     bool equal_weights) {
    matcher m = {.grid = {-3, 4.1, cells}, .wells = wells, .threads = 1, .counter = seed << 32};
    m.ensemble = random_ensemble(&m.counter, count, 3, -2.5, 4, equal_weights);
    if (wells > 1) {
        m.well = allocate(count, 1);
        for (size_t p = 0; p < count; p++) m.well[p] = (uint8_t)draw_below(&m.counter, wells);
    }
    return m;
}

static inline void matcher_destroy(matcher *m) {
    parasde_ensemble_destroy(&m->ensemble);
    free(m->well);
}

static inline double largest(const double *values, size_t count) {
    double most = 0;
    for (size_t i = 0; i < count; i++) most = fmax(most, values[i]);
    return most;
}

static inline double well_mass(const matcher *m, const double *state, int well) {
    return parasde_histogram_total(state + well * m->grid.cells, (size_t)m->grid.cells);
}

#endif
