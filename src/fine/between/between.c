#include "fine/between/between.h"

#include <parasde/channels.h>
#include <parasde/extremes.h>
#include <parasde/fields.h>
#include <stdlib.h>
#include <string.h>

#include "fine/passage.h"
#include "random/seeds.h"

static bool has_jumps(const parasde_scheme *scheme, const parasde_model *model) {
    return parasde_model_channels(model) && !scheme->traits.counts;
}

bool parasde_acts_between(const parasde_scheme *scheme, const parasde_model *model) {
    return has_jumps(scheme, model) || parasde_model_extremes(model) || parasde_model_fields(model);
}

struct parasde_between *parasde_between_create(const parasde_system *system) {
    const parasde_channels *channels = parasde_model_channels(system->model);
    const parasde_extremes *extremes = parasde_model_extremes(system->model);
    const parasde_fields *fields = parasde_model_fields(system->model);
    const size_t rates = channels ? (size_t)channels->count : 0;
    const size_t levels = extremes ? PARASDE_LEVEL_ROWS * (size_t)extremes->count : 0;
    const size_t means = fields ? (size_t)fields->count : 0;
    const parasde_forcing *forcing = parasde_model_forcing(system->model);
    const size_t singles =
        3 * (size_t)system->variables + (forcing ? 2 * (size_t)forcing->count : 0);
    const size_t rows = 2 * rates + 2 * levels + means + singles / PARASDE_LANES;
    const size_t bytes =
        sizeof(struct parasde_between) + (rows + 1) * PARASDE_LANES * sizeof(double);
    struct parasde_between *between = aligned_alloc(64, bytes);
    if (!between) return NULL;
    memset(between, 0, bytes);
    between->rate = (double *)(between + 1);
    between->whole_rate = parasde_row(between->rate, rates);
    between->level = parasde_row(between->whole_rate, rates);
    between->level_before = parasde_row(between->level, levels);
    between->averaged = parasde_row(between->level_before, levels);
    between->z = parasde_row(between->averaged, means);
    between->next = between->z + system->variables;
    between->mean = between->next + system->variables;
    between->forcing = between->mean + system->variables;
    return between;
}

parasde_lane_set parasde_moving_lanes(const parasde_block *block, const double *state) {
    const parasde_system *system = block->chain->system;
    const parasde_events *events = parasde_model_events(system->model);
    parasde_lane_set lanes = parasde_first_lanes(block->used);
    if (!events || events->stop_count == 0) return lanes;
    const double *stop = state + (system->variables - 2) * PARASDE_LANES;
    for (uint64_t lane = 0; lane < PARASDE_LANES; lane++)
        lanes &= ~((uint64_t)(stop[lane] != 0) << lane);
    return lanes;
}

void parasde_between_evaluate(parasde_block *block, parasde_lane_function *const *function,
                              double t, const double *state, double *value) {
    double *const time = block->between->time;
    for (int lane = 0; lane < PARASDE_LANES; lane++) time[lane] = t;
    function[function[block->vector.isa] ? block->vector.isa : PARASDE_PORTABLE](
        block->chain->system->constant, time, state, value);
}

void parasde_between_settle(parasde_block *block, double t, double *state) {
    const parasde_passage instant = {.constant = block->chain->system->constant,
                                     .from = t,
                                     .to = t,
                                     .before = block->before,
                                     .state = state};
    parasde_events_land(block->events, block->vector.isa, &instant,
                        parasde_first_lanes(block->used), &block->fault);
}

/* Whether the time alone may turn a condition at the time t, which errs late. */
static bool turns_at(const parasde_block *block, double t) {
    const parasde_system *system = block->chain->system;
    const parasde_forcing *forcing = parasde_model_forcing(system->model);
    if (!block->events || !forcing) return false;
    double *const before = block->between->forcing, *const after = before + forcing->count;
    forcing->evaluate(system->constant, t * (1 - 0x1p-43), before);
    forcing->evaluate(system->constant, t, after);
    return memcmp(before, after, (size_t)forcing->switch_count * sizeof *before) != 0;
}

/* An event on the mesh, such as a dose, comes after all the jumps of the step that leads to it, and
 * before any of the next. Returns how many halves have jumped. */
static int jump_before(parasde_block *block, const parasde_steps *step) {
    const double t = parasde_time_after(step, 0);
    const int halves = turns_at(block, parasde_time_after(step, 1)) ? 2 : 1;
    if (block->events)
        parasde_events_leave(block->events, block->vector.isa, t, step->state, block->before,
                             parasde_first_lanes(step->used), &block->fault);
    for (int half = 0; half < halves; half++) parasde_jump_for_half(block, step, half, t);
    return halves;
}

static uint64_t take_one(parasde_block *block, const parasde_vector_system *vector,
                         const parasde_steps *step) {
    const parasde_model *model = vector->system->model;
    const bool jumps = has_jumps(block->scheme, model) && !vector->quiet;
    const bool extremes = parasde_model_extremes(model) != NULL;
    const int halves = jumps ? jump_before(block, step) : 2;
    const parasde_lane_set moving = extremes ? parasde_moving_lanes(block, step->state) : 0;
    if (extremes) parasde_extremes_open(block, step);
    const uint64_t reflected = parasde_flow(block, vector, step);
    if (extremes) parasde_extremes_close(block, step, moving);
    if (halves < 2) parasde_jump_for_half(block, step, 1, parasde_time_after(step, 1));
    parasde_fields_of_block(block, parasde_time_after(step, 1), step->state);
    return reflected;
}

uint64_t parasde_between_steps(parasde_block *block, const parasde_vector_system *vector,
                               const parasde_steps *steps) {
    const bool draws = parasde_model_channels(vector->system->model) ||
                       parasde_model_extremes(vector->system->model);
    for (uint64_t lane = 0; draws && lane < PARASDE_LANES; lane++)
        block->between->stream[lane] =
            parasde_stream_word(block->chain->streams, block->key + lane);
    parasde_steps one = *steps;
    one.count = 1;
    uint64_t reflected = 0;
    for (int step = 0; step < steps->count; step++) {
        one.first = steps->first + step;
        one.increment = steps->increment + (size_t)step * block->needs.increments * PARASDE_LANES;
        reflected += take_one(block, vector, &one);
    }
    return reflected;
}
