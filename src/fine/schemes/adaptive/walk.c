/* With the Courant number c, and the mesh's step H, a particle takes the longest step h for which
 *
 *     every measure of the step is at most c, or else h <= 2 c^4 H and only rough ones exceed it;
 *     no surface is within reach, or else h <= 2 c^2 H, and for a condition also h <= c^2 t.
 *
 * A surface costs an error of the order of h, and a jump of the noise one of the order of its root.
 * So all errors fall with the square of c. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/hash.h"
#include "fine/scheme.h"
#include "fine/schemes/adaptive/walker.h"

/* The step times the drift's rate that no step exceeds, but the shortest. */
static const double STABLE = 2.5;

/* A step is measured again unless it keeps half its length. From one try to the next the length
 * changes by these factors at most. */
static const double MOST_SHRINKING = 1.0 / 16, MOST_GROWTH = 4;

/* In one step of the mesh, a particle is given up after so many tries, or so many of the shortest.
 */
static const double MOST_TRIES = 0x1p21, MOST_STALLS = 2000;

/* In a layer that the chain resolves, a step takes this share of the layer's time and of what is
 * left of the walk. */
static const double TO_LAYER = 0.125;

static const uint64_t STREAMS_OF_WALKS = UINT64_C(0x77616c6b);

parasde_walker *parasde_walker_create(const parasde_chain *chain,
                                      const parasde_vector_system *vector,
                                      parasde_event_room *events) {
    parasde_front *front = parasde_front_create(vector);
    if (!front) return NULL;
    const size_t variables = (size_t)chain->system->variables,
                 wieners = (size_t)chain->system->wieners;
    const size_t gaps = (size_t)front->gaps,
                 rows = 2 * (variables + wieners + gaps) + variables + 1;
    const size_t bytes = sizeof(parasde_walker) + rows * PARASDE_LANES * sizeof(double);
    parasde_walker *w = aligned_alloc(64, bytes);
    if (!w) {
        free(front);
        return NULL;
    }
    memset(w, 0, bytes);
    w->chain = chain;
    w->front = front;
    w->events = events;
    w->stop_row = front->events && front->events->stop_count ? (int)variables - 2 : -1;
    w->next = (double *)(w + 1);
    w->pushed = parasde_row(w->next, variables);
    w->normal = parasde_row(w->pushed, variables);
    w->gap = parasde_row(w->normal, wieners);
    w->bridge = (float *)parasde_row(w->gap, gaps);
    w->drawn = w->bridge + 2 * (gaps + variables) * PARASDE_LANES;
    return w;
}

void parasde_walker_destroy(parasde_walker *walker) {
    if (walker) free(walker->front);
    free(walker);
}

/* Rounds a positive number down. */
PARASDE_INLINE double power_of_two(double x) {
    return parasde_math_double(parasde_math_bits(x) & UINT64_C(0x7ff) << 52);
}

/* The longest step that may begin there. */
PARASDE_INLINE double alignment_of(double place) {
    const uint64_t bits = parasde_math_bits(1 + place) & (UINT64_MAX >> 12);
    return parasde_where(bits != 0, parasde_math_double(parasde_math_bits(1) | (bits & -bits)) - 1,
                         1);
}

PARASDE_INLINE double longest_share(const parasde_walk *walk) {
    return 1.0 / (double)(1 << walk->halvings);
}

/* Sets the steps to take, and the lengths to try next. */
PARASDE_INLINE void choose(parasde_walker *w) {
    const parasde_step_measures *m = &w->measures;
    const double c = w->walk->courant, longest = longest_share(w->walk);
    const double near = 2 * c * c * longest, floor = c * c * near,
                 least = parasde_lesser(1e-9, floor), clock = w->walk->clock, dt = w->walk->dt;
    const double layer = 1 / (w->chain->layer_rate * dt), end = w->walk->end;
    PARASDE_FOR_LANES(lane) {
        const double h = w->trial[lane], now = clock + w->landed[lane] + w->place[lane];
        const double early = c * c * now;
        double allowed = h * c / parasde_greater(m->smooth[lane], m->steep[lane] * (c / STABLE));
        allowed = parasde_lesser(allowed, parasde_greater(floor, h * c / m->rough[lane]));
        allowed = parasde_lesser(
            allowed, parasde_greater(least, h * c * c / (m->curved[lane] * m->curved[lane])));
        allowed =
            parasde_lesser(allowed, parasde_greater(near, h * m->to_wall[lane] * m->to_wall[lane]));
        allowed = parasde_lesser(
            allowed, parasde_greater(parasde_lesser(near, parasde_greater(early, least)),
                                     h * m->to_condition[lane] * m->to_condition[lane]));
        const double graded = TO_LAYER * (layer + end - w->landed[lane] - w->place[lane]);
        allowed = parasde_where(m->in_layer[lane] > 0, parasde_lesser(allowed, graded), allowed);
        allowed = parasde_greater(parasde_lesser(allowed, MOST_GROWTH * h),
                                  parasde_greater(MOST_SHRINKING * h, PARASDE_SHORTEST_SHARE));
        const double fitting = power_of_two(allowed), share = parasde_lesser(fitting, h);
        const int64_t taken = (2 * share >= h) &
                              ((m->smooth[lane] < INFINITY) | (h == PARASDE_SHORTEST_SHARE)) &
                              (w->idle[lane] == 0);
        w->share[lane] = parasde_where(taken, share, 0);
        w->trial[lane] = parasde_lesser(parasde_lesser(fitting, longest),
                                        alignment_of(w->place[lane] + w->share[lane]));
        w->front->length[lane] = dt * share;
    }
}

/* In an upswing even the shortest step may be unstable. Euler's rule still gets through. */
static void stall(parasde_walker *w, int lane) {
    const parasde_front *front = w->front;
    w->stalls[lane]++;
    for (int v = 0, i = lane; v < front->variables && w->measures.steep[lane] > STABLE;
         v++, i += PARASDE_LANES) {
        const double x = front->state[i] + front->length[lane] * front->drift[i];
        w->next[i] = isfinite(x)
                         ? fmin(fmax(x, front->limits[v].walls.lower), front->limits[v].walls.upper)
                         : x;
    }
}

static parasde_breakdown explain(const parasde_walker *w, int lane) {
    const parasde_front *front = w->front;
    double z[PARASDE_MOST_ADAPTIVE_VARIABLES] = {0}, size = 0, pace = 0;
    int largest = 0;
    for (int v = 0; v < w->chain->system->variables; v++)
        z[v] = front->state[v * PARASDE_LANES + lane];
    for (int v = 0; v < front->variables; v++)
        if (fabs(z[v]) > size) size = fabs(z[largest = v]);
    for (int v = 0; v < front->variables; v++)
        pace = fmax(pace, fabs(front->drift[v * PARASDE_LANES + lane]) * front->length[lane]);
    parasde_error where;
    parasde_describe(&where, "at time %g, after the state %s", front->time[lane],
                     parasde_state_text(w->chain->system, z, largest).text);
    if (size > 1e30 || pace > 1e3 * size + 1e3) {
        parasde_describe(
            w->fault,
            "the model itself explodes %s. No step will help; a stop can count such paths",
            where.message);
        return PARASDE_EXPLOSION;
    }
    if (w->tries[lane] > MOST_TRIES) {
        parasde_describe(w->fault,
                         "it needed millions of steps in place of one %s. The model is stiff "
                         "there; try time.scheme = stiff",
                         where.message);
        return PARASDE_STEP_TOO_LONG;
    }
    parasde_describe(w->fault,
                     "a coefficient is undefined or singular %s. If the model can get there, give "
                     "the variable a bound or mend the formula",
                     where.message);
    return PARASDE_UNDEFINED;
}

static void give_up(parasde_walker *w, int lane, bool explained) {
    w->outcome->cause = explained ? PARASDE_UNDEFINED : explain(w, lane);
    w->outcome->broken = w->particle[lane];
    w->walk->state[w->particle[lane]] = NAN;
    w->busy &= ~(UINT64_C(1) << lane);
    w->idle[lane] = 1;
}

static void give_up_lanes(parasde_walker *w, parasde_lane_set lanes, bool explained) {
    for (; lanes; lanes &= lanes - 1) give_up(w, __builtin_ctzll(lanes), explained);
}

/* Moves the lanes that have taken their step, and returns those that have arrived. */
PARASDE_INLINE parasde_lane_set commit(parasde_walker *w) {
    const parasde_front *front = w->front;
    _Alignas(64) double flag[PARASDE_LANES];
    PARASDE_FOR_LANES(lane)
    flag[lane] =
        parasde_where((w->tries[lane] > MOST_TRIES) | (w->stalls[lane] > MOST_STALLS), 1, 0);
    for (int v = 0; v < front->variables; v++) PARASDE_FOR_LANES(lane)
    flag[lane] += parasde_where(w->share[lane] > 0, 0 * w->next[v * PARASDE_LANES + lane], 0);
    give_up_lanes(w, parasde_flagged(flag) & w->busy, false);
    for (size_t row = 0; row < front->size; row += PARASDE_LANES) PARASDE_FOR_LANES(lane)
    front->state[row + lane] =
        parasde_where(w->share[lane] > 0, w->next[row + lane], front->state[row + lane]);
    const double end = w->walk->end, longest = longest_share(w->walk);
    PARASDE_FOR_LANES(lane) {
        const double place = w->place[lane] + w->share[lane],
                     lands = parasde_where(place >= 1, 1, 0);
        w->place[lane] = place - lands;
        w->landed[lane] += lands;
        w->tries[lane] = (1 - lands) * (w->tries[lane] + 1);
        w->stalls[lane] *= 1 - lands;
        w->trial[lane] = parasde_where(lands > 0, longest, w->trial[lane]);
        flag[lane] = parasde_where(w->place[lane] >= end - w->landed[lane], 1, 0);
    }
    for (int v = 0; front->bounded && v < front->variables; v++) {
        PARASDE_FOR_LANES(lane)
        w->reflections[lane] +=
            parasde_where(fabs(w->pushed[v * PARASDE_LANES + lane]) * w->share[lane] > 0, 1, 0);
    }
    if (w->stop_row >= 0)
        PARASDE_FOR_LANES(lane) flag[lane] += front->state[w->stop_row * PARASDE_LANES + lane];
    return parasde_flagged(flag) & w->busy;
}

PARASDE_INLINE void take_round(parasde_walker *w, parasde_lane_set *arrived) {
    const parasde_front *front = w->front;
    _Alignas(64) double flag[PARASDE_LANES];
    PARASDE_FOR_LANES(lane) {
        front->time[lane] = parasde_walk_time(w->walk, w->landed[lane], w->place[lane]);
        front->length[lane] = w->walk->dt * w->trial[lane];
    }
    parasde_measure_step(front, &w->measures);
    choose(w);
    w->outcome->tries += (uint64_t)__builtin_popcountll(w->busy);
    if (parasde_flagged(w->share)) {
        parasde_draw_step(w);
        parasde_split_step(front, w->normal, w->reversed, w->next, w->pushed);
        PARASDE_FOR_LANES(lane)
        flag[lane] = parasde_where(w->share[lane] == PARASDE_SHORTEST_SHARE, 1, 0);
        for (parasde_lane_set lanes = parasde_flagged(flag); lanes; lanes &= lanes - 1)
            stall(w, __builtin_ctzll(lanes));
        give_up_lanes(w, parasde_cross_surfaces(w), true);
    }
    *arrived = commit(w);
}

PARASDE_COPY_FOR_EACH_ISA(take_round, (parasde_walker * w, parasde_lane_set *arrived),
                          (w, arrived));

/* False for a particle that has stopped, or was not finite to begin with. */
static bool load(parasde_walker *w, int lane, size_t particle, uint64_t seed) {
    const parasde_walk *walk = w->walk;
    const double *z = walk->state + particle;
    if (w->stop_row >= 0 && z[(size_t)w->stop_row * walk->stride] != 0) return false;
    double sum = 0;
    for (int v = 0; v < w->chain->system->variables; v++)
        sum += 0 * (w->front->state[v * PARASDE_LANES + lane] = z[(size_t)v * walk->stride]);
    w->particle[lane] = particle;
    w->seed[lane] = parasde_hash(seed, walk->key + particle);
    w->landed[lane] = (double)(int64_t)walk->begin;
    w->place[lane] = walk->begin - w->landed[lane];
    w->tries[lane] = w->stalls[lane] = 0;
    w->trial[lane] = longest_share(walk);
    w->idle[lane] = sum != 0;
    if (sum == 0) return true;
    if (w->outcome->broken != SIZE_MAX) return false;
    w->outcome->broken = particle;
    w->outcome->cause = PARASDE_UNEXPLAINED;
    if (!*w->fault->message) parasde_describe(w->fault, "it was so at its start");
    return false;
}

static void fill_lanes(parasde_walker *w, size_t *waiting, uint64_t seed) {
    const parasde_lane_set before = w->busy;
    while (~w->busy && *waiting < w->walk->count) {
        const int lane = __builtin_ctzll(~w->busy);
        w->busy |= (uint64_t)load(w, lane, (*waiting)++, seed) << lane;
    }
    give_up_lanes(w,
                  parasde_leave_instant(w, parasde_walk_time(w->walk, w->walk->begin, 0),
                                        w->front->state, w->busy & ~before),
                  true);
}

static void store(parasde_walker *w, parasde_lane_set lanes) {
    w->busy &= ~lanes;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        w->idle[lane] = 1;
        for (int v = 0; v < w->chain->system->variables; v++)
            w->walk->state[(size_t)v * w->walk->stride + w->particle[lane]] =
                w->front->state[v * PARASDE_LANES + lane];
    }
}

void parasde_take_walk(parasde_walker *walker, const parasde_walk *walk,
                       parasde_walk_outcome *outcome, parasde_error *fault) {
    const uint64_t seed = parasde_hash(STREAMS_OF_WALKS, walker->chain->streams->seed);
    walker->walk = walk;
    walker->outcome = outcome;
    walker->fault = fault;
    walker->busy = 0;
    if (walker->events) parasde_events_map_lanes(walker->events, walker->particle);
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        walker->idle[lane] = 1;
        walker->reflections[lane] = 0;
    }
    for (size_t waiting = 0; walk->keep_going || outcome->broken == SIZE_MAX;) {
        fill_lanes(walker, &waiting, seed);
        if (!walker->busy && waiting == walk->count) break;
        parasde_lane_set arrived;
        take_round_for[walker->front->vector->isa](walker, &arrived);
        store(walker, arrived);
    }
    if (walker->events) parasde_events_map_lanes(walker->events, NULL);
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        outcome->reflections += (uint64_t)walker->reflections[lane];
}

static parasde_scheme_needs needs(const parasde_vector_system *vector) {
    const int variables = vector->system->variables, wieners = vector->system->wieners;
    return (parasde_scheme_needs){.order = 2,
                                  .room = parasde_vector_room(vector),
                                  .cost = 12 + 4 * wieners + 2 * variables,
                                  .stable_step = INFINITY};
}

const parasde_scheme parasde_scheme_adaptive = {
    .traits = {"adaptive", PARASDE_MOST_ADAPTIVE_VARIABLES, .adapts = true}, .needs = needs};
