/* For a drift f = A z + r(t, z) with a constant sparse matrix A: the trapezoidal rule for A, and
 * Heun's for the rest. With M = 1 - (dt/2) A, and the coefficients at the middle time,
 *
 *     M (guess - z)    = dt f(z) + noise(z) dW
 *     M (next - guess) = (dt/2) (f(z) + f(guess)) + noise(z) dW - (guess - z)
 *
 * These are two of Newton's iterations on the trapezoidal rule, with A for the Jacobian. The second
 * is left out where the first is exact.
 *
 * The rule keeps the fast variables' covariance, but flips a transient instead of damping it, and
 * half the step would do just the same. So a step has 16 parts, of which the last are ever shorter,
 * down to the fastest time scale. Each rate of decay then meets a part that damps it. */
#include <string.h>

#include "fine/between/between.h"
#include "fine/scheme.h"
#include "fine/schemes/linear_solver.h"

enum { PARTS = 16, MOST_SHORT = 12, ARRAYS = 5 };

/* The fastest rate times the time span, below which an explicit scheme has fewer steps than this
 * one has parts. */
static const double LEAST_STIFFNESS = 500;

/* What depends on the step's length alone. The factors for each length of a part follow it. */
typedef struct {
    double dt;
    int short_parts;
    double share[MOST_SHORT + 1]; /* of the step: a long part's, and then each short one's */
} division;

static size_t division_rows(const parasde_system *system) {
    const size_t values = (MOST_SHORT + 1) * (size_t)system->linear.plan->entries;
    return 2 + values / PARASDE_LANES;
}

static parasde_scheme_needs needs(const parasde_vector_system *vector) {
    const parasde_system *system = vector->system;
    const parasde_linear_part *linear = &system->linear;
    const double iteration =
        (vector->kernels.evaluate ? 0.9 : 3) + 0.2 * linear->plan->entries / system->variables;
    return (parasde_scheme_needs){.order = linear->is_additive ? 2 : 1,
                                  .increments = PARTS * system->wieners,
                                  .room = 2 * division_rows(system) +
                                          ARRAYS * (size_t)system->variables +
                                          parasde_vector_room(vector),
                                  .cost = PARTS * (linear->is_whole ? 1 : 2) * iteration,
                                  .stable_step = linear->rate > 0 ? INFINITY : 2 * PARTS,
                                  .discrete = !vector->absorbs};
}

/* Each short part is half the one before, or less if there are too few for that. The last is about
 * half the fastest time scale, which also keeps a coupled pair's fast variables close. A linear
 * drift can afford one more, since its long parts are the more accurate. */
static void divide(division *step, const parasde_linear_part *linear) {
    const double finest = (linear->is_whole ? 4 : 2) * linear->rate * step->dt; /* over the last */
    int count = 0;
    while (count < MOST_SHORT && finest > ldexp(PARTS - count + 1, count)) count++;
    const double needed = parasde_pow((PARTS - MOST_SHORT + 1) / finest, 1.0 / MOST_SHORT);
    double total = PARTS - count;
    step->short_parts = count;
    step->share[0] = 1;
    for (int i = 1; i <= count; i++)
        total += step->share[i] = step->share[i - 1] * fmin(needed, 0.5);
    for (int i = 0; i <= count; i++) step->share[i] /= total;
}

static double *factors_of(const parasde_system *system, division *step, int length) {
    return parasde_row((double *)step, 1) + (size_t)length * (size_t)system->linear.plan->entries;
}

/* The room keeps the last division for each number of pieces, since a coupled pair takes turns. */
static division *division_for(const parasde_system *system, const parasde_steps *steps, int pieces,
                              double *work) {
    division *step =
        (division *)parasde_row(steps->room, (size_t)(pieces - 1) * division_rows(system));
    if (step->dt == steps->dt) return step;
    step->dt = steps->dt;
    divide(step, &system->linear);
    for (int i = 0; i <= step->short_parts; i++)
        parasde_linear_factor(&system->linear, step->share[i] * step->dt / pieces,
                              factors_of(system, step, i), work);
    return step;
}

/* `spare` has two arrays, and then the room for an evaluation. */
static uint64_t take_part(const parasde_vector_system *vector, const parasde_steps *steps,
                          const parasde_linear_solver *s, double t, const float *dw,
                          double *spare) {
    const size_t size = (size_t)vector->system->variables * PARASDE_LANES;
    double *const room = spare + 2 * size;
    parasde_vector_evaluate(vector, t, s->state, dw, s->change, s->noise, room);
    if (vector->system->linear.is_whole) {
        parasde_linear_iterate(s, vector->isa, PARASDE_ONLY_ITERATION);
    } else {
        parasde_linear_iterate(s, vector->isa, PARASDE_FIRST_ITERATION);
        if (vector->is_bounded)
            parasde_vector_mirror(vector, memcpy(spare, s->state, size * sizeof *spare));
        parasde_vector_evaluate(vector, t, vector->is_bounded ? spare : s->state, dw, s->change,
                                vector->absorbs ? spare + size : s->noise, room);
        parasde_linear_iterate(s, vector->isa, PARASDE_SECOND_ITERATION);
    }
    if (!vector->is_bounded) return 0;
    parasde_vector_absorb(vector, s->state, s->noise, s->root_dt, UINT64_MAX);
    return parasde_vector_settle(vector, steps);
}

/* Each part is taken in a number of pieces. The increments are [step][piece][part][wiener]. */
static uint64_t advance_in(const parasde_vector_system *vector, const parasde_steps *steps,
                           int pieces) {
    const parasde_system *system = vector->system;
    const size_t size = (size_t)system->variables * PARASDE_LANES;
    const size_t rows = (size_t)system->wieners * PARASDE_LANES;
    double *const arrays = parasde_row(steps->room, 2 * division_rows(system));
    division *const step = division_for(system, steps, pieces, arrays);
    parasde_linear_solver s = {.plan = system->linear.plan,
                               .state = steps->state,
                               .change = arrays,
                               .noise = arrays + size,
                               .known = arrays + 2 * size};
    uint64_t reflected = 0;
    for (int taken = 0; taken < steps->count; taken++) {
        double done = 0;
        for (int part = 0; part < PARTS; part++) {
            const int beyond = part + 1 + step->short_parts - PARTS,
                      length = beyond > 0 ? beyond : 0;
            const double share = step->share[length] / pieces;
            s.lu = factors_of(system, step, length);
            s.dt = share * steps->dt;
            s.root_dt = sqrt(s.dt);
            for (int piece = 0; piece < pieces; piece++) {
                const size_t group = (size_t)(taken * pieces + piece) * PARTS + (size_t)part;
                reflected += take_part(vector, steps, &s,
                                       parasde_time_after(steps, taken + done + share / 2),
                                       steps->increment + group * rows, arrays + 3 * size);
                done += share;
            }
        }
    }
    return reflected;
}

static uint64_t advance(const parasde_vector_system *vector, const parasde_steps *steps) {
    return advance_in(vector, steps, 1);
}

/* The parts of two half steps would not lie within those of the whole. */
static uint64_t advance_halved(const parasde_vector_system *vector, const parasde_steps *steps) {
    return advance_in(vector, steps, 2);
}

/* It is exact for a step that needs no short parts. */
static double share_of(const parasde_vector_system *vector, int group) {
    (void)vector, (void)group;
    return 1.0 / PARTS;
}

/* Its steps are long, and conditions and jumps are heeded only between them. Nor are they surveyed
 * for hard places, so it leaves to the others a model that may have any and can be surveyed. */
static bool suits(const parasde_system *system, double span) {
    const parasde_model *model = system->model;
    const parasde_vector_system vector = parasde_vector_system_of(system, PARASDE_PORTABLE);
    return system->linear.rate * span > LEAST_STIFFNESS && !parasde_model_events(model) &&
           !parasde_acts_between(parasde_scheme_named("semilinear"), model) &&
           !(parasde_may_be_hard(&vector) &&
             parasde_scheme_fits(parasde_scheme_named("adaptive"), system->variables));
}

const parasde_scheme parasde_scheme_semilinear = {.traits = {.name = "semilinear"},
                                                  .needs = needs,
                                                  .suits = suits,
                                                  .advance = advance,
                                                  .advance_halved = advance_halved,
                                                  .share = share_of};
