/* What a finished run has had to take on trust. */
#include "kernels/marginals.h"
#include "rare/rounds.h"
#include "rare/steady/steady.h"

/* A chart of all the variables would have shown a way to a stop, if there were one that mattered.
 */
static void warn_of_unseen_stops(const parasde_design *design,
                                 const parasde_rare_estimate *estimate) {
    if (!design->leaps || design->atlas.chart.axis->variable >= 0) return;
    for (int stop = 0; stop < design->shape.stops; stop++)
        if (stop != design->ground->target.stop &&
            estimate->value[parasde_share_at(design, &estimate->shape, design->time_count - 1,
                                             stop)] == 0)
            PARASDE_NOTIFY(design->ground->context, true,
                           "no path reached the stop %s, so it is taken never to come first; make "
                           "it the target to see how rare it is",
                           parasde_stop_names(design->ground->context->system.model)[stop]);
}

/* In standard deviations: a cell so wide mixes a jump's aftermath with the bulk, where its weight
 * is too small to be drawn. */
static const double COARSE_CELL = 10;

static void warn_of_coarse_cells(const parasde_design *design,
                                 const parasde_rare_estimate *estimate) {
    const parasde_chart *chart = &design->atlas.chart;
    const double *sd = estimate->value + (size_t)(design->time_count - 1) * estimate->shape.time +
                       design->shape.quantities;
    if (design->atlas.prompting.rates.slow == 0 || design->ground->target.quantity < 0) return;
    for (const parasde_chart_axis *axis = chart->axis; axis < chart->axis + chart->axes; axis++) {
        const int v = axis->variable;
        if (v < 0 || axis->logarithmic || design->atlas.whole[v] || !(sd[v] > 0) ||
            axis->high - axis->low <= COARSE_CELL * chart->side * sd[v])
            continue;
        PARASDE_NOTIFY(design->ground->context, true,
                       "rare jumps take %s over a range of %.2g standard deviations, which the "
                       "levels can't resolve, so its tail and its spread may be too low by far "
                       "more than their stated errors",
                       design->ground->context->system.model->variables[v].name,
                       (axis->high - axis->low) / sd[v]);
    }
}

void parasde_tell_of_caveats(const parasde_design *design, const parasde_totals *totals,
                             const parasde_rare_estimate *estimate, const parasde_ruling *ruling) {
    const parasde_context *context = design->ground->context;
    const parasde_model *model = context->system.model;
    for (int v = 0; design->leaps && v < parasde_shown_variables(model); v++)
        if (design->ground->scales.drifts[v] && !design->ground->creeps) {
            PARASDE_NOTIFY(context, true,
                           "%s had not settled by the time %g, so it has no values beyond the time "
                           "simulated",
                           model->variables[v].name, design->ground->scales.tried);
            break;
        }
    if (*design->plain.warning.message)
        PARASDE_NOTIFY(context, true, "%s", design->plain.warning.message);
    if (*design->plain.remark.message)
        PARASDE_NOTIFY(context, design->plain.remark_warns, "%s", design->plain.remark.message);
    warn_of_unseen_stops(design, estimate);
    if (design->splits && design->wells.more)
        PARASDE_NOTIFY(context, true,
                       "the model has more than the %d wells that the coarse model holds",
                       design->wells.count);
    if (!design->splits) {
        parasde_tell_of_steady(design, totals, estimate, ruling);
        return;
    }
    warn_of_coarse_cells(design, estimate);
    if (isnan(ruling->bias))
        PARASDE_NOTIFY(context, true,
                       "the bias of time.step is unknown, since particles became non-finite with "
                       "steps %g times as long; set it to auto",
                       design->step_ratio);
    else if (ruling->bias > 1 && ruling->relative > 1.2 * context->problem->rare.error)
        PARASDE_NOTIFY(context, true,
                       "the step biases the answer by about %.1f times its sampling error, which "
                       "the stated error includes; shorten time.step, or set it to auto",
                       ruling->bias);
    for (int well = 0; design->leaps && design->wells.count > 1 && well < design->wells.count;
         well++) {
        const size_t ways = (size_t)design->shape.wells + (size_t)design->shape.stops;
        if (parasde_histogram_total(estimate->value + estimate->shape.rates + (size_t)well * ways,
                                    ways) == 0)
            PARASDE_NOTIFY(
                context, true,
                "no path left the well at %s, so it is taken to hold its particles for ever",
                parasde_well_text(&design->wells, &design->atlas, &context->system, well).text);
    }
}
