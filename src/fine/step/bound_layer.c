/* A variable is put on the rungs of a ladder, each a quarter as far from the bound as the last.
 * From rung to rung a smooth observable's change falls to a quarter too. */
#include "fine/step/bound_layer.h"

#include <stdlib.h>
#include <string.h>

#include "fine/propagator.h"
#include "fine/schemes/adaptive/front.h"
#include "observe/quantities.h"

enum { RUNGS = 20 };

/* A change counts if it is more than these shares of the one before it, and of the largest. */
static const double NOT_SMOOTH = 0.35, NOTICEABLE = 0.01;

/* Of the noise on the top rung: what is left on the last, if it vanishes. */
static const double VANISHES = 0.03;

typedef struct {
    const parasde_block *block;
    const parasde_front *front;
    int variable, observables;
    double bound, top; /* the latter: from the bound to the top rung, with its sign */
    double *value;     /* [rung][observable][lane] */
} ladder;

static double distance_of(const ladder *l, int rung) {
    return ldexp(l->top, -2 * rung);
}

static void climb_to(const ladder *l, int rung) {
    memcpy(l->front->state, l->block->state, l->front->size * sizeof(double));
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        l->front->state[l->variable * PARASDE_LANES + lane] = l->bound + distance_of(l, rung);
        l->front->time[lane] = l->block->clock * l->block->dt;
    }
}

static double noise_on(const ladder *l, int rung) {
    parasde_step_measures unread;
    climb_to(l, rung);
    parasde_measure_step(l->front, &unread);
    double largest = 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        largest = fmax(largest, l->front->sd[l->variable * PARASDE_LANES + lane]);
    return largest;
}

/* On the way down to that rung, less rounding. */
static double change_to(const ladder *l, int rung, int observable) {
    const double *here = parasde_row(l->value,
                                     (size_t)rung * (size_t)l->observables + (size_t)observable),
                 *above = here - (ptrdiff_t)l->observables * PARASDE_LANES;
    double sum = 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        sum += fmax(0, fabs(here[lane] - above[lane]) - 1e-13 * fabs(here[lane]));
    return sum;
}

/* The lowest that an observable is not smooth above; or 0. */
static int telling_rung(const ladder *l) {
    int lowest = 0;
    for (int rung = 0; rung < RUNGS; rung++) {
        climb_to(l, rung);
        parasde_evaluate_observables(l->block->chain->system, l->block->vector.isa, l->front->time,
                                     l->front->state,
                                     parasde_row(l->value, (size_t)rung * (size_t)l->observables));
    }
    for (int q = 0; q < l->observables; q++) {
        double largest = 0, before = INFINITY;
        for (int rung = 1; rung < RUNGS; rung++) {
            const double change = change_to(l, rung, q);
            if (change > NOT_SMOOTH * before && change > NOTICEABLE * largest && rung > lowest)
                lowest = rung;
            largest = fmax(largest, before = change);
        }
    }
    return lowest;
}

static double rate_at_bound(ladder *l, double bound, double other_bound) {
    double farthest = 0;
    for (int lane = 0; lane < l->block->used; lane++)
        farthest =
            fmax(farthest, fabs(l->block->state[l->variable * PARASDE_LANES + lane] - bound));
    l->bound = bound;
    l->top = copysign(fmin(farthest, fabs(other_bound - bound) / 2), other_bound - bound);
    const int rung = isfinite(bound) && farthest > 0 ? telling_rung(l) : 0;
    if (rung == 0 || !(noise_on(l, RUNGS - 1) < VANISHES * noise_on(l, 0))) return 0;
    const double pace = noise_on(l, rung) / distance_of(l, rung);
    return pace * pace;
}

bool parasde_find_bound_layers(const parasde_block *block, double *rate) {
    const parasde_model *model = block->chain->system->model;
    const int observables = parasde_quantity_count(model) - parasde_shown_variables(model);
    if (!observables || !block->vector.is_bounded ||
        block->chain->system->variables > PARASDE_MOST_ADAPTIVE_VARIABLES)
        return true;
    parasde_front *front = parasde_front_create(&block->vector);
    ladder l = {block, front, .observables = observables,
                .value = aligned_alloc(64, (size_t)RUNGS * (size_t)observables * PARASDE_LANES *
                                               sizeof(double))};
    const bool room = front && l.value;
    for (; room && l.variable < front->variables; l.variable++) {
        const parasde_interval ends = front->limits[l.variable].ends;
        *rate = fmax(*rate, rate_at_bound(&l, ends.lower, ends.upper));
        *rate = fmax(*rate, rate_at_bound(&l, ends.upper, ends.lower));
    }
    free(front);
    free(l.value);
    return room;
}

bool parasde_layer_rate(parasde_fine *fine, const parasde_ensemble *ensemble, double *rate) {
    bool room = true;
    *rate = 0;
    for (size_t first = 0; room && first < ensemble->count; first += PARASDE_LANES) {
        parasde_block_load(fine->block[0], ensemble, first);
        room = parasde_find_bound_layers(fine->block[0], rate);
    }
    return room;
}
