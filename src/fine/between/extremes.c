/* A Brownian bridge from a to b, with the variance v over the step, has the maximum
 *
 *     (a + b + sqrt((b - a)^2 + 2 v E)) / 2
 *
 * for an exponential number E. A minimum is the maximum of the opposite.
 *
 * A free bridge reaches a limit with the chance q. By the method of images, one that is reflected
 * there (s = 1), or is known not to have got there (s = -1), has exp(-E) = U (1 + s q) - s q for a
 * uniform U. */
#include <parasde/extremes.h>
#include <string.h>

#include "fine/between/between.h"
#include "random/seeds.h"

static const double LARGEST_EXPONENTIAL = 37; /* of a parasde_word_uniform */

static const parasde_extremes *table_of(const parasde_block *block) {
    return parasde_model_extremes(block->chain->system->model);
}

static const double *rows_of(const double *levels, int extreme, int row) {
    return levels + (PARASDE_LEVEL_ROWS * extreme + row) * PARASDE_LANES;
}

/* A level that is NaN spoils the extreme, so that the run fails. */
static void take_in(const parasde_extreme *extreme, double *state, int lane, double level) {
    double *value = state + extreme->variable * PARASDE_LANES + lane;
    if (!(extreme->sign * level <= extreme->sign * *value)) *value = level;
}

void parasde_extremes_start(parasde_block *block, double *state) {
    const parasde_extremes *table = table_of(block);
    const parasde_system *system = block->chain->system;
    const int shown = system->variables - parasde_hidden_variables(system->model);
    for (int x = 0; table && x < table->count; x++) { /* a level may use an earlier extreme */
        const parasde_extreme *extreme = &table->extremes[x];
        const double *level = rows_of(block->between->level, x, PARASDE_LEVEL);
        parasde_between_evaluate(block, table->levels, 0, state, block->between->level);
        if (extreme->variable >= shown)
            memcpy(parasde_row(state, (size_t)extreme->variable), level,
                   PARASDE_LANES * sizeof *state);
        for (int lane = 0; lane < PARASDE_LANES; lane++) take_in(extreme, state, lane, level[lane]);
    }
}

void parasde_extremes_note(parasde_block *block, const double *time, double *state,
                           parasde_lane_set lanes) {
    const parasde_extremes *table = table_of(block);
    double *const levels = block->between->level;
    table->levels[block->vector.isa](block->chain->system->constant, time, state, levels);
    for (int x = 0; x < table->count; x++)
        for (parasde_lane_set left = lanes; left; left &= left - 1)
            take_in(&table->extremes[x], state, __builtin_ctzll(left),
                    rows_of(levels, x, PARASDE_LEVEL)[__builtin_ctzll(left)]);
}

void parasde_extremes_open(parasde_block *block, const parasde_steps *steps) {
    parasde_between_evaluate(block, table_of(block)->levels, parasde_time_after(steps, 0),
                             steps->state, block->between->level_before);
}

/* The lanes that are not `bridged` get the step's two ends alone. */
static void close_one(const parasde_block *block, const parasde_steps *steps, int x,
                      parasde_lane_set lanes, parasde_lane_set bridged) {
    const struct parasde_between *room = block->between;
    const parasde_extreme *extreme = &table_of(block)->extremes[x];
    const double sign = extreme->sign, *value = steps->state + extreme->variable * PARASDE_LANES;
    const double *first = rows_of(room->level_before, x, 0), *last = rows_of(room->level, x, 0);
    const int variances = PARASDE_LEVEL_VARIANCE * PARASDE_LANES;
    const uint64_t place = parasde_hash(
        parasde_interval_word(PARASDE_FOR_PEAKS, steps->first, steps->dt), (uint64_t)x);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        const double a = sign * first[lane], b = sign * last[lane];
        const double end = parasde_max(a, b), most = parasde_max(sign * value[lane], end);
        const double variance = (first[variances + lane] + last[variances + lane]) / 2 * steps->dt;
        double peak = end;
        if (2 * (most - a) * (most - b) < LARGEST_EXPONENTIAL * variance && isfinite(variance) &&
            parasde_has_lane(bridged, lane)) {
            const double limit = sign * last[PARASDE_LEVEL_LIMIT * PARASDE_LANES + lane],
                         side = last[PARASDE_LEVEL_IMAGE * PARASDE_LANES + lane];
            const double image = side != 0 && end <= limit
                                     ? side * parasde_exp(-2 * (limit - a) * (limit - b) / variance)
                                     : 0;
            const double u =
                parasde_word_uniform(parasde_hash(room->stream[lane], place)) * (1 + image) - image;
            peak = u > 0 ? (a + b + sqrt((b - a) * (b - a) - 2 * variance * parasde_log(u))) / 2
                         : limit;
            if (end <= limit && peak > limit) peak = limit;
        }
        take_in(extreme, steps->state, lane, sign * peak);
    }
}

void parasde_extremes_close(parasde_block *block, const parasde_steps *steps,
                            parasde_lane_set lanes) {
    const parasde_extremes *table = table_of(block);
    const parasde_system *system = block->chain->system;
    const parasde_lane_set running = parasde_moving_lanes(block, steps->state);
    const double t = parasde_time_after(steps, 1);
    if (block->events)
        memcpy(block->before, steps->state,
               (size_t)system->variables * PARASDE_LANES * sizeof(double));
    parasde_between_evaluate(block, table->levels, t, steps->state, block->between->level);
    for (int x = 0; x < table->count; x++)
        close_one(block, steps, x, lanes, block->scheme->traits.counts ? 0 : running);
    if (!block->events) return;
    /* Settling puts a stopped particle back, and one that has just stopped is to keep its end. */
    for (parasde_lane_set ended = lanes & ~running; ended; ended &= ended - 1)
        for (int x = 0; x < table->count; x++) {
            const int at = table->extremes[x].variable * PARASDE_LANES + __builtin_ctzll(ended);
            block->before[at] = steps->state[at];
        }
    parasde_between_settle(block, t, steps->state);
}
