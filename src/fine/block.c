#include "fine/block.h"
#include "base/lanes.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "fine/between/between.h"
#include "fine/passage.h"

/* Rows of increments made at once: 8 kB, which shares the cache with the streams and the state. */
enum { INCREMENT_ROWS = 32 };

static int rows_in_draw(const parasde_chain *chain, const parasde_scheme_needs *needs) {
    return needs->discrete || chain->antithetic ? 4 : 2;
}

static int stride_for(int rows, int in_draw) {
    int least = 1;
    while (least * rows % in_draw) least *= 2;
    const int fitting = INCREMENT_ROWS / (rows > 0 ? rows : 1);
    return fitting > least ? fitting / least * least : least;
}

parasde_block *parasde_block_create(const parasde_chain *chain) {
    const parasde_scheme *scheme = chain->scheme ? chain->scheme : parasde_schemes[0];
    const parasde_vector_system vector =
        parasde_vector_system_of(chain->system, chain->generator->isa);
    const parasde_scheme_needs needs = parasde_needs_of(scheme, &vector);
    const bool has_events = parasde_model_events(chain->system->model) != NULL;
    const bool counts =
        scheme->traits.counts && !parasde_scheme_obstacle(scheme, chain->system->model);
    const int stride = parasde_draws_for_itself(scheme)
                           ? 1
                           : stride_for(needs.increments, rows_in_draw(chain, &needs));
    const size_t state = (size_t)chain->system->variables * PARASDE_LANES;
    const size_t room = needs.room * PARASDE_LANES + (has_events ? 2 * state : 0);
    const size_t increments = ((size_t)stride * (size_t)needs.increments + 3) * PARASDE_LANES;
    const size_t bytes =
        sizeof(parasde_block) + (state + room) * sizeof(double) + increments * sizeof(float);
    parasde_block *block = aligned_alloc(64, bytes);
    if (!block) return NULL;
    memset(block, 0, bytes);
    block->streams = &block->own_streams;
    block->chain = chain;
    block->scheme = scheme;
    block->vector = vector;
    block->needs = needs;
    block->stride = stride;
    block->state = (double *)(block + 1);
    block->room = block->state + state;
    block->increment = (float *)(block->room + room);
    if (has_events) {
        block->before = block->room + room - state;
        block->pushed = block->before - state;
        block->events = parasde_event_room_create(chain->system);
        if (block->events) parasde_events_announce_with(block->events, &block->announcer);
    }
    if (counts) block->vector.network = block->network = parasde_network_create(chain->system);
    if (scheme->traits.adapts)
        block->walker = parasde_walker_create(chain, &block->vector, block->events);
    const bool acts_between = parasde_acts_between(scheme, chain->system->model);
    if (acts_between) block->between = parasde_between_create(chain->system);
    if ((!has_events || block->events) && (!counts || block->network) &&
        (!acts_between || block->between) && (!scheme->traits.adapts || block->walker))
        return block;
    parasde_block_destroy(block);
    return NULL;
}

void parasde_block_destroy(parasde_block *block) {
    if (!block) return;
    parasde_event_room_destroy(block->events);
    parasde_walker_destroy(block->walker);
    free(block->network);
    free(block->between);
    free(block);
}

void parasde_block_load(parasde_block *block, const parasde_ensemble *ensemble, size_t first) {
    const size_t left = ensemble->count - first;
    block->first = block->announcer.first = first;
    block->used = left < PARASDE_LANES ? (int)left : PARASDE_LANES;
    for (int v = 0; v < ensemble->variables; v++) {
        double *row = block->state + v * PARASDE_LANES;
        memcpy(row, parasde_ensemble_row(ensemble, v) + first, (size_t)block->used * sizeof *row);
        for (int lane = block->used; lane < PARASDE_LANES; lane++) row[lane] = row[0];
    }
}

void parasde_block_store(const parasde_block *block, parasde_ensemble *ensemble, size_t first) {
    for (int v = 0; v < ensemble->variables; v++)
        memcpy(parasde_ensemble_row(ensemble, v) + first, block->state + v * PARASDE_LANES,
               (size_t)block->used * sizeof(double));
}

bool parasde_block_open(parasde_block *block, uint64_t key, int64_t step) {
    parasde_block_streams_close(&block->own_streams, block->chain);
    return parasde_block_open_with(block, &block->own_streams, key, step);
}

bool parasde_block_open_with(parasde_block *block, parasde_block_streams *streams, uint64_t key,
                             int64_t step) {
    const parasde_chain *chain = block->chain;
    block->streams = streams;
    block->key = key;
    block->stretch = NULL;
    block->left = INT64_MAX;
    block->dt = chain->dt;
    block->clock = 0;
    if (streams->open) return true;
    const uint64_t rows = (uint64_t)step * (uint64_t)block->needs.increments;
    const uint64_t in_draw = (uint64_t)rows_in_draw(block->chain, &block->needs);
    streams->step = step;
    streams->spare_rows = 0;
    streams->open = parasde_draws_for_itself(block->scheme) ||
                    chain->generator->open(&streams->lanes, chain->streams, key, rows / in_draw);
    if (streams->open) parasde_block_draw(block, (int)(rows % in_draw), block->increment);
    return streams->open;
}

void parasde_block_streams_close(parasde_block_streams *streams, const parasde_chain *chain) {
    if (streams->open && chain->generator->close && !parasde_draws_for_itself(chain->scheme))
        chain->generator->close(&streams->lanes);
    streams->open = false;
}

void parasde_block_close(parasde_block *block) {
    parasde_block_streams_close(block->streams, block->chain);
}

static void enter_stretch(parasde_block *block, const parasde_stretch *stretch, int64_t step) {
    block->stretch = stretch;
    block->left = (int64_t)stretch->steps - step;
    block->dt = parasde_stretch_step(block->chain->mesh, stretch);
    block->clock = parasde_stretch_clock(stretch) + (double)step;
}

void parasde_block_seek(parasde_block *block, int slice, int64_t slice_steps, int64_t step) {
    if (!block->chain->mesh) {
        block->clock = (double)slice * (double)slice_steps + (double)step;
        return;
    }
    const parasde_stretch *stretch = parasde_mesh_slice(block->chain->mesh, slice);
    for (; step >= (int64_t)stretch->steps && !parasde_stretch_ends_slice(stretch); stretch++)
        step -= (int64_t)stretch->steps;
    enter_stretch(block, stretch, step);
}

static void move_rows(float *to, const float *from, int rows) {
    if (rows > 0) memmove(to, from, (size_t)rows * PARASDE_LANES * sizeof *to);
}

/* Each row becomes two, from the last one back. */
PARASDE_INLINE void pair_up(float *increment, int rows) {
    enum { HALF = PARASDE_LANES / 2 };
    for (ptrdiff_t row = 2 * rows - 1; row >= 0; row--) {
        float half[HALF], *to = increment + row * PARASDE_LANES;
        memcpy(half, increment + row * HALF, sizeof half);
        for (int k = 0; k < HALF; k++) {
            to[2 * k] = half[k];
            to[2 * k + 1] = -half[k];
        }
    }
}

PARASDE_COPY_FOR_EACH_ISA(pair_up, (float *increment, int rows), (increment, rows));

void parasde_block_draw(parasde_block *block, int rows, float *increment) {
    const parasde_generator *generator = block->chain->generator;
    parasde_block_streams *streams = block->streams;
    const int spare = streams->spare_rows, in_draw = rows_in_draw(block->chain, &block->needs);
    const int draws = (rows - spare + in_draw - 1) / in_draw;
    move_rows(increment, streams->spare, spare);
    if (draws > 0)
        (block->needs.discrete ? generator->increments : generator->normals)(
            &streams->lanes, draws, increment + spare * PARASDE_LANES);
    if (draws > 0 && block->chain->antithetic && !block->needs.discrete)
        pair_up_for[generator->isa](increment + spare * PARASDE_LANES, 2 * draws);
    streams->spare_rows = spare + draws * in_draw - rows;
    move_rows(streams->spare, increment + (ptrdiff_t)rows * PARASDE_LANES, streams->spare_rows);
}

parasde_steps parasde_block_steps(const parasde_block *block, int count) {
    return (parasde_steps){.size = (int)sizeof(parasde_steps),
                           .count = count,
                           .used = block->used,
                           .constant = block->chain->system->constant,
                           .dt = block->dt,
                           .first = block->clock,
                           .state = block->state,
                           .room = block->room};
}

static void move_on(parasde_block *block, int64_t steps) {
    block->streams->step += steps;
    block->clock += (double)steps;
    block->left -= steps;
    if (block->left > 0) return;
    if (block->stretch && !parasde_stretch_ends_slice(block->stretch))
        enter_stretch(block, block->stretch + 1, 0);
    else
        block->left = INT64_MAX;
}

parasde_walk parasde_block_walk(const parasde_block *block) {
    const double courant = block->chain->courant;
    return (parasde_walk){.state = block->state,
                          .stride = PARASDE_LANES,
                          .count = (size_t)block->used,
                          .key = block->key,
                          .step = block->streams->step,
                          .dt = block->dt,
                          .clock = block->clock,
                          .courant = courant > 0 ? courant : PARASDE_DEFAULT_COURANT,
                          .keep_going = true};
}

parasde_walk_outcome parasde_block_lead(parasde_block *block, parasde_walk walk, int64_t steps) {
    parasde_walk_outcome outcome = {.broken = SIZE_MAX};
    while (steps > 0 && (walk.keep_going || outcome.broken == SIZE_MAX)) {
        const int64_t count = steps < block->left ? steps : block->left;
        walk.step = block->streams->step;
        walk.end = (double)count;
        walk.dt = block->dt;
        walk.clock = block->clock;
        parasde_pass_walking(block, &walk, &outcome);
        move_on(block, count);
        steps -= count;
    }
    block->rounds += (int64_t)outcome.tries;
    return outcome;
}

uint64_t parasde_block_take(parasde_block *block, int count, const float *increment) {
    if (block->walker)
        return parasde_block_lead(block, parasde_block_walk(block), count).reflections;
    uint64_t reflections = 0;
    while (count > 0) {
        const int64_t most = block->scheme->advance_exactly ? 1 : block->left;
        parasde_steps steps = parasde_block_steps(block, count < most ? count : (int)most);
        steps.increment = increment;
        if (block->scheme->advance_exactly)
            block->scheme->advance_exactly(block);
        else if (parasde_block_passes(block))
            reflections += parasde_pass(block, &block->vector, &steps);
        else
            reflections += block->scheme->advance(&block->vector, &steps);
        increment += (size_t)steps.count * (size_t)block->needs.increments * PARASDE_LANES;
        count -= steps.count;
        move_on(block, steps.count);
    }
    return reflections;
}

/* Makes the increments of up to `wanted` steps, and returns for how many. */
static int draw_steps(parasde_block *block, int64_t wanted) {
    const int steps = wanted < block->stride ? (int)wanted : block->stride;
    parasde_block_draw(block, steps * block->needs.increments, block->increment);
    return steps;
}

uint64_t parasde_block_advance(parasde_block *block, int64_t steps) {
    if (block->walker)
        return parasde_block_lead(block, parasde_block_walk(block), steps).reflections;
    uint64_t reflections = 0;
    while (steps > 0) {
        const int ready = draw_steps(block, steps);
        reflections += parasde_block_take(block, ready, block->increment);
        steps -= ready;
    }
    return reflections;
}

uint64_t parasde_block_advance_alike(parasde_block *block, parasde_common_noise common,
                                     int64_t steps) {
    if (block->walker) {
        parasde_walk walk = parasde_block_walk(block);
        walk.common = common;
        return parasde_block_lead(block, walk, steps).reflections;
    }
    uint64_t reflections = 0;
    while (steps > 0) {
        const uint64_t seed = parasde_hash(common.seed, (uint64_t)block->streams->step);
        const int ready = draw_steps(block, steps);
        for (int row = 0; row < ready * block->needs.increments; row++) {
            const float sign = parasde_hash(seed, (uint64_t)row) & 1 ? 1.0F : -1.0F;
            float *increment = block->increment + (size_t)row * PARASDE_LANES;
            for (int lane = 0; lane < PARASDE_LANES; lane++)
                increment[lane] = sign + (float)common.own_share * increment[lane];
        }
        reflections += parasde_block_take(block, ready, block->increment);
        steps -= ready;
    }
    return reflections;
}

void parasde_block_advance_frozen(parasde_block *block, int64_t steps) {
    const size_t increments = (size_t)block->needs.increments * PARASDE_LANES;
    double frozen[PARASDE_LANES];
    memcpy(frozen, block->state, sizeof frozen);
    while (steps > 0) {
        const int ready = draw_steps(block, steps);
        for (int step = 0; step < ready; step++) {
            parasde_block_take(block, 1, block->increment + (size_t)step * increments);
            memcpy(block->state, frozen, sizeof frozen);
        }
        steps -= ready;
    }
}

void parasde_block_end_slice(const parasde_block *block, double *state) {
    if (!block->vector.truncates) return;
    for (int v = 0; v < block->chain->system->variables; v++)
        parasde_system_reflect(block->chain->system, v, parasde_row(state, (size_t)v),
                               PARASDE_LANES);
}

int parasde_fractional_start(const parasde_network *network, const parasde_ensemble *sample) {
    const size_t rows = (size_t)sample->variables + 2 * (size_t)network->reactions;
    double *room = aligned_alloc(64, rows * PARASDE_LANES * sizeof *room);
    int found = -1;
    for (int v = 0; room && found < 0 && v < sample->variables; v++) {
        const double *row = parasde_ensemble_row(sample, v), unit = network->unit[v];
        for (size_t p = 0; found < 0 && p < sample->count && unit > 0 && network->is_count[v]; p++)
            if ((p == 0 || row[p] != row[p - 1]) && row[p] < 1000 * unit &&
                parasde_network_passes_nought(network, v, row[p], room))
                found = v;
    }
    free(room);
    return found;
}

/* Only an infinity or a NaN has an exponent that carries into the sign. */
PARASDE_INLINE void find_carries(const double *state, size_t count, uint64_t *carries) {
    uint64_t any = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, state + i, sizeof bits);
        any |= (bits & UINT64_C(0x7ff) << 52) + (UINT64_C(1) << 52);
    }
    *carries = any >> 63;
}

PARASDE_COPY_FOR_EACH_ISA(find_carries, (const double *state, size_t count, uint64_t *carries),
                          (state, count, carries));

int parasde_block_broken_lane(const parasde_block *block) {
    uint64_t any;
    find_carries_for[block->chain->generator->isa](
        block->state, (size_t)block->chain->system->variables * PARASDE_LANES, &any);
    if (!any) return -1;
    for (int v = 0; v < block->chain->system->variables; v++)
        for (int lane = 0; lane < block->used; lane++)
            if (!(fabs(block->state[v * PARASDE_LANES + lane]) <= DBL_MAX)) return lane;
    return -1;
}

bool parasde_block_is_finite(const parasde_block *block, int lane) {
    for (int v = 0; v < block->chain->system->variables; v++)
        if (!isfinite(block->state[v * PARASDE_LANES + lane])) return false;
    return true;
}

int parasde_block_burst(const parasde_block *block) {
    const parasde_system *system = block->chain->system;
    if (block->scheme->advance_exactly) return 1;
    if (block->walker) return (int)fmax(1, 64.0 / (system->variables + system->wieners));
    const double stride = block->stride * block->needs.cost * (system->variables + system->wieners);
    /* Checking and storing a large state costs as much as a cheap step. */
    const double least = ceil(16 / (block->stride * block->needs.cost));
    return block->stride * (int)fmax(least, fmin(128, 20000 / stride));
}

void parasde_block_particle(const parasde_block *block, int lane, double *z) {
    for (int v = 0; v < block->chain->system->variables; v++)
        z[v] = block->state[v * PARASDE_LANES + lane];
}
