#include "fine/schemes/adaptive/front.h"

#include <stdlib.h>
#include <string.h>

#include "models/events.h"

static parasde_limits limits_of(const parasde_vector_system *vector, int v) {
    const parasde_interval mirrors = parasde_vector_bounds(vector, v, PARASDE_REFLECT),
                           cuts = parasde_vector_bounds(vector, v, PARASDE_TRUNCATE);
    parasde_limits limits = {
        .walls = {fmax(mirrors.lower, cuts.lower), fmin(mirrors.upper, cuts.upper)},
        .traps = parasde_vector_bounds(vector, v, PARASDE_ABSORB),
        .period = parasde_vector_bounds(vector, v, PARASDE_PERIODIC)};
    limits.ends = (parasde_interval){fmax(limits.walls.lower, limits.traps.lower),
                                     fmin(limits.walls.upper, limits.traps.upper)};
    return limits;
}

void parasde_move_window(parasde_front *front, uint64_t number) {
    const int last = front->variables - front->probed;
    const int first =
        front->probed ? (int)(number % (uint64_t)((last + 2 * front->probed - 1) / front->probed)) *
                            front->probed
                      : 0;
    front->first = first < last ? first : last;
    front->bounded = false;
    for (int v = 0; v < front->probed; v++) {
        front->limits[v] = limits_of(front->vector, front->first + v);
        front->bounded |=
            isfinite(front->limits[v].ends.lower) || isfinite(front->limits[v].ends.upper);
    }
}

parasde_front *parasde_front_create(const parasde_vector_system *vector) {
    const parasde_system *system = vector->system;
    const parasde_events *events = parasde_model_events(system->model);
    const size_t variables = (size_t)system->variables,
                 gaps = events ? (size_t)events->gap_count : 0;
    const int moving = system->variables - parasde_hidden_variables(system->model),
              probed =
                  system->variables > PARASDE_MOST_ADAPTIVE_VARIABLES && moving > PARASDE_WINDOW
                      ? PARASDE_WINDOW
                      : moving;
    const size_t kept = 4 * variables + 2 + 2 * gaps;
    /* parasde_measure_step takes the most. */
    const size_t room = 2 * (size_t)(probed * probed) + 15 * variables + 5 * gaps +
                        (size_t)system->wieners + parasde_vector_room(vector);
    const size_t head = (sizeof(parasde_front) + 63) / 64 * 64,
                 bytes = head + (kept + room) * PARASDE_LANES * sizeof(double);
    parasde_front *front = aligned_alloc(64, bytes);
    if (!front) return NULL;
    memset(front, 0, bytes);
    double *const rows = (double *)((char *)front + head);
    *front = (parasde_front){.vector = vector,
                             .events = events,
                             .variables = moving,
                             .probed = probed,
                             .gaps = (int)gaps,
                             .size = variables * PARASDE_LANES,
                             .state = rows,
                             .drift = parasde_row(rows, variables),
                             .sd = parasde_row(rows, 2 * variables),
                             .vanishing = parasde_row(rows, 3 * variables),
                             .time = parasde_row(rows, 4 * variables),
                             .length = parasde_row(rows, 4 * variables + 1),
                             .gap = parasde_row(rows, 4 * variables + 2),
                             .gap_reach = parasde_row(rows, 4 * variables + 2 + gaps),
                             .room = parasde_row(rows, kept)};
    parasde_move_window(front, 0);
    return front;
}
