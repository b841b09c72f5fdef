/* What a state holds for the far future: variables that others depend on, and firings that wait. */
#include <stdlib.h>
#include <string.h>

#include "fine/propagator.h"
#include "models/events.h"

/* By which a variable is moved, in shares of its size and as they are. */
static const double SHIFTS[] = {0, 1e-3, -0.5, 1, -1e3, 1e3, 1e9};

typedef struct {
    parasde_fine *fine;
    const bool *ignored;
    parasde_ensemble moved; /* one block */
    size_t variables, gaps, jumps;
    float *dw;
} probe;

static size_t rows_of(const probe *p) {
    return 2 * p->variables + p->gaps + p->jumps;
}

/* The drifts, the noise, the gaps and the rates. */
static void evaluate(const probe *p, double *value) {
    parasde_block *block = p->fine->block[0];
    const parasde_system *system = block->chain->system;
    double *const noise = parasde_row(value, p->variables), *const gap =
                                                                parasde_row(noise, p->variables);
    _Alignas(64) const double time[PARASDE_LANES] = {0};
    parasde_block_load(block, &p->moved, 0);
    parasde_vector_evaluate(&block->vector, 0, block->state, p->dw, value, noise,
                            parasde_row(value, rows_of(p)));
    if (p->gaps)
        parasde_model_events(system->model)
            ->gaps_at[block->vector.isa](system->constant, time, block->state, gap);
    if (p->jumps)
        memcpy(parasde_row(gap, p->gaps), parasde_jump_rates(p->fine, &p->moved, 0, 0),
               p->jumps * PARASDE_LANES * sizeof *gap);
}

static bool differ(const probe *p, const double *a, const double *b) {
    const size_t shown =
        p->variables - (size_t)parasde_hidden_variables(p->fine->chain.system->model);
    for (size_t row = 0; row < rows_of(p); row++) {
        if (row < 2 * p->variables &&
            (row % p->variables >= shown || p->ignored[row % p->variables]))
            continue;
        for (size_t i = row * PARASDE_LANES; i < (row + 1) * PARASDE_LANES; i++)
            if (isfinite(a[i]) && !(fabs(a[i] - b[i]) <= 1e-9 * fabs(a[i]))) return true;
    }
    return false;
}

static bool acts(const probe *p, const parasde_ensemble *ensemble, double *before, double *after) {
    for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS; k++) {
        for (int v = 0; v < ensemble->variables; v++) {
            const bool moves =
                v < ensemble->variables - parasde_hidden_variables(p->fine->chain.system->model) &&
                p->ignored[v];
            for (size_t lane = 0; lane < PARASDE_LANES; lane++) {
                const double x = parasde_ensemble_row(ensemble, v)[lane % ensemble->count];
                parasde_ensemble_row(&p->moved, v)[lane] =
                    x + moves * SHIFTS[k] * (lane % 2 ? fabs(x) : 1 + v);
            }
        }
        evaluate(p, after);
        if (k == 0) memcpy(before, after, rows_of(p) * PARASDE_LANES * sizeof *before);
        if (differ(p, before, after)) return true;
    }
    return false;
}

bool parasde_variables_act(parasde_fine *fine, const parasde_ensemble *ensemble, const bool *which,
                           bool *found) {
    const parasde_system *system = fine->chain.system;
    const parasde_events *events = parasde_model_events(system->model);
    probe p = {fine, which, .variables = (size_t)system->variables,
               .gaps = events ? (size_t)events->gap_count : 0,
               .jumps = fine->block[0]->network ? 0 : (size_t)parasde_jump_count(&fine->chain)};
    const size_t rows = 2 * rows_of(&p) + parasde_vector_room(&fine->block[0]->vector),
                 wieners = (size_t)system->wieners;
    double *const value = aligned_alloc(64, (rows + wieners) * PARASDE_LANES * sizeof *value);
    const bool room = value && parasde_ensemble_create(&p.moved, PARASDE_LANES, system->variables);
    if (room) {
        double *const before = parasde_row(value, rows - rows_of(&p));
        p.dw = (float *)parasde_row(value, rows);
        for (size_t i = 0; i < wieners * PARASDE_LANES; i++)
            p.dw[i] = 1 + (float)(i / PARASDE_LANES % 7) / 8;
        *found = acts(&p, ensemble, before, value);
    }
    parasde_ensemble_destroy(&p.moved);
    free(value);
    return room;
}

double parasde_longest_wait(parasde_fine *fine, const parasde_ensemble *ensemble, double t) {
    parasde_block *block = fine->block[0];
    double due[PARASDE_LANES], longest = 0;
    for (size_t first = 0; block->events && first < ensemble->count; first += PARASDE_LANES) {
        parasde_block_load(block, ensemble, first);
        parasde_events_due(block->events, block->state, due);
        for (int lane = 0; lane < block->used; lane++)
            if (isfinite(due[lane])) longest = fmax(longest, due[lane] - t);
    }
    return longest;
}
