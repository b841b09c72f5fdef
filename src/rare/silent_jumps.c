#include "rare/silent_jumps.h"

#include <parasde/channels.h>
#include <stdlib.h>

#include "models/network.h"

/* Firings in all the families, below which they show too little. */
static const double FEWEST_FIRINGS = 20;

/* Of the error that is asked for: the chance of a firing that may be ignored. */
static const double HARMLESS = 0.1;

/* Sets mean[jump], over a state from each cell of the atlas, at times all over the burst. */
static bool find_rates(const parasde_design *design, parasde_lane_function *rates, size_t count,
                       double *mean) {
    const parasde_ensemble *samples = &design->atlas.samples;
    double *const time =
        aligned_alloc(64, (1 + (size_t)samples->variables + count) * PARASDE_LANES * sizeof *time);
    if (!time) return false;
    double *const state = time + PARASDE_LANES,
                  *const rate = state + (size_t)samples->variables * PARASDE_LANES, cells = 0;
    for (size_t cell = 0; cell < samples->count; cell++) {
        if (!(samples->weight[cell] > 0)) continue;
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            time[lane] = design->burst * (lane + 0.5) / PARASDE_LANES;
            for (int v = 0; v < samples->variables; v++)
                state[v * PARASDE_LANES + lane] = parasde_ensemble_row(samples, v)[cell];
        }
        rates(design->ground->context->system.constant, time, state, rate);
        for (size_t i = 0; i < count * PARASDE_LANES; i++) mean[i / PARASDE_LANES] += fabs(rate[i]);
        cells += PARASDE_LANES;
    }
    for (size_t jump = 0; jump < count; jump++) mean[jump] /= cells;
    free(time);
    return true;
}

/* The least rate that could change the answer. */
static double rate_that_matters(const parasde_problem *problem, double answer) {
    if (problem->steady) return problem->rare.stop ? HARMLESS * problem->rare.error / answer : 0;
    return HARMLESS * problem->rare.error * (answer > 0 && answer < 1 ? answer : 1) / problem->end;
}

bool parasde_rule_on_silent_jumps(const parasde_design *design, const parasde_totals *totals,
                                  parasde_ruling *ruling) {
    const parasde_context *context = design->ground->context;
    const parasde_model *model = context->system.model;
    const bool counts = parasde_traits_of(design->course.chain.scheme)->counts;
    const parasde_channels *channels = parasde_model_channels(model);
    if (ruling->next != PARASDE_MET || (!counts && !channels)) return true;
    const size_t count = (size_t)(counts ? model->reactions->count : channels->count);
    const double exposure = design->burst * (double)design->particles *
                            (double)totals->families[0] * design->shape.wells;
    double *const mean = calloc(count, sizeof *mean);
    const bool room =
        mean &&
        find_rates(design,
                   (counts ? model->reactions->propensities : channels->rates)[PARASDE_PORTABLE],
                   count, mean);
    for (size_t jump = 0; room && jump < count; jump++) {
        if (!(mean[jump] > rate_that_matters(context->problem, ruling->value) &&
              mean[jump] * exposure < FEWEST_FIRINGS))
            continue;
        ruling->next = PARASDE_FALLS_SHORT;
        parasde_describe(
            &ruling->reason,
            "'%s' has a rate of about %.1g, which is too low to fire in the run and may still "
            "decide the answer, so the result holds only until it first fires; run the cases "
            "before and after a firing apart, or set that rate to 0",
            counts ? model->reactions->names[jump] : channels->channels[jump].name, mean[jump]);
    }
    free(mean);
    return room;
}
