/* Weak order 2, in one of two forms.
 *
 * Where the noise has fixed directions it is the weak trapezoidal scheme of Anderson and Mattingly,
 * whose loop is the model's own: see <parasde/compile.h>.
 *
 * Any other model is split. Half a step of the drift comes first and last. Between them each Wiener
 * process acts alone, by Platen's scheme without drift. Reversing their order in every other step
 * cancels their commutators, so no Lévy areas are needed. */
#include <string.h>

#include "fine/scheme.h"
#include "fine/schemes/stages.h"

/* The test for an absorbing bound is made for normal increments. */
static parasde_scheme_needs needs(const parasde_vector_system *vector) {
    const int variables = vector->system->variables, wieners = vector->system->wieners;
    if (vector->kernels.two_stage)
        return (parasde_scheme_needs){.order = 2,
                                      .increments = 2 * wieners,
                                      .room = (size_t)vector->kernels.room,
                                      .cost = wieners && !vector->absorbs ? 1.5 : 2.1,
                                      .stable_step = 2,
                                      .discrete = !vector->absorbs};
    return (parasde_scheme_needs){.order = 2,
                                  .increments = wieners,
                                  .room = 5 * (size_t)variables + (size_t)wieners +
                                          parasde_vector_room(vector),
                                  .cost = (vector->kernels.evaluate ? 0.7 : 3) * (4 + 3 * wieners),
                                  .stable_step = 4,
                                  .discrete = !vector->absorbs};
}

typedef struct {
    const parasde_vector_system *vector;
    size_t size; /* of an array [variable][lane] */
    const parasde_steps *steps;
    double *state, *probe, *unread, *here, *above, *below, *room;
    float *dw; /* 0 between uses */
} splitting;

PARASDE_INLINE void move_probe(const splitting *s, const double *way, double distance) {
    PARASDE_EACH_LANE
    for (size_t i = 0; i < s->size; i++) s->probe[i] = s->state[i] + distance * way[i];
    parasde_vector_mirror(s->vector, s->probe);
}

/* The midpoint rule. */
PARASDE_INLINE uint64_t follow_drift(const splitting *s, double t, double dt) {
    parasde_vector_evaluate(s->vector, t, s->state, s->dw, s->here, s->unread, s->room);
    move_probe(s, s->here, dt / 2);
    parasde_vector_evaluate(s->vector, t + dt / 2, s->probe, s->dw, s->here, s->unread, s->room);
    PARASDE_EACH_LANE
    for (size_t i = 0; i < s->size; i++) s->state[i] += dt * s->here[i];
    return parasde_vector_settle(s->vector, s->steps);
}

PARASDE_INLINE uint64_t follow_process(const splitting *s, int process, double t, double root_dt,
                                       const float *increment) {
    float *const unit = s->dw + (size_t)process * PARASDE_LANES;
    for (int lane = 0; lane < PARASDE_LANES; lane++) unit[lane] = 1;
    parasde_vector_evaluate(s->vector, t, s->state, s->dw, s->unread, s->here, s->room);
    move_probe(s, s->here, root_dt);
    parasde_vector_evaluate(s->vector, t, s->probe, s->dw, s->unread, s->above, s->room);
    move_probe(s, s->here, -root_dt);
    parasde_vector_evaluate(s->vector, t, s->probe, s->dw, s->unread, s->below, s->room);
    for (int lane = 0; lane < PARASDE_LANES; lane++) unit[lane] = 0;
    for (size_t row = 0; row < s->size; row += PARASDE_LANES) {
        PARASDE_EACH_LANE
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const size_t i = row + (size_t)lane;
            const double dw = increment[lane], sum = s->above[i] + s->below[i] + 2 * s->here[i];
            s->here[i] = (sum * dw + (s->above[i] - s->below[i]) * (dw * dw - 1)) / 4;
            s->state[i] += root_dt * s->here[i];
        }
    }
    parasde_vector_absorb(s->vector, s->state, s->here, root_dt, UINT64_MAX);
    return parasde_vector_settle(s->vector, s->steps);
}

PARASDE_INLINE uint64_t split(const parasde_vector_system *vector, const parasde_steps *steps) {
    const int wieners = vector->system->wieners;
    const size_t size = (size_t)vector->system->variables * PARASDE_LANES,
                 rows = (size_t)wieners * PARASDE_LANES;
    double *const room = steps->room;
    const splitting s = {vector,
                         size,
                         steps,
                         steps->state,
                         room,
                         room + size,
                         room + 2 * size,
                         room + 3 * size,
                         room + 4 * size,
                         room + 5 * size + rows,
                         (float *)(room + 5 * size)};
    memset(s.dw, 0, rows * sizeof *s.dw);
    const double root_dt = sqrt(steps->dt);
    uint64_t reflected = 0;
    for (int step = 0; step < steps->count; step++) {
        const double middle = parasde_time_after(steps, step + 0.5);
        const bool reversed = fmod(steps->first + step, 2) >= 1;
        reflected += follow_drift(&s, parasde_time_after(steps, step), steps->dt / 2);
        for (int turn = 0; turn < wieners && !vector->quiet; turn++) {
            const int w = reversed ? wieners - 1 - turn : turn;
            reflected +=
                follow_process(&s, w, middle, root_dt,
                               steps->increment + (size_t)step * rows + (size_t)w * PARASDE_LANES);
        }
        reflected += follow_drift(&s, middle, steps->dt / 2);
    }
    return reflected;
}

static PARASDE_WIDE uint64_t split_wide(const parasde_vector_system *vector,
                                        const parasde_steps *steps) {
    return split(vector, steps);
}

static uint64_t advance(const parasde_vector_system *vector, const parasde_steps *steps) {
    if (vector->kernels.two_stage) return vector->kernels.two_stage(steps);
    return vector->isa == PARASDE_PORTABLE ? split(vector, steps) : split_wide(vector, steps);
}

static void merge(const parasde_vector_system *vector, const float *halved, float *whole) {
    const size_t rows = (size_t)vector->system->wieners * PARASDE_LANES;
    if (vector->kernels.two_stage)
        parasde_merge_stages_for[vector->isa](vector->system->wieners, halved, whole);
    else
        for (size_t i = 0; i < rows; i++)
            whole[i] = (halved[i] + halved[rows + i]) * (float)M_SQRT1_2;
}

static double share(const parasde_vector_system *vector, int group) {
    if (!vector->kernels.two_stage) return 1;
    return group ? 1 - PARASDE_FIRST_STAGE : PARASDE_FIRST_STAGE;
}

const parasde_scheme parasde_scheme_order2 = {.traits = {.name = "order2"},
                                              .needs = needs,
                                              .advance = advance,
                                              .merge = merge,
                                              .share = share};
