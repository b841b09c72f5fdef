/* The steps of the paths and of their controls, and the bins of their start. */
#include <parasde/math.h>
#include <stdlib.h>

#include "kernels/marginals.h"
#include "rare/steady/steady.h"

/* Of the control's steps to the others'. */
enum { STEP_RATIO = 3 };

static const double WIDEST_COURANT = 0.3;

/* The control's steps are twice what the pilot chose, unless an explicit scheme might not bear
 * that. A refinement begins from the steps as the samples cut them. */
static parasde_course_plan plan_control(const parasde_design *design,
                                        const parasde_stepping *stepping) {
    const parasde_context *context = design->ground->context;
    parasde_course_plan plan = {
        design->burst,           design->lag, STEP_RATIO, 1, design->marks, design->mark_count,
        STEP_RATIO * design->lag};
    if (!isnan(context->problem->step)) return plan;
    const bool near_limit = stepping->scheme == parasde_scheme_named("order2") &&
                            stepping->late_step * context->fastest_rate > 0.8;
    plan.coarsening = near_limit ? 1 : 2;
    if (design->decisions.refinement)
        plan.coarsening = fmin(plan.coarsening, design->lag / stepping->late_step) *
                          parasde_exp(-M_LN2 / 4 * design->decisions.refinement);
    return plan;
}

/* The step's pilot sees neither lags nor firings, so control paths measure their bias. */
static parasde_status lay_courses(parasde_design *design, parasde_error *error) {
    const parasde_groundwork *ground = design->ground;
    const parasde_context *context = ground->context;
    parasde_stepping stepping = ground->stepping;
    if (!context->problem->scheme && stepping.scheme == parasde_scheme_named("euler"))
        stepping.scheme = parasde_scheme_named("order2");
    parasde_course_plan plan = plan_control(design, &stepping);
    /* Near a surface `adaptive` takes c² of the mesh's step, which the samples have cut short. */
    const double cut =
        stepping.late_step * design->mark_count / (design->burst - design->sampling.burn_in);
    if (isnan(context->problem->courant) && cut > 1)
        stepping.courant =
            fmax(stepping.courant, fmin(WIDEST_COURANT, stepping.courant * sqrt(cut)));
    parasde_status status = PARASDE_OK;
    if (!parasde_traits_of(stepping.scheme)->exact) {
        status = parasde_course_create(&design->control, context, &stepping, plan, error);
        design->step_ratio = plan.subdivision = STEP_RATIO;
    }
    if (status == PARASDE_OK)
        status = parasde_course_create(&design->course, context, &stepping, plan, error);
    design->course.chain.layer_rate = design->control.chain.layer_rate = design->layer_rate;
    return parasde_comm_agree(context->comm, status, error);
}

static void fit_start_bins(const parasde_design *design) {
    const size_t quantities = (size_t)design->shape.quantities;
    double *const low = design->ground->scales.start_range, *const high = low + quantities;
    for (size_t q = 0; q < quantities; q++) {
        const bool within = !(low[q] < design->binning.low[q] || high[q] > design->binning.high[q]);
        const double margin = (high[q] - low[q]) / 2 + 1e-9 * fabs(high[q]) + 1e-150;
        const bool whole =
            design->atlas.whole[q] && low[q] == round(low[q]) && high[q] == round(high[q]);
        const double least = whole ? low[q] - floor(margin) - 0.5 : low[q] - margin;
        high[q] = within  ? design->binning.high[q]
                  : whole ? least + PARASDE_BINS * ceil((high[q] + margin - least) / PARASDE_BINS)
                          : high[q] + margin;
        low[q] = within ? design->binning.low[q] : least;
    }
}

parasde_binning parasde_start_binning(const parasde_design *design) {
    parasde_binning binning = design->binning;
    binning.low = design->ground->scales.start_range;
    binning.high = binning.low + design->shape.quantities;
    return binning;
}

parasde_status parasde_lay_steady_courses(parasde_design *design, parasde_error *error) {
    parasde_groundwork *ground = design->ground;
    fit_start_bins(design);
    PARASDE_TRY(parasde_choose_stepping(ground, parasde_burn_in_time(&ground->scales),
                                        (double)ground->context->problem->particles, &design->plain,
                                        error));
    ground->context->burn_in = (parasde_burn_in){parasde_burn_in_time(&ground->scales),
                                                 PARASDE_STEP_SLICES,
                                                 ground->stepping.scheme,
                                                 ground->stepping.courant,
                                                 &ground->stepping.mesh,
                                                 ground->scales.drifts};
    return lay_courses(design, error);
}

parasde_status parasde_revise_steady(parasde_design *design, parasde_decisions decisions,
                                     parasde_error *error) {
    parasde_course_destroy(&design->course);
    parasde_course_destroy(&design->control);
    parasde_sampling_destroy(&design->sampling);
    free(design->marks);
    design->marks = NULL;
    design->mark_count = 0;
    design->decisions = decisions;
    PARASDE_TRY(parasde_comm_agree_on_room(design->ground->context->comm,
                                           parasde_lay_samples(design), "the samples", error));
    return lay_courses(design, error);
}
