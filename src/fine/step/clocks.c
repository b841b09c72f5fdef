/* Each lane takes its own place in the step. A coefficient is resolved if it is there close to the
 * parabola through its values at the step's ends and middle. */
#include "fine/step/clocks.h"

#include <parasde/channels.h>
#include <string.h>

#include "fine/step/pilot.h"

/* A clock's drift changes by less than this share in a step. */
static const double EVEN = 0.01;

/* Of a coefficient's range over the step: a distance from the parabola that shows it unresolved. */
static const double UNRESOLVED = 0.1;

/* The outer nodes lie just within the step, since a forcing may jump at its ends. */
static const double NODE[] = {0.0005, 0.5, 0.9995};
enum { NODES = 3 };

/* Rounds of 64 places, over the whole time span. */
static const double ROUNDS = 256;

/* Steps in the time span from which a single path is not scanned, as that would cost many times its
 * own evaluations. */
static const double FINE_STEPS = 4096;

typedef struct {
    const parasde_pair *pair;
    size_t variables, rows;      /* the latter with the channels */
    double *way, *state, *noise; /* [variable][lane]: the clocks' move, and room */
    double *value;               /* [node, and then the lane's place][row][lane] */
    _Alignas(64) double place[PARASDE_LANES];
} scan;

static size_t rows_of(const parasde_system *system) {
    const parasde_channels *channels = parasde_model_channels(system->model);
    return (size_t)system->variables + (channels ? (size_t)channels->count : 0);
}

size_t parasde_clock_room(const parasde_system *system) {
    return 3 * (size_t)system->variables + (NODES + 1) * rows_of(system);
}

/* Whether it moves farther than the particles are apart. A periodic one may have come round. */
static bool may_be_clock(const parasde_pair *pair, int v) {
    const parasde_block *block = pair->block;
    const double *start = pair->start + v * PARASDE_LANES;
    double apart = 0;
    for (int lane = 1; lane < block->used; lane++) apart += fabs(start[lane] - start[lane - 1]);
    return fabs(pair->fine[v * PARASDE_LANES] - start[0]) * block->used > apart ||
           isfinite(parasde_vector_bounds(&block->vector, v, PARASDE_PERIODIC).lower);
}

static bool find_clocks(const scan *s) {
    const parasde_pair *pair = s->pair;
    const parasde_block *block = pair->block;
    const int moving = (int)s->variables - parasde_hidden_variables(block->chain->system->model);
    const parasde_lane_set lanes = parasde_first_lanes(block->used);
    bool any = false;
    for (int v = 0; v < moving && !any; v++) any = may_be_clock(pair, v);
    if (!any) return false;
    double *const first = s->value, *const last = s->state;
    parasde_vector_evaluate_lanes(&block->vector, lanes, (block->clock - 1 + NODE[0]) * block->dt,
                                  pair->start, pair->halved, first, s->noise, block->room);
    parasde_vector_evaluate_lanes(&block->vector, lanes, (block->clock - NODE[0]) * block->dt,
                                  pair->fine, pair->halved, last, s->noise, block->room);
    memset(s->way, 0, s->variables * PARASDE_LANES * sizeof *s->way);
    any = false;
    for (int v = 0, row = 0; v < moving; v++, row += PARASDE_LANES) {
        if (!may_be_clock(pair, v)) continue;
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const int i = row + lane % block->used;
            if (!(fabs(last[i] - first[i]) < EVEN * fabs(first[i]))) continue;
            s->way[row + lane] = first[i] * block->dt;
            any = true;
        }
    }
    return any;
}

/* What the coefficients would move, and how often the channels would fire, in the whole step. */
static void evaluate(const scan *s, const double *place, double *value) {
    const parasde_block *block = s->pair->block;
    const parasde_system *system = block->chain->system;
    const parasde_channels *channels = parasde_model_channels(system->model);
    const size_t size = s->variables * PARASDE_LANES;
    _Alignas(64) double time[PARASDE_LANES];
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        time[lane] = (block->clock - 1 + place[lane]) * block->dt;
        for (size_t row = 0; row < size; row += PARASDE_LANES)
            s->state[row + lane] =
                s->pair->start[row + lane % block->used] + place[lane] * s->way[row + lane];
    }
    for (int v = 0; v < system->variables; v++)
        parasde_system_reflect(system, v, parasde_row(s->state, (size_t)v), PARASDE_LANES);
    parasde_vector_evaluate_at(&block->vector, time, s->state, s->pair->halved, value, s->noise,
                               block->room);
    if (channels)
        channels->rates[block->vector.isa](system->constant, time, s->state, value + size);
    const double root = sqrt(block->dt);
    for (size_t i = 0; i < s->rows * PARASDE_LANES; i++)
        value[i] = block->dt * value[i] + (i < size ? root * s->noise[i] : 0);
}

/* 0 where the row is resolved. */
static double missed(const scan *s, size_t i, double *largest) {
    const size_t stride = s->rows * PARASDE_LANES;
    const double a = s->value[i], b = s->value[i + stride], c = s->value[i + 2 * stride],
                 here = s->value[i + NODES * stride];
    const double x = (s->place[i % PARASDE_LANES] - NODE[1]) / (NODE[2] - NODE[1]);
    const double off = fabs(here - b - x * ((c - a) + x * ((c - b) + (a - b))) / 2);
    const double most = fmax(fmax(a, b), fmax(c, here)), least = fmin(fmin(a, b), fmin(c, here));
    *largest = fmax(most, -least);
    return off > UNRESOLVED * (most - least) + 1e-12 * *largest && isfinite(off) ? off : 0;
}

static void evaluate_at_places(const scan *s) {
    evaluate(s, s->place, parasde_row(s->value, NODES * s->rows));
}

/* The place at which some row is farthest from resolved, for its size; or NaN. */
static double find_worst_place(scan *s, int rounds) {
    double worst = 0, place = NAN, largest;
    for (int round = 0; round < rounds; round++) {
        for (int lane = 0, k = round * PARASDE_LANES; lane < PARASDE_LANES; lane++, k++)
            s->place[lane] =
                (k + fmod((k * (double)k + 1) * M_SQRT2, 1) / 2) / (PARASDE_LANES * rounds);
        evaluate_at_places(s);
        for (size_t i = 0; i < s->rows * PARASDE_LANES; i++) {
            const double off = missed(s, i, &largest);
            if (off > worst * largest) worst = off / largest, place = s->place[i % PARASDE_LANES];
        }
    }
    return place;
}

/* All particles are then tried at that place, since a clock's doings are common to them. */
const double *parasde_scan_clocks(const parasde_pair *pair, const parasde_pilot *pilot,
                                  double *room, double *error) {
    const parasde_block *block = pair->block;
    const parasde_system *system = block->chain->system;
    const size_t variables = (size_t)system->variables, size = variables * PARASDE_LANES;
    scan s = {pair,        variables,       rows_of(system), room,
              room + size, room + 2 * size, room + 3 * size, {0}};
    if ((block->used == 1 && block->dt * FINE_STEPS < pilot->end) || !find_clocks(&s)) return NULL;
    for (int i = 0; i < system->wieners * PARASDE_LANES; i++) pair->halved[i] = 1;
    for (int node = 0; node < NODES; node++) {
        for (int lane = 0; lane < PARASDE_LANES; lane++) s.place[lane] = NODE[node];
        evaluate(&s, s.place, parasde_row(s.value, (size_t)node * s.rows));
    }
    const double place = find_worst_place(&s, (int)ceil(ROUNDS * block->dt / pilot->end));
    if (isnan(place)) return NULL;
    for (int lane = 0; lane < PARASDE_LANES; lane++) s.place[lane] = place;
    evaluate_at_places(&s);
    double *const unseen = s.state;
    for (size_t i = 0; i < s.rows * PARASDE_LANES; i++) {
        double largest;
        const double off = missed(&s, i, &largest);
        if (i < size)
            unseen[i] = off;
        else if (off > 0)
            error[i % PARASDE_LANES] =
                fmax(error[i % PARASDE_LANES], off / sqrt(largest / pilot->particles));
    }
    return unseen;
}
