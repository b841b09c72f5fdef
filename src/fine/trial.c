/* Tries a model on a few particles before a long run. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/order.h"
#include "fine/passage.h"

enum { TRIAL_STEPS = 4096, COMPARED_STEPS = 16, POWER_ITERATIONS = 24, STATES_TRIED = 256 };

/* Each part of the trial ends early once it has taken this long, as it does with a large model. */
static const double PART_SECONDS = 0.06;

typedef struct {
    double wall, processor;
} instant;

static instant now(void) {
    return (instant){parasde_wall_seconds(), parasde_processor_seconds()};
}

/* The wall's clock is much the quicker to read. */
static bool has_time(instant start) {
    return parasde_wall_seconds() - start.wall < PART_SECONDS ||
           parasde_processor_seconds() - start.processor < PART_SECONDS;
}

static parasde_status refuse(const parasde_point *point, int variable, const char *part,
                             const char *fault, parasde_error *error) {
    const parasde_model *model = point->system->model;
    const parasde_state_phrase state = parasde_state_text(point->system, point->z, variable);
    return PARASDE_FAIL(error, PARASDE_BAD_INPUT, "the %s of %s, at the initial state %s, %s", part,
                        model->variables[variable].name, state.text, fault);
}

static parasde_status try_coefficients(parasde_point *point, parasde_error *error) {
    const char *const not_finite =
        "is not finite; check the parameters and the initial values, and in a C model that it is "
        "set and that no index goes beyond z or dw";
    const int variables = point->system->variables;
    /* All increments at once: one call shows a coefficient that is not finite. */
    for (int w = 0; w < point->system->wieners; w++) point->dw[w] = 1;
    parasde_point_drift(point);
    for (int w = 0; w < point->system->wieners; w++) point->dw[w] = 0;
    for (int v = 0; v < variables; v++) {
        if (!isfinite(point->z[v])) return refuse(point, v, "value", not_finite, error);
        if (!isfinite(point->drift[v])) return refuse(point, v, "drift", not_finite, error);
        if (!isfinite(point->noise[v] * point->noise[v]))
            return refuse(point, v, "noise", not_finite, error);
    }
    parasde_point_drift(point);
    for (int v = 0; v < variables; v++)
        if (point->noise[v] != 0)
            return refuse(point, v, "noise", "is not 0 for dw = 0; each term needs a factor dw[w]",
                          error);
    return PARASDE_OK;
}

/* The spectral radius of the drift's Jacobian at point->z, by power iteration on differences. Each
 * variable is measured in units of its own size. `room` holds four values for each. */
static double fastest_rate(parasde_point *point, double *room) {
    const int variables = point->system->variables;
    double *z = room, *drift = z + variables, *unit = drift + variables, *way = unit + variables;
    parasde_point_drift(point);
    for (int v = 0; v < variables; v++) {
        z[v] = point->z[v];
        drift[v] = point->drift[v];
        unit[v] = 1e-6 * (z[v] != 0 ? fabs(z[v]) : 1);
        way[v] = 0.5 + 0x1p-65 * (double)parasde_hash(0, (uint64_t)v);
    }
    double growth = 0; /* logarithmic, over the later half, which evens out rotation */
    for (int iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
        for (int v = 0; v < variables; v++) point->z[v] = z[v] + unit[v] * way[v];
        parasde_point_drift(point);
        double size = 0;
        for (int v = 0; v < variables; v++) {
            way[v] = (point->drift[v] - drift[v]) / unit[v];
            size = fabs(way[v]) > size ? fabs(way[v]) : size;
        }
        if (!(size > 0 && isfinite(size))) return 0;
        for (int v = 0; v < variables; v++) way[v] /= size;
        if (2 * iteration >= POWER_ITERATIONS) growth += log(size);
    }
    return exp(growth * 2 / POWER_ITERATIONS);
}

/* The upper quartile over the lanes: a drift may be singular at a few states and do no harm. */
static double typical_rate(const parasde_block *block, parasde_point *point, double *room) {
    const instant start = now();
    double rate[PARASDE_LANES];
    size_t count = 0;
    point->time = block->clock * block->dt;
    do {
        parasde_block_particle(block, (int)count, point->z);
        rate[count++] = fastest_rate(point, room);
    } while (count < (size_t)block->used && has_time(start));
    return parasde_order_statistic(rate, count, 3 * count / 4);
}

/* Takes up to `most` steps from the sample, fewer if `timed` and time runs out. Returns how many,
 * or -1 when out of memory. */
static int64_t advance_sample(parasde_block *block, const parasde_ensemble *sample, int64_t most,
                              bool timed) {
    const instant start = now();
    parasde_block_load(block, sample, 0);
    if (!parasde_block_open(block, 0, 0)) return -1;
    parasde_block_seek(block, 0, 0, 0);
    parasde_block_begin(block, block->state);
    int64_t taken = 0;
    while (taken < most && (!timed || taken == 0 || has_time(start))) {
        const int64_t burst = taken > 0 ? taken : block->stride;
        const int64_t steps = burst < most - taken ? burst : most - taken;
        parasde_block_advance(block, steps);
        taken += steps;
    }
    parasde_block_close(block);
    return taken;
}

static bool try_steps(parasde_block *block, parasde_block *portable, parasde_point *point,
                      double *room, const parasde_ensemble *sample, int64_t steps,
                      parasde_trial *trial) {
    const int64_t compared = advance_sample(portable, sample, COMPARED_STEPS, true);
    if (compared < 0 || advance_sample(block, sample, compared, false) < 0) return false;
    trial->stable_step = block->needs.stable_step;
    trial->kernels_differ = false;
    for (int i = 0; i < sample->variables * PARASDE_LANES; i++)
        if (block->state[i] < portable->state[i] || block->state[i] > portable->state[i])
            trial->kernels_differ = true;

    if (advance_sample(block, sample, 0, false) < 0) return false;
    trial->rate = typical_rate(block, point, room);
    const double start = parasde_processor_seconds();
    const int64_t taken = advance_sample(block, sample, steps, true);
    if (taken < 0) return false;
    trial->step_seconds = (parasde_processor_seconds() - start) / ((double)taken * PARASDE_LANES);
    /* A fault has its own message, which the run gives. */
    trial->broke = parasde_block_broken_lane(block) >= 0 && !*block->fault.message;
    if (!trial->broke) trial->rate = fmax(trial->rate, typical_rate(block, point, room));
    return true;
}

parasde_status parasde_try_model(const parasde_chain *chain, const parasde_ensemble *sample,
                                 int64_t steps, parasde_trial *trial, parasde_error *error) {
    const char *obstacle =
        chain->scheme ? parasde_scheme_obstacle(chain->scheme, chain->system->model) : NULL;
    if (obstacle)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "time.scheme = %s needs a model that nothing but reactions and events "
                            "changes, and this is none: %s",
                            chain->scheme->traits.name, obstacle);
    if (chain->mesh && steps > parasde_mesh_slice_steps(chain->mesh, 0))
        steps = parasde_mesh_slice_steps(chain->mesh, 0);
    parasde_chain plain = *chain;
    if (plain.generator->isa != PARASDE_PORTABLE) plain.generator = &parasde_generator_portable;
    parasde_block *block = parasde_block_create(chain), *portable = parasde_block_create(&plain);
    double *room = malloc(4 * (size_t)sample->variables * sizeof *room);
    parasde_point point;
    bool enough = parasde_point_create(&point, chain->system) && block && portable && room;

    parasde_status status = PARASDE_OK;
    const instant start = now();
    for (size_t p = 0; enough && !status && p < sample->count && p < STATES_TRIED; p++) {
        if (p > 0 && !has_time(start)) break;
        parasde_ensemble_particle(sample, p, point.z);
        status = try_coefficients(&point, error);
    }
    const int fractional =
        enough && block->network ? parasde_fractional_start(block->network, sample) : -1;
    *trial->warning.message = 0;
    if (fractional >= 0)
        parasde_describe(&trial->warning,
                         "%s starts at no whole number of molecules, so its jumps pass 0 by, and "
                         "it may turn negative",
                         chain->system->model->variables[fractional].name);
    if (enough && !status)
        enough = try_steps(block, portable, &point, room, sample,
                           steps < TRIAL_STEPS ? steps : TRIAL_STEPS, trial);
    parasde_point_destroy(&point);
    free(room);
    parasde_block_destroy(portable);
    parasde_block_destroy(block);
    return enough ? status : PARASDE_NO_MEMORY(error, "the trial of the model");
}

enum { TIMES_TRIED = 257 };

/* Of the coefficients at the first particle. */
static uint64_t digest_at(const parasde_ensemble *sample, parasde_point *point, double time) {
    uint64_t digest = 0;
    parasde_ensemble_particle(sample, 0, point->z);
    point->time = time;
    parasde_point_evaluate(point);
    for (int v = 0; v < sample->variables; v++)
        digest = parasde_hash(parasde_hash(digest, parasde_math_bits(point->drift[v])),
                              parasde_math_bits(point->variance[v]));
    return digest;
}

/* A C model need not list its forcing, so it is also tried at some times. */
bool parasde_is_forced(const parasde_system *system, const parasde_ensemble *sample, double end) {
    const parasde_model *model = system->model;
    if (parasde_model_forcing(model) || !parasde_model_uses_time(model))
        return parasde_model_forcing(model) != NULL;
    parasde_point point;
    bool forced = !parasde_point_create(&point, system) || !parasde_model_events(model);
    const uint64_t first = forced ? 0 : digest_at(sample, &point, 0);
    for (int k = 1; !forced && k < TIMES_TRIED; k++)
        forced = digest_at(sample, &point, end * k / TIMES_TRIED) != first;
    parasde_point_destroy(&point);
    return forced;
}
