#include "fine/step/sinks.h"

#include <parasde/channels.h>
#include <parasde/ranges.h>
#include <stdlib.h>
#include <string.h>

#include "fine/between/between.h"

static const double FAR_ABOVE = 8;

bool parasde_may_have_sinks(const parasde_system *system) {
    const parasde_ranges *ranges = parasde_model_ranges(system->model);
    return ranges && ranges->rates[PARASDE_PORTABLE] && parasde_model_channels(system->model);
}

/* A box that wraps round takes in the whole period. */
static void find_box(const parasde_front *front, double *low, double *high) {
    memcpy(low, front->state, front->size * sizeof *low);
    memcpy(high, front->state, front->size * sizeof *high);
    for (int v = 0; v < front->variables; v++) {
        const parasde_interval ends = front->limits[v].ends, period = front->limits[v].period;
        for (int lane = 0, i = v * PARASDE_LANES; lane < PARASDE_LANES; lane++, i++) {
            const double reach = PARASDE_REACH * front->sd[i] * sqrt(front->length[lane]);
            low[i] = fmin(fmax(low[i] - reach, ends.lower), ends.upper);
            high[i] = fmax(fmin(high[i] + reach, ends.upper), ends.lower);
            if (low[i] < period.lower || high[i] > period.upper)
                low[i] = period.lower, high[i] = period.upper;
        }
    }
}

static double highest_hidden(const parasde_block *block, const parasde_front *front, double *room) {
    const parasde_system *system = block->chain->system;
    const parasde_channels *channels = parasde_model_channels(system->model);
    const size_t size = (size_t)channels->count * PARASDE_LANES;
    double *const low = room, *const high = low + front->size, *const here = high + front->size,
                  *const least = here + size, *const most = least + size, highest = 0;
    const parasde_lane_set moving = parasde_moving_lanes(block, front->state);
    find_box(front, low, high);
    channels->rates[PARASDE_PORTABLE](system->constant, front->time, front->state, here);
    parasde_model_ranges(system->model)
        ->rates[PARASDE_PORTABLE](system->constant, front->time, low, high, least, most);
    for (size_t i = 0; i < size; i++)
        if (parasde_has_lane(moving, i % PARASDE_LANES) &&
            parasde_system_jumps(system, (int)(i / PARASDE_LANES)) && isfinite(most[i]) &&
            most[i] > FAR_ABOVE * fabs(here[i]))
            highest = fmax(highest, most[i]);
    return highest;
}

double parasde_hidden_rate(const parasde_block *block, const double *state) {
    parasde_front *front = parasde_front_create(&block->vector);
    const parasde_system *system = block->chain->system;
    const size_t rows =
        2 * (size_t)system->variables + 3 * (size_t)parasde_model_channels(system->model)->count;
    double *const room = aligned_alloc(64, rows * PARASDE_LANES * sizeof *room), highest = NAN;
    if (front && room) {
        parasde_step_measures unread;
        memcpy(front->state, state, front->size * sizeof *state);
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            front->time[lane] = block->clock * block->dt;
            front->length[lane] = block->dt;
        }
        parasde_measure_step(front, &unread);
        highest = highest_hidden(block, front, room);
    }
    free(front);
    free(room);
    return highest;
}
