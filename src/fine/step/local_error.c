#include "fine/step/local_error.h"

#include <string.h>

#include "base/lanes.h"
#include "fine/step/clocks.h"
#include "fine/step/tuning.h"

#define TUNED parasde_step_tuning.controller

enum { BISECTIONS = 24 };

static const double NOTHING[PARASDE_LANES];

static double mean_size(const double *row, int used, double *spread) {
    double sum = 0, square = 0, size = 0;
    for (int lane = 0; lane < used; lane++) {
        sum += row[lane] - row[0];
        square += (row[lane] - row[0]) * (row[lane] - row[0]);
        size += fabs(row[lane]);
    }
    *spread = sqrt(fmax(0, square - sum * sum / used) / used);
    return size / used;
}

/* No scheme evaluates the model at a step's very end, so half of a narrow pulse could
 * pass unseen. This sets the pair's room to what the coefficients' curvature in time would move. */
static const double *curvature(const parasde_pair *pair) {
    const parasde_block *block = pair->block;
    const size_t count = (size_t)block->chain->system->variables * PARASDE_LANES;
    double *const sum = pair->room, *const drift = sum + count, *const noise = drift + count;
    const parasde_steps steps = parasde_block_steps(block, 1);
    for (int i = 0; i < block->chain->system->wieners * PARASDE_LANES; i++) pair->halved[i] = 1;
    for (int point = 0; point < 3; point++) {
        parasde_vector_evaluate(&block->vector, parasde_time_after(&steps, 0.4995 * point),
                                pair->start, pair->halved, drift, noise, pair->scratch);
        for (size_t i = 0; i < count; i++)
            sum[i] = (point ? sum[i] : 0) +
                     (point == 1 ? -2 : 1) * (block->dt * drift[i] + sqrt(block->dt) * noise[i]);
    }
    return sum;
}

/* A variable that an event sets loses the rest of the step, and the others feel it only from the
 * next. The fine members may lose just the same. This sets the pair's room to the most that can be
 * lost, in the lanes where one fired before the step's end. */
static const double *lost_to_events(const parasde_pair *pair) {
    parasde_block *block = pair->block;
    const size_t count = (size_t)block->chain->system->variables * PARASDE_LANES;
    double *const lost = pair->room, *const drift = lost + count, *const noise = drift + count;
    const double t = block->clock * block->dt;
    parasde_vector_evaluate(&block->vector, t, pair->start, pair->halved, lost, noise, block->room);
    parasde_vector_evaluate(&block->vector, t, block->state, pair->halved, drift, noise,
                            block->room);
    for (size_t i = 0; i < count; i++) {
        const bool fired = parasde_has_lane(parasde_events_fired(block->events), i % PARASDE_LANES);
        lost[i] = fired ? block->dt * (fabs(drift[i] - lost[i]) + fabs(drift[i])) : 0;
    }
    return lost;
}

/* How much the drifts differ in each lane, in shares of the variables' sizes. */
static void weigh_change(const double *a, const double *b, const double *size, int variables,
                         int used, double *change) {
    for (int lane = 0; lane < used; lane++) change[lane] = 0;
    for (int v = 0; v < variables; v++, a += PARASDE_LANES, b += PARASDE_LANES)
        for (int lane = 0; lane < used && size[v] > 0; lane++)
            change[lane] += fabs(a[lane] - b[lane]) / size[v];
}

/* Nor need the fine members notice a jump of the drift late in the step. This bisects the way that
 * the step has gone, and sets the pair's room to what such a jump would move. NULL if there is
 * none. */
static const double *lost_to_jumps(const parasde_pair *pair, const double *size, int variables) {
    const parasde_block *block = pair->block;
    const size_t count = (size_t)block->chain->system->variables * PARASDE_LANES;
    double *const low = pair->room, *const high = low + count, *const middle = high + count;
    double *const probe = middle + count, *const noise = probe + count;
    double from[PARASDE_LANES] = {0}, whole[PARASDE_LANES], left[PARASDE_LANES],
           right[PARASDE_LANES];
    const double t = (block->clock - 0.5) * block->dt;
    const parasde_lane_set lanes = parasde_first_lanes(block->used);
    parasde_vector_evaluate_lanes(&block->vector, lanes, t, pair->start, pair->halved, low, noise,
                                  block->room);
    parasde_vector_evaluate_lanes(&block->vector, lanes, t, pair->fine, pair->halved, high, noise,
                                  block->room);
    weigh_change(low, high, size, variables, block->used, whole);
    memcpy(probe, pair->start, count * sizeof *probe);
    for (int round = 1; round <= BISECTIONS; round++) {
        const double half = ldexp(1, -round);
        for (int lane = 0; lane < block->used; lane++)
            for (size_t i = (size_t)lane; i < count; i += PARASDE_LANES)
                probe[i] = pair->start[i] + (from[lane] + half) * (pair->fine[i] - pair->start[i]);
        parasde_vector_evaluate_lanes(&block->vector, lanes, t, probe, pair->halved, middle, noise,
                                      block->room);
        weigh_change(low, middle, size, variables, block->used, left);
        weigh_change(middle, high, size, variables, block->used, right);
        bool lasts = false;
        for (int lane = 0; lane < block->used; lane++) {
            double *moved = left[lane] > right[lane] ? high : low;
            for (size_t i = (size_t)lane; i < count; i += PARASDE_LANES) moved[i] = middle[i];
            from[lane] += moved == low ? half : 0;
            lasts |= fmax(left[lane], right[lane]) > TUNED.lasting * whole[lane];
        }
        if (!lasts) return NULL;
    }
    for (size_t i = 0; i < count; i++) low[i] = block->dt * (high[i] - low[i]);
    return low;
}

/* The drift 1 - 2x / (K + x) never takes x through 0. But a step may leap over its pole, to a
 * smooth branch that leads on, and the fine members with it. So a variable that has changed its
 * sign is put back at 0, to see whether its drift goes that way there. `end` is a state after the
 * step. */
static bool has_leapt(const parasde_pair *pair, const double *end, int variables) {
    const parasde_block *block = pair->block;
    const size_t count = (size_t)block->chain->system->variables * PARASDE_LANES;
    double *const probe = pair->room + count, *const here = probe + count,
                  *const there = here + count;
    double *const noise = there + count;
    const double t = (block->clock - 0.5) * block->dt;
    for (int v = 0; v < variables; v++) {
        const ptrdiff_t row = (ptrdiff_t)v * PARASDE_LANES;
        parasde_lane_set crossed = 0;
        for (int lane = 0; lane < block->used; lane++)
            crossed |= (uint64_t)(pair->start[row + lane] >= 0 && end[row + lane] < 0) << lane;
        if (!crossed) continue;
        memcpy(probe, end, count * sizeof *probe);
        memset(probe + row, 0, PARASDE_LANES * sizeof *probe);
        parasde_vector_evaluate_lanes(&block->vector, crossed, t, end, pair->halved, there, noise,
                                      block->room);
        parasde_vector_evaluate_lanes(&block->vector, crossed, t, probe, pair->halved, here, noise,
                                      block->room);
        for (; crossed; crossed &= crossed - 1) {
            const ptrdiff_t i = row + __builtin_ctzll(crossed);
            if (here[i] >= 0 && there[i] < 0) return true;
        }
    }
    return false;
}

/* Where the drift pins a variable, as at the end of a bridge, its spread is the last step's noise,
 * however exactly that step follows the drift. A shorter step mends that only if the drift grows
 * steeper with the time. */
static bool is_pinned(const parasde_pair *pair, int v, double spread) {
    const parasde_block *block = pair->block;
    double left;
    mean_size(pair->fine + v * PARASDE_LANES, block->used, &left);
    return block->needs.increments > 0 && isfinite(block->needs.stable_step) &&
           block->vector.timed && left < TUNED.pinned * spread;
}

/* Both lengths of step may end on a bound that the drift would reach much later, or never. */
PARASDE_INLINE double way_to_bound(double start, double end, double lower, double upper) {
    return parasde_where((end <= lower) & (start > lower), start - lower,
                         parasde_where((end >= upper) & (start < upper), upper - start, 0));
}

/* The error that only the worst share of the lanes exceed. They are so few that a running list of
 * them is quicker than a selection, since it has no branch to mispredict. */
static parasde_local_errors sum_up(const double *error, int used) {
    const int rank = used - 1 - (int)((1 - TUNED.worst_share) * used);
    double worst[PARASDE_LANES] = {0};
    parasde_local_errors errors = {0};
    for (int lane = 0; lane < used; lane++) {
        double value = error[lane];
        errors.wild |= (uint64_t)(value > TUNED.wild) << lane;
        for (int k = 0; k <= rank; k++) {
            const double lesser = parasde_lesser(worst[k], value);
            worst[k] = parasde_greater(worst[k], value);
            value = lesser;
        }
    }
    errors.worst = worst[0];
    errors.usual = worst[rank];
    return errors;
}

/* One variable's rows, and what its errors are measured by. */
typedef struct {
    const double *start, *coarse, *fine, *unseen, *unscanned;
    double period, lower, upper; /* the bounds are infinite if there is a period */
    double least, most, accuracy, allowed, rounding;
} row_errors;

PARASDE_INLINE void raise_errors(const row_errors *given, double *restrict error) {
    const row_errors row = *given;
    PARASDE_FOR_LANES(lane) {
        const double fine = row.fine[lane], direct = fabs(row.coarse[lane] - fine);
        const double apart = (2 * direct > row.period ? row.period - direct : direct) +
                             way_to_bound(row.start[lane], fine, row.lower, row.upper);
        const double size = parasde_lesser(parasde_greater(row.least, fabs(fine)), row.most);
        const double allowed = row.allowed + parasde_greater(row.rounding, row.accuracy * size);
        const double share =
            (apart + (fabs(row.unseen[lane]) + row.unscanned[lane])) / (allowed + 1e-300);
        error[lane] = parasde_greater(error[lane], parasde_lesser(INFINITY, share));
    }
}

PARASDE_COPY_FOR_EACH_ISA(raise_errors, (const row_errors *row, double *error), (row, error));

parasde_local_errors parasde_local_error(parasde_pair *pair, parasde_error_scales scales,
                                         bool observed, bool peak) {
    const parasde_local_errors unusable = {INFINITY, INFINITY, 0};
    double *const size = scales.size;
    const parasde_block *block = pair->block;
    const parasde_system *system = block->chain->system;
    const int used = block->used;
    double error[PARASDE_LANES] = {0}, largest = 0;
    const double *unseen = peak ? curvature(pair) : NULL;
    const int variables = system->variables - parasde_hidden_variables(system->model);
    parasde_pair_advance(pair, 1, false);
    if (!system->wieners &&
        (has_leapt(pair, block->state, variables) || has_leapt(pair, pair->fine, variables)))
        return unusable;
    if (block->events && !system->wieners && parasde_events_fired(block->events))
        unseen = lost_to_events(pair);
    else if (!unseen && !system->wieners)
        unseen = lost_to_jumps(pair, size, variables);
    const double *unscanned = parasde_scan_clocks(pair, scales.pilot, scales.room, error);
    for (int v = 0; v < variables; v++)
        largest = fmax(largest, fmax(size[v], fabs(pair->fine[v * PARASDE_LANES])));
    for (int v = 0; v < variables; v++) {
        const parasde_interval ends = parasde_vector_bounds(&block->vector, v, PARASDE_PERIODIC);
        double spread, lower, upper;
        parasde_system_bounds(system, v, &lower, &upper);
        size[v] = fmax(size[v], mean_size(pair->start + v * PARASDE_LANES, used, &spread));
        const double least = fmax(size[v], fmin(scales.scale[v], TUNED.negligible * largest));
        if (observed && spread > scales.accuracy * least && is_pinned(pair, v, spread))
            return unusable;
        const double travelled =
            fabs(parasde_row_mean(pair->start + v * PARASDE_LANES, used) - scales.origin[v]);
        const size_t row = (size_t)v * PARASDE_LANES;
        const bool wraps = isfinite(ends.lower);
        raise_errors_for[block->vector.isa](
            &(row_errors){.start = pair->start + row,
                          .coarse = block->state + row,
                          .fine = pair->fine + row,
                          .unseen = unseen ? unseen + row : NOTHING,
                          .unscanned = unscanned ? unscanned + row : NOTHING,
                          .period = ends.upper - ends.lower,
                          .lower = wraps ? -INFINITY : lower,
                          .upper = wraps ? INFINITY : upper,
                          .least = least,
                          .most = spread > 0 ? fmax(travelled, TUNED.spreads * spread) : INFINITY,
                          .accuracy = scales.accuracy,
                          .allowed = TUNED.of_spread * spread,
                          .rounding = parasde_step_tuning.differences.rounding * least},
            error);
    }
    return sum_up(error, used);
}
