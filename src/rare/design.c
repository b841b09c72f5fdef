#include "rare/design.h"

#include <parasde/math.h>
#include <stdlib.h>
#include <string.h>

#include "base/order.h"
#include "kernels/marginals.h"
#include "method/axes.h"
#include "rare/steady/steady.h"

#define TUNED parasde_rare_tuning.families

enum { MOST_BINNED = 128, MOST_SUMS = 1 << 22 };

static const double SAME = 1e-8; /* times, relative */

static bool list_times(parasde_design *design) {
    const parasde_problem *problem = design->ground->context->problem;
    const size_t most = (size_t)problem->slices + 1 + (size_t)problem->time_count;
    double *const times = design->times = malloc(2 * most * sizeof *times);
    if (!times) return false;
    for (int n = 0; n <= problem->slices; n++)
        times[n] = n && problem->steady ? INFINITY : parasde_boundary_time(problem, n);
    for (int k = 0; k < problem->time_count; k++)
        times[problem->slices + 1 + k] = problem->times[k];
    parasde_sort(times, most, times + most);
    for (size_t k = 0; k < most; k++)
        if (!k || times[k] * (1 - SAME) > times[design->time_count - 1])
            times[design->time_count++] = times[k];
    return true;
}

int parasde_time_number(const parasde_design *design, double time) {
    int low = 0, high = design->time_count - 1;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (design->times[middle] <= time * (1 + SAME))
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

static bool make_origin(parasde_design *design, int well) {
    const parasde_ensemble *samples = &design->atlas.samples;
    parasde_ensemble *own = &design->origin[well].particles;
    if (!parasde_ensemble_create(own, samples->count, samples->variables)) return false;
    parasde_ensemble_copy(own, samples);
    for (size_t cell = 0; cell < samples->count; cell++)
        own->weight[cell] = samples->weight[cell] > 0
                                ? design->wells.core[(size_t)well * samples->count + cell]
                                : 0;
    return true;
}

static double claim_from(const parasde_rare_levels *levels, int well, int bin) {
    const bool away = levels->well_of[bin] >= 0 && levels->well_of[bin] != well;
    return levels->claim[bin] * (away ? parasde_rare_tuning.coordinate.away_claim : 1);
}

static bool make_sources(parasde_design *design) {
    const parasde_rare_levels *levels = &design->levels;
    const bool small = TUNED.work * design->lag < TUNED.particles * design->burst ||
                       design->ground->context->problem->rare.error > TUNED.rough_error;
    design->origin[0] = design->ground->initial;
    design->particles = (size_t)(small ? TUNED.fewest_particles : TUNED.particles)
                        << design->decisions.lesson;
    if (!design->splits) design->particles = parasde_steady_particles(design);
    double claims = 0;
    for (int bin = 0; bin < levels->bins; bin++) claims += claim_from(levels, 0, bin);
    while ((double)design->particles < fmax(2 * levels->bins, TUNED.particles_a_level * claims))
        design->particles *= 2;
    design->claims = calloc((size_t)(levels->wells * levels->bins) + 1, sizeof(double));
    bool room = design->claims != NULL;
    for (int well = 0; room && well < levels->wells; well++) {
        for (int bin = 0; bin < levels->bins; bin++)
            design->claims[well * levels->bins + bin] = claim_from(levels, well, bin);
        room = well == 0 || make_origin(design, well);
    }
    return room;
}

static bool lay_marks(parasde_design *design) {
    const parasde_context *context = design->ground->context;
    if (!design->splits) return parasde_lay_samples(design);
    design->marks = malloc((size_t)design->time_count * sizeof(double));
    if (!design->marks) return false;
    for (int k = 1; k < design->time_count && design->times[k] < design->burst * (1 - SAME); k++)
        design->marks[design->mark_count++] = design->times[k];
    design->marks[design->mark_count++] = design->burst;
    design->shape = parasde_tally_shape_of(context, design->wells.count, design->mark_count + 1, 0);
    return true;
}

/* Of the controls' steps. Twice what serves the bulk is still stable. */
static double coarsening_of_control(const parasde_design *design,
                                    const parasde_stepping *stepping) {
    const double stable =
        TUNED.control_rate / design->ground->context->fastest_rate / stepping->late_step;
    const double longest = fmin(fmax(2, fmin(TUNED.step_ratio, stable)),
                                TUNED.step_ratio * design->lag / stepping->late_step);
    return longest * parasde_exp(-M_LN2 / 4 * design->decisions.refinement);
}

/* The families' steps are a fraction of the controls'. */
static parasde_status lay_courses(parasde_design *design, parasde_error *error) {
    const parasde_context *context = design->ground->context;
    parasde_stepping stepping = design->ground->stepping;
    if (isnan(context->problem->step)) stepping.windows = &design->atlas.windows;
    stepping.prompted = design->atlas.prompting.rates;
    const bool absorbs =
        parasde_absorbs(design->ground) && !context->problem->scheme &&
        isnan(context->problem->step) && !parasde_traits_of(stepping.scheme)->counts &&
        parasde_scheme_fits(parasde_scheme_named("adaptive"), context->system.variables);
    if ((design->decisions.adaptive || absorbs) && !parasde_traits_of(stepping.scheme)->adapts) {
        stepping.scheme = parasde_scheme_named("adaptive");
        stepping.courant = 0.25;
    }
    parasde_course_plan plan = {design->burst, design->lag,        1, 1,
                                design->marks, design->mark_count, 0};
    if (!design->splits || parasde_traits_of(stepping.scheme)->exact)
        return parasde_course_create(&design->course, context, &stepping, plan, error);
    const bool given = !isnan(context->problem->step);
    if (given) plan.lag = fmax(plan.lag, stepping.late_step);
    const double coarsening = coarsening_of_control(design, &stepping);
    design->step_ratio = plan.subdivision =
        given ? (int)fmax(2, fmin(TUNED.step_ratio, coarsening)) : TUNED.step_ratio;
    plan.coarsening = given ? plan.subdivision : coarsening;
    PARASDE_TRY(parasde_course_create(&design->course, context, &stepping, plan, error));
    plan.longest = plan.subdivision * plan.lag;
    plan.subdivision = 1;
    PARASDE_TRY(parasde_course_create(&design->control, context, &stepping, plan, error));
    design->course.chain.antithetic = design->control.chain.antithetic = true;
    design->course.chain.layer_rate = design->control.chain.layer_rate = design->layer_rate;
    return PARASDE_OK;
}

/* A count gets a bin for each value, if they fit. */
static bool fit_bins(parasde_design *design) {
    const parasde_atlas *atlas = &design->atlas;
    const int quantities = design->shape.quantities;
    double *const low = design->bin_ends = malloc(2 * (size_t)quantities * sizeof *low),
                  *const high = low + quantities;
    for (int q = 0; low && q < quantities; q++) {
        const double least = isfinite(atlas->least[q]) ? atlas->least[q] : 0,
                     most = isfinite(atlas->most[q]) ? atlas->most[q] : 0;
        const double margin = 0.05 * (most - least) + 1e-9 * fabs(most) + 1e-150;
        low[q] = atlas->whole[q] ? least - 0.5 : least - margin;
        high[q] = atlas->whole[q] ? low[q] + PARASDE_BINS * ceil((most - least + 1) / PARASDE_BINS)
                                  : most + margin;
    }
    design->binning = (parasde_binning){design->ground->scales.centre, low, high,
                                        design->ground->context->problem->grid};
    design->binned =
        (int)fmax(2, fmin(MOST_BINNED, (double)MOST_SUMS / (double)design->shape.histogram_width /
                                           design->shape.wells));
    return low != NULL;
}

parasde_status parasde_design_create(parasde_design *design, parasde_groundwork *ground,
                                     parasde_decisions decisions, bool may_leap,
                                     parasde_error *error) {
    parasde_context *context = ground->context;
    *design = (parasde_design){
        .ground = ground, .decisions = decisions, .splits = parasde_has_target(context->problem)};
    ground->key = ground->first_key;
    PARASDE_TRY(parasde_comm_agree_on_room(context->comm, list_times(design), "the times", error));
    PARASDE_TRY(parasde_learn_design(design, may_leap, error));
    if (parasde_grid_is_open(&context->problem->grid))
        PARASDE_TRY(parasde_choose_grid(context, design->atlas.least[0], design->atlas.most[0],
                                        "the pilot", error));
    PARASDE_TRY(parasde_comm_agree_on_room(
        context->comm, lay_marks(design) && make_sources(design) && fit_bins(design),
        "the design of the families", error));
    if (design->shape.width > MOST_SUMS / 16)
        return PARASDE_FAIL(
            error, PARASDE_BAD_INPUT,
            "a family would keep %zu sums; ask for fewer output.times or time.slices",
            design->shape.width);
    PARASDE_TRY(parasde_comm_agree_on_room(
        context->comm,
        parasde_layer_rate(context->fine, &design->atlas.samples, &design->layer_rate), "a state",
        error));
    if (!design->splits) return parasde_lay_steady_courses(design, error);
    return parasde_comm_agree(context->comm, lay_courses(design, error), error);
}

void parasde_design_destroy(parasde_design *design) {
    parasde_atlas_destroy(&design->atlas);
    parasde_rare_levels_destroy(&design->levels);
    parasde_course_destroy(&design->course);
    parasde_course_destroy(&design->control);
    for (int well = 1; well < PARASDE_MOST_RARE_WELLS; well++)
        parasde_ensemble_destroy(&design->origin[well].particles);
    free(design->wells.core);
    free(design->claims);
    free(design->times);
    free(design->marks);
    parasde_sampling_destroy(&design->sampling);
    free(design->bin_ends);
    *design = (parasde_design){0};
}
