/* What a state holds for the far future: variables that others depend on, and firings that wait. */
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "fine/propagator.h"
#include "models/events.h"
#include "random/seeds.h"

/* By which a variable is moved on, in shares of its size and as they are. */
static const double SHIFTS[] = {1e-3, 1, 1e3, 1e9};

/* A change that is at most so many times one that the variable's own motion makes is nothing new.
 */
static const double EXPLORED = 4;

typedef struct {
    parasde_fine *fine;
    const bool *which;
    parasde_ensemble moved; /* one block */
    size_t variables, gaps, jumps;
    float *dw;
    const parasde_ensemble *ensemble;
    double *before, *after; /* [row][lane]; the second has room beyond */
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

static bool is_moved(const probe *p, size_t v) {
    return (int)v < (int)p->variables - parasde_hidden_variables(p->fine->chain.system->model) &&
           p->which[v];
}

/* Evaluates with the variables moved the way they go: by a share of what they cover in `time`, and
 * by `shift`. */
static void move_on(const probe *p, double time, double shift) {
    for (size_t v = 0; v < p->variables; v++)
        for (size_t lane = 0, i = v * PARASDE_LANES; lane < PARASDE_LANES; lane++, i++) {
            double x = parasde_ensemble_row(p->ensemble, (int)v)[lane % p->ensemble->count];
            if (is_moved(p, v) && time + shift > 0) {
                const double drift = p->before[i],
                             noise = p->before[p->variables * PARASDE_LANES + i];
                const double way = (fabs(drift) * time + fabs(noise) * sqrt(time)) *
                                       parasde_word_uniform(parasde_hash(0, i)) +
                                   shift * (lane % 2 ? fabs(x) : 1 + (double)v);
                x += (drift != 0 ? drift < 0 : noise != 0 && lane % 4 > 1) ? -way : way;
            }
            parasde_ensemble_row(&p->moved, (int)v)[lane] = x;
        }
    evaluate(p, p->after);
}

/* Beyond rounding. 0 for the rows of the moved variables and the hidden ones. */
static double change_of(const probe *p, size_t row) {
    const size_t v = row % p->variables,
                 shown =
                     p->variables - (size_t)parasde_hidden_variables(p->fine->chain.system->model);
    double largest = 0;
    if (row < 2 * p->variables && (v >= shown || p->which[v])) return 0;
    for (size_t i = row * PARASDE_LANES; i < (row + 1) * PARASDE_LANES; i++)
        largest = fmax(largest, fabs(p->after[i] - p->before[i]) - 1e-9 * fabs(p->before[i]));
    return largest;
}

static bool creeps(const probe *p, double time, double *explored) {
    move_on(p, 0, 0);
    memcpy(p->before, p->after, rows_of(p) * PARASDE_LANES * sizeof *p->before);
    move_on(p, time, 0);
    for (size_t row = 0; row < rows_of(p); row++) explored[row] = change_of(p, row);
    for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS; k++) {
        move_on(p, 0, SHIFTS[k]);
        for (size_t row = 0; row < rows_of(p); row++)
            if (change_of(p, row) > EXPLORED * explored[row]) return true;
    }
    return false;
}

bool parasde_variables_creep(parasde_fine *fine, const parasde_ensemble *ensemble,
                             const bool *which, double time, bool *found) {
    const parasde_system *system = fine->chain.system;
    const parasde_events *events = parasde_model_events(system->model);
    probe p = {fine,
               which,
               .variables = (size_t)system->variables,
               .gaps = events ? (size_t)events->gap_count : 0,
               .jumps = fine->block[0]->network ? 0 : (size_t)parasde_jump_count(&fine->chain),
               .ensemble = ensemble};
    const size_t rows = 2 * rows_of(&p) + parasde_vector_room(&fine->block[0]->vector),
                 wieners = (size_t)system->wieners;
    p.after = aligned_alloc(64, (rows + wieners) * PARASDE_LANES * sizeof *p.after);
    double *const explored = malloc(rows_of(&p) * sizeof *explored);
    const bool room =
        p.after && explored && parasde_ensemble_create(&p.moved, PARASDE_LANES, system->variables);
    if (room) {
        p.before = parasde_row(p.after, rows - rows_of(&p));
        p.dw = (float *)parasde_row(p.after, rows);
        for (size_t w = 0; w < wieners; w++)
            for (size_t lane = 0; lane < PARASDE_LANES; lane++)
                p.dw[w * PARASDE_LANES + lane] = 1 + (float)(w % 7) / 8;
        *found = creeps(&p, time, explored);
    }
    parasde_ensemble_destroy(&p.moved);
    free(explored);
    free(p.after);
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
