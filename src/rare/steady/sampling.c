#include <stdlib.h>

#include "rare/steady/firings.h"
#include "rare/steady/spectrum.h"
#include "rare/steady/steady.h"

/* The longest lag, and the burn-in after the transient, in relaxation times. */
static const double RELAXATIONS = 12;

/* A path gives at least about so many independent samples. */
static const double SAMPLES_OF_A_PATH = 12;

enum {
    FEWEST_TICKS = 64, /* in the longest lag */
    MOST_TICKS = 1 << 22,
    FEWEST_IN_OCTAVE = 16,
    MOST_IN_OCTAVE = 1024,
    MOST_RESOLUTION = 6,
    MOST_PRODUCTS = 200000,
    MANY_PATHS = 1 << 15, /* from which families are large */
    LARGE_FAMILY = 256
};

static int32_t power_of_two(double wanted, int32_t least, int32_t most) {
    while (least < wanted && least < most) least *= 2;
    return least;
}

/* From 0 to `last`. Counts them, and sets them too if there is room. */
static int grade(int in_octave, int32_t last, int32_t *values) {
    int count = 0;
    for (int32_t value = 0, spacing = 1; value <= last; value += spacing, count++) {
        if (values) values[count] = value;
        if (value == 2 * in_octave * spacing) spacing *= 2;
    }
    return count;
}

static bool products_fit(const parasde_design *design, int in_octave) {
    const int quantities = parasde_quantity_count(design->ground->context->system.model);
    return (double)grade(in_octave, design->sampling.longest, NULL) * quantities <= MOST_PRODUCTS;
}

static int most_in_octave(const parasde_design *design) {
    int most = (int)fmin(MOST_IN_OCTAVE, design->sampling.longest / 2.0);
    while (most > FEWEST_IN_OCTAVE && !products_fit(design, most)) most /= 2;
    return most;
}

bool parasde_may_resolve_lags(const parasde_design *design) {
    return design->sampling.lags && design->sampling.in_octave < MOST_IN_OCTAVE &&
           design->decisions.resolution < MOST_RESOLUTION &&
           products_fit(design, 4 * design->sampling.in_octave);
}

double parasde_burn_in_time(const parasde_scales *scales) {
    return 2 * scales->transient + RELAXATIONS * scales->relaxation;
}

/* A tick resolves the fastest variable. An oscillation has to be resolved for as long as it lasts.
 */
static void choose_ticks(parasde_design *design) {
    const parasde_scales *scales = &design->ground->scales;
    const parasde_problem *problem = design->ground->context->problem;
    parasde_sampling *sampling = &design->sampling;
    const double forgetting = ldexp(RELAXATIONS * scales->relaxation, design->decisions.doublings),
                 longest =
                     fmax(forgetting, problem->lags ? problem->lags[problem->lag_count - 1] : 0);
    const double in_octave = ldexp(fmax(FEWEST_IN_OCTAVE, RELAXATIONS / 3 * scales->swings),
                                   design->decisions.resolution);
    sampling->burn_in = ldexp(parasde_burn_in_time(scales), design->decisions.doublings);
    sampling->longest = power_of_two(fmax(1.5 * longest / scales->shortest_lag,
                                          design->decisions.resolution ? 4 * in_octave : 0),
                                     FEWEST_TICKS, MOST_TICKS);
    sampling->tick = longest / sampling->longest;
    sampling->in_octave = power_of_two(in_octave, FEWEST_IN_OCTAVE, most_in_octave(design));
}

/* The highest frequency has eight ticks in a period. */
static bool lay_lags(parasde_design *design) {
    parasde_sampling *sampling = &design->sampling;
    const int in_octave = sampling->in_octave;
    if (!products_fit(design, in_octave)) return true;
    sampling->lags = grade(in_octave, sampling->longest, NULL);
    sampling->frequencies = grade(in_octave / 2, sampling->longest / 4, NULL);
    sampling->lag = malloc((size_t)(sampling->lags + sampling->frequencies) * sizeof(int32_t));
    if (!sampling->lag) return false;
    sampling->frequency = sampling->lag + sampling->lags;
    grade(in_octave, sampling->longest, sampling->lag);
    grade(in_octave / 2, sampling->longest / 4, sampling->frequency);
    return true;
}

/* Unless the case lists them, they go up to half the longest. */
static bool lay_shown_lags(parasde_design *design) {
    const parasde_problem *problem = design->ground->context->problem;
    parasde_sampling *sampling = &design->sampling;
    if (!sampling->lags) return true;
    const int count = problem->lag_count ? problem->lag_count
                                         : grade(sampling->in_octave, sampling->longest / 2, NULL);
    sampling->shown_lags = count;
    sampling->shown_lag = malloc((size_t)count * sizeof(double));
    for (int k = 0; sampling->shown_lag && k < count; k++)
        sampling->shown_lag[k] = problem->lags ? problem->lags[k]
                                 : problem->lag_count
                                     ? parasde_longest_lag(sampling) / 2 * k / (count - 1)
                                     : sampling->lag[k] * sampling->tick;
    return sampling->shown_lag && parasde_weigh_lags(sampling);
}

static int by_size(const void *a, const void *b) {
    return *(const int32_t *)a - *(const int32_t *)b;
}

static bool lay_marks(parasde_design *design) {
    parasde_sampling *sampling = &design->sampling;
    const size_t most = 3 * PARASDE_MOMENTS_IN_LAG + 1 + PARASDE_ORIGINS * (size_t)sampling->lags;
    int32_t *const sample = sampling->sample = malloc(most * sizeof *sample), *next = sample;
    design->marks = malloc(most * sizeof(double));
    if (!sample || !design->marks) return false;
    for (int k = 0; k <= 3 * PARASDE_MOMENTS_IN_LAG; k++)
        *next++ = k * (sampling->longest / PARASDE_MOMENTS_IN_LAG);
    for (int origin = 0; origin < PARASDE_ORIGINS; origin++)
        for (int lag = 0; lag < sampling->lags; lag++)
            *next++ = parasde_origin_at(sampling, origin) + sampling->lag[lag];
    qsort(sample, most, sizeof *sample, by_size);
    for (size_t k = 0; k < most; k++) {
        if (k > 0 && sample[k] == sample[design->mark_count - 1]) continue;
        sample[design->mark_count] = sample[k];
        design->burst = design->marks[design->mark_count++] =
            sampling->burn_in + sample[k] * sampling->tick;
    }
    return true;
}

bool parasde_lay_samples(parasde_design *design) {
    const parasde_context *context = design->ground->context;
    const parasde_model *model = context->system.model;
    parasde_sampling *sampling = &design->sampling;
    choose_ticks(design);
    if (!lay_lags(design) || !lay_shown_lags(design) || !lay_marks(design) ||
        !parasde_list_events(sampling, model))
        return false;
    design->lag = parasde_longest_lag(sampling) / PARASDE_MOMENTS_IN_LAG;
    design->shape = parasde_tally_shape_of(
        context, 1, 1,
        (size_t)sampling->lags * (size_t)parasde_quantity_count(model) +
            (size_t)sampling->events * sizeof(parasde_event_sums) / sizeof(double));
    return true;
}

void parasde_sampling_destroy(parasde_sampling *sampling) {
    free(sampling->sample);
    free(sampling->lag);
    free(sampling->shown_lag);
    free(sampling->weight);
    free(sampling->event);
    free((void *)sampling->event_name);
    *sampling = (parasde_sampling){0};
}

static double wanted_paths(const parasde_design *design) {
    return (double)design->ground->context->problem->particles / SAMPLES_OF_A_PATH;
}

size_t parasde_steady_particles(const parasde_design *design) {
    return wanted_paths(design) < MANY_PATHS ? PARASDE_LANES : LARGE_FAMILY;
}

int64_t parasde_steady_families(const parasde_design *design) {
    const double groups = wanted_paths(design) / (double)design->particles / PARASDE_GROUPS;
    return PARASDE_GROUPS * (int64_t)fmax(1, ceil(groups - 0.1));
}
