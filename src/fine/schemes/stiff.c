/* The implicit trapezoidal rule, on a step that is cut ever finer towards both its ends:
 *
 *     1/16, 1/16, 1/8, 1/4, 1/4, 1/8, 1/16, 1/16     at depth 4
 *
 * At any length the rule keeps the stationary covariance of a linear system, which a scheme that
 * damps fast variables loses. But it doesn't damp at all: it flips their sign. Here each decay rate
 * meets a part of about its own time scale, which does damp it. So the short parts at the start
 * remove a transient, and those at the end bring the fast variables to their present equilibrium.
 * Each particle has the depth that its own Jacobian asks for. */
#include <float.h>
#include <string.h>

#include "base/lanes.h"
#include "fine/drift_derivatives.h"
#include "fine/scheme.h"
#include "fine/schemes/matrices.h"

/* Every possible part has increments of its own, so noise makes depth dear. */
enum { NOISY_DEPTH = 22, QUIET_DEPTH = 40 };

/* Newton's iteration starts with the Jacobian that it has, and then renews it every time. The
 * last resort gets many more, since a polynomial's root is approached slowly from afar. */
enum { STALE_ITERATIONS = 4, MOST_ITERATIONS = 14, LAST_ITERATIONS = 100 };

enum { ARRAYS = 8 };

static int deepest(const parasde_system *system) {
    return system->wieners ? NOISY_DEPTH : QUIET_DEPTH;
}

/* Of a part, for each variable. It counts for less without noise, where one lane stands for all,
 * and in a model so small that the matrices stay in the first-level cache. */
static double algebra_cost(const parasde_system *system) {
    const parasde_elimination *plan = system->jacobian.plan;
    const double cost = plan ? (3.0 * plan->entries + plan->work / 4) / plan->size : 0;
    return system->wieners && system->variables > 32 ? cost : fmin(cost, 0.1 * system->variables);
}

static parasde_scheme_needs needs(const parasde_vector_system *vector) {
    const size_t n = (size_t)vector->system->variables, wieners = (size_t)vector->system->wieners;
    const parasde_sparse_jacobian *sparse = &vector->system->jacobian;
    const size_t entries = sparse->plan ? (size_t)sparse->plan->entries : 0;
    const double part = (vector->kernels.evaluate ? 10 : 20) + algebra_cost(vector->system);
    return (parasde_scheme_needs){.order = wieners ? 1 : 2,
                                  .increments = (2 * deepest(vector->system) + 1) * (int)wieners,
                                  .room = 2 * entries + ARRAYS * n + wieners +
                                          parasde_vector_room(vector),
                                  .cost = 16 * part + sparse->colours + (wieners ? 25 : 0),
                                  .stable_step = INFINITY};
}

typedef struct {
    const parasde_vector_system *vector;
    int variables, used;
    size_t size; /* of an array [variable][lane] */
    double *state, *next, *inside, *drift, *noise, *known, *change, *unread, *before, *room;
    double *pushed;
    const float *no_increments;
    parasde_matrices jacobian, factors;
} implicit;

static void copy_lanes(const implicit *s, parasde_lane_set lanes, const double *from, double *to) {
    if (lanes == UINT64_MAX) {
        memcpy(to, from, s->size * sizeof *to);
        return;
    }
    for (; lanes; lanes &= lanes - 1)
        for (size_t i = (size_t)__builtin_ctzll(lanes); i < s->size; i += PARASDE_LANES)
            to[i] = from[i];
}

/* Sets `inside` to the nearest state within the reflecting bounds. False if that is `z` itself. */
PARASDE_INLINE bool confine(const implicit *s, const double *z) {
    bool moved = false;
    memcpy(s->inside, z, s->size * sizeof *z);
    for (int v = 0; v < s->variables; v++) {
        const parasde_interval walls = parasde_vector_bounds(s->vector, v, PARASDE_REFLECT);
        double *row = parasde_row(s->inside, (size_t)v);
        if (!parasde_row_leaves(row, walls)) continue;
        moved = true;
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            row[lane] = row[lane] < walls.lower ? walls.lower : row[lane];
            row[lane] = row[lane] > walls.upper ? walls.upper : row[lane];
        }
    }
    return moved;
}

/* The model is never asked beyond those bounds, where the drift goes on along its tangent. */
static void extend_drift(const implicit *s, parasde_lane_set lanes, const double *z) {
    const parasde_elimination *plan = s->jacobian.plan;
    for (int v = 0; v < s->variables; v++)
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const double beyond = z[v * PARASDE_LANES + lane] - s->inside[v * PARASDE_LANES + lane];
            if (beyond == 0 || !parasde_has_lane(lanes, lane)) continue;
            for (int e = plan->first[plan->place[v]]; e < plan->first[plan->place[v] + 1]; e++)
                s->drift[plan->order[plan->column[e]] * PARASDE_LANES + lane] +=
                    *parasde_matrix_entry(&s->jacobian, lane, plan->mirror[e]) * beyond;
        }
}

PARASDE_INLINE void evaluate(const implicit *s, parasde_lane_set lanes, double t, const double *z,
                             const float *dw, double *noise) {
    const bool moved = confine(s, z);
    parasde_vector_evaluate_lanes(s->vector, lanes, t, s->inside, dw, s->drift, noise, s->room);
    if (moved) extend_drift(s, lanes, z);
}

static void fill_column(const parasde_drift_probe *probe, int v, const double *inverse,
                        void *context) {
    const parasde_matrices *jacobian = context;
    const parasde_elimination *plan = jacobian->plan;
    for (int e = plan->first[plan->place[v]]; e < plan->first[plan->place[v] + 1]; e++) {
        const int entry = plan->mirror[e], first = plan->order[plan->column[e]] * PARASDE_LANES;
        const bool is_given = probe->vector->system->jacobian.is_given[entry];
        for (parasde_lane_set left = probe->lanes; left; left &= left - 1) {
            const int lane = __builtin_ctzll(left);
            *parasde_matrix_entry(jacobian, lane, entry) =
                is_given
                    ? (probe->shifted[first + lane] - probe->drift[first + lane]) * inverse[lane]
                    : 0;
        }
    }
}

PARASDE_INLINE void differentiate(const implicit *s, parasde_lane_set lanes, double t, double dt,
                                  const double *z) {
    const parasde_drift_probe probe = {.vector = s->vector,
                                       .lanes = lanes,
                                       .t = t,
                                       .dt = dt,
                                       .state = s->inside,
                                       .drift = s->drift,
                                       .shifted = s->change,
                                       .increments = s->no_increments,
                                       .before = s->before,
                                       .noise = s->unread,
                                       .room = s->room};
    parasde_matrices jacobian = s->jacobian;
    confine(s, z);
    parasde_differentiate_drift(&probe, fill_column, &jacobian);
}

PARASDE_COPY_FOR_EACH_ISA(differentiate,
                          (const implicit *s, parasde_lane_set lanes, double t, double dt,
                           const double *z),
                          (s, lanes, t, dt, z));

/* Overwrites `drift` and `change`. */
static void renew_jacobian(const implicit *s, parasde_lane_set lanes, double t, double dt,
                           const double *z) {
    differentiate_for[s->vector->isa](s, lanes, t, dt, z);
}

/* The lanes whose last change was not small beside their whole move, or beside rounding errors. */
PARASDE_INLINE parasde_lane_set unsettled(const implicit *s, const double *largest) {
    uint64_t signs[PARASDE_LANES] = {0};
    for (size_t row = 0; row < s->size; row += PARASDE_LANES)
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const size_t i = row + (size_t)lane;
            const double allowed = 1e-4 * fabs(s->next[i] - s->state[i]) +
                                   1e-10 * fabs(s->next[i]) + 1e-14 * largest[lane] + DBL_MIN;
            signs[lane] |= fabs(s->change[i]) <= allowed ? 0 : (uint64_t)1 << lane;
        }
    parasde_lane_set lanes = 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++) lanes |= signs[lane];
    return lanes;
}

/* Solves next = known + weight drift(next), from the state and its drift. Returns the lanes in
 * which it could not. */
PARASDE_INLINE parasde_lane_set solve(const implicit *s, parasde_lane_set lanes, double t,
                                      double weight, bool last_resort) {
    const int stale = last_resort ? 1 : STALE_ITERATIONS,
              most = last_resort ? LAST_ITERATIONS : MOST_ITERATIONS;
    double largest[PARASDE_LANES];
    parasde_find_largest(s->state, s->variables, largest);
    copy_lanes(s, lanes, s->state, s->next);
    for (int iteration = 0; lanes && iteration < most; iteration++) {
        if (iteration >= stale) renew_jacobian(s, lanes, t, weight, s->next);
        if (iteration == 0 || iteration >= stale)
            parasde_matrices_factor(&s->jacobian, weight, lanes, &s->factors, s->unread);
        if (iteration > 0) evaluate(s, lanes, t, s->next, s->no_increments, s->unread);
        PARASDE_EACH_LANE
        for (size_t i = 0; i < s->size; i++)
            s->change[i] = s->known[i] - s->next[i] + weight * s->drift[i];
        parasde_matrices_solve(&s->factors, lanes, s->change);
        for (size_t row = 0; row < s->size; row += PARASDE_LANES) {
            PARASDE_EACH_LANE
            for (int lane = 0; lane < PARASDE_LANES; lane++) {
                const size_t i = row + (size_t)lane;
                const double moved = s->next[i] + s->change[i];
                s->next[i] = lanes & (uint64_t)1 << lane ? moved : s->next[i];
            }
        }
        if (iteration > 0) lanes &= unsettled(s, largest);
    }
    return lanes;
}

/* Noise is reflected at once. A variable without any may overshoot its bound while a transient
 * rings down, and reflecting that would add to what the system conserves. */
static uint64_t reflect_noisy(const implicit *s, parasde_lane_set lanes) {
    uint64_t count = 0;
    for (int v = 0; v < s->variables; v++) {
        const parasde_interval walls = parasde_vector_bounds(s->vector, v, PARASDE_REFLECT);
        double *row = parasde_row(s->state, (size_t)v);
        if (!parasde_row_leaves(row, walls)) continue;
        for (int lane = 0; lane < s->used; lane++) {
            const bool beyond = row[lane] < walls.lower || row[lane] > walls.upper;
            if (!beyond || !parasde_has_lane(lanes, lane) ||
                s->noise[v * PARASDE_LANES + lane] == 0)
                continue;
            const double before = row[lane];
            parasde_system_reflect(s->vector->system, v, row + lane, 1);
            if (s->pushed) s->pushed[v * PARASDE_LANES + lane] += row[lane] - before;
            count++;
        }
    }
    return count;
}

/* Far from equilibrium the trapezoidal rule may have no solution. A lane then takes the backward
 * Euler rule, and if that has none either, it becomes NaN. */
PARASDE_INLINE void take_part(const implicit *s, parasde_lane_set lanes, double middle, double dt,
                              const float *increment, uint64_t *reflected) {
    const double root_dt = sqrt(dt);
    parasde_lane_set left = lanes;
    for (int backward = 0; backward < 2 && left; backward++) {
        const double weight = backward ? dt : dt / 2;
        if (backward) renew_jacobian(s, left, middle, dt, s->state);
        evaluate(s, left, middle, s->state, increment, s->noise);
        PARASDE_EACH_LANE
        for (size_t i = 0; i < s->size; i++)
            s->known[i] = s->state[i] + (dt - weight) * s->drift[i] + root_dt * s->noise[i];
        left = solve(s, left, middle, weight, backward);
    }
    for (; left; left &= left - 1)
        for (size_t i = (size_t)__builtin_ctzll(left); i < s->size; i += PARASDE_LANES)
            s->next[i] = NAN;
    copy_lanes(s, lanes, s->next, s->state);
    parasde_vector_absorb(s->vector, s->state, s->noise, root_dt, lanes);
    *reflected += reflect_noisy(s, lanes);
}

PARASDE_COPY_FOR_EACH_ISA(take_part,
                          (const implicit *s, parasde_lane_set lanes, double middle, double dt,
                           const float *increment, uint64_t *reflected),
                          (s, lanes, middle, dt, increment, reflected));

static parasde_lane_set finite_lanes(const implicit *s) {
    parasde_lane_set lanes = 0;
    for (int lane = 0; lane < s->used; lane++) {
        bool finite = true;
        for (size_t i = (size_t)lane; i < s->size; i += PARASDE_LANES)
            finite &= fabs(s->state[i]) <= DBL_MAX;
        lanes |= (uint64_t)finite << lane;
    }
    return lanes;
}

/* Sorts the lanes by the depth at which their shortest part is within their fastest time scale. */
static void find_depths(const implicit *s, parasde_lane_set lanes, double dt,
                        parasde_lane_set *at_depth) {
    double square[PARASDE_LANES];
    parasde_matrices_measure(&s->jacobian, lanes, square);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes), most = deepest(s->vector->system);
        const double stiffness = square[lane] * dt * dt;
        const int depth = !(stiffness > 1)    ? 0
                          : stiffness < 1e100 ? ilogb(stiffness) / 2 + 1
                                              : most;
        at_depth[depth < most ? depth : most] |= (uint64_t)1 << lane;
    }
}

/* One step, whose parts are each taken in a number of pieces. */
typedef struct {
    const implicit *solver;
    const parasde_steps *steps;
    int step, pieces;
    uint64_t reflected;
} graded_step;

/* `begin` and `length` are shares of the step, and `group` names the part's increments. */
static void cover(graded_step *g, parasde_lane_set lanes, double begin, double length, int group) {
    const implicit *s = g->solver;
    const size_t rows = (size_t)s->vector->system->wieners * PARASDE_LANES;
    const size_t groups = 2 * (size_t)deepest(s->vector->system) + 1;
    for (int piece = 0; lanes && piece < g->pieces; piece++) {
        const double middle =
            parasde_time_after(g->steps, g->step + begin + length * (piece + 0.5) / g->pieces);
        const double dt = g->steps->dt * length / g->pieces;
        const float *increment =
            g->steps->increment +
            ((size_t)(g->step * g->pieces + piece) * groups + (size_t)group) * rows;
        take_part_for[s->vector->isa](s, lanes, middle, dt, increment, &g->reflected);
    }
}

/* Without noise, particles that are alike stay so, and the first can stand for all. */
static bool are_alike(const implicit *s) {
    if (s->vector->system->wieners) return false;
    for (size_t row = 0; row < s->size; row += PARASDE_LANES)
        if (memcmp(s->state + row, s->state + row + 1, (size_t)(s->used - 1) * sizeof(double)) != 0)
            return false;
    return true;
}

static void take_step(graded_step *g) {
    const implicit *s = g->solver;
    const int most = deepest(s->vector->system);
    const bool alike = are_alike(s);
    const parasde_lane_set lanes = finite_lanes(s) & (alike ? 1 : UINT64_MAX);
    parasde_lane_set at_depth[QUIET_DEPTH + 1] = {0}, deeper = 0;
    renew_jacobian(s, lanes, parasde_time_after(g->steps, g->step), g->steps->dt, s->state);
    find_depths(s, lanes, g->steps->dt * (1 + g->steps->halved), at_depth);
    for (int depth = most; depth >= 0; depth--) {
        const double share = 1 / (double)((uint64_t)1 << depth);
        cover(g, deeper, share / 2, share / 2, depth);
        cover(g, at_depth[depth], 0, share, depth);
        deeper |= at_depth[depth];
        if (depth == 1) deeper = 0;
    }
    deeper = lanes & ~at_depth[0];
    for (int depth = 1; deeper; depth++) {
        const double share = 1 / (double)((uint64_t)1 << depth);
        deeper &= ~at_depth[depth];
        cover(g, at_depth[depth], 1 - share, share, most + depth);
        cover(g, deeper, 1 - share, share / 2, most + depth);
    }
    for (size_t row = 0; alike && row < s->size; row += PARASDE_LANES)
        for (int lane = 1; lane < s->used; lane++) s->state[row + (size_t)lane] = s->state[row];
    g->reflected += parasde_vector_settle(s->vector, g->steps);
}

static uint64_t advance_in(const parasde_vector_system *vector, const parasde_steps *steps,
                           int pieces) {
    const int n = vector->system->variables;
    const parasde_elimination *plan = vector->system->jacobian.plan;
    const size_t size = (size_t)n * PARASDE_LANES,
                 rows = (size_t)vector->system->wieners * PARASDE_LANES;
    const bool wide = vector->isa != PARASDE_PORTABLE;
    double *const room = steps->room, *const matrices = room + ARRAYS * size + rows;
    memset(room, 0, (ARRAYS * size + rows) * sizeof *room);
    const implicit s = {.vector = vector,
                        .variables = n,
                        .used = steps->used,
                        .size = size,
                        .state = steps->state,
                        .pushed = steps->pushed,
                        .next = room,
                        .inside = room + size,
                        .drift = room + 2 * size,
                        .noise = room + 3 * size,
                        .known = room + 4 * size,
                        .change = room + 5 * size,
                        .unread = room + 6 * size,
                        .before = room + 7 * size,
                        .no_increments = (const float *)(room + ARRAYS * size),
                        .jacobian = {plan, wide, matrices},
                        .factors = {plan, wide, parasde_row(matrices, (size_t)plan->entries)},
                        .room = parasde_row(matrices, 2 * (size_t)plan->entries)};
    graded_step g = {&s, steps, 0, pieces, 0};
    for (; g.step < steps->count; g.step++) take_step(&g);
    return g.reflected;
}

static uint64_t advance(const parasde_vector_system *vector, const parasde_steps *steps) {
    return advance_in(vector, steps, 1);
}

/* Two steps of half the length would end with the same short parts, and hide their error. */
static uint64_t advance_halved(const parasde_vector_system *vector, const parasde_steps *steps) {
    return advance_in(vector, steps, 2);
}

static bool suits(const parasde_system *system, double span) {
    (void)span;
    return system->jacobian.plan != NULL;
}

const parasde_scheme parasde_scheme_stiff = {
    .traits = {"stiff", .most_variables = PARASDE_MOST_DENSE, .takes_sparse = true},
    .suits = suits,
    .needs = needs,
    .advance = advance,
    .advance_halved = advance_halved};
