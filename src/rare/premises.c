#include "rare/premises.h"

#include <stdlib.h>

#include "rare/answers.h"

/* Firings in all the families, below which they show too little. */
static const double FEWEST_FIRINGS = 20;

/* Of the error that is asked for: the chance of a firing that may be ignored. */
static const double HARMLESS = 0.1;

/* Copies in which a jump was prompted last only if the chart tells them from the others. */
static bool sees_prompted_jumps(const parasde_atlas *atlas) {
    return atlas->prompting.for_slow &&
           (atlas->chart.axis->variable >= 0 || atlas->prompting.changes_always);
}

/* The least rate that could change the answer. */
static double rate_that_matters(const parasde_problem *problem, double answer) {
    if (problem->steady) return problem->rare.stop ? HARMLESS * problem->rare.error / answer : 0;
    return HARMLESS * problem->rare.error * (answer > 0 && answer < 1 ? answer : 1) / problem->end;
}

static bool rule_on_silent_jumps(const parasde_design *design, const parasde_totals *totals,
                                 parasde_ruling *ruling) {
    const parasde_context *context = design->ground->context;
    const parasde_chain *chain = &design->course.chain;
    const size_t count = (size_t)parasde_jump_count(chain);
    if (ruling->next != PARASDE_MET || !count || sees_prompted_jumps(&design->atlas)) return true;
    const double exposure = design->burst * (double)design->particles *
                            (double)totals->families[0] * design->shape.wells;
    double *const mean = malloc(2 * count * sizeof *mean);
    const bool room = mean && parasde_mean_rates(chain, &design->atlas.samples, design->burst, mean,
                                                 mean + count);
    for (size_t jump = 0; room && jump < count; jump++) {
        if (!(mean[jump] > rate_that_matters(context->problem, ruling->value) &&
              mean[jump] * exposure < FEWEST_FIRINGS))
            continue;
        ruling->next = PARASDE_FALLS_SHORT;
        parasde_describe(
            &ruling->reason,
            "'%s' has a rate of about %.1g, which is too low to fire in the run and may still "
            "decide the answer, so the result holds only until it first fires; %s",
            parasde_jump_name(chain, (int)jump), mean[jump],
            !design->splits ? "set rare.target, which makes it fire"
            : design->atlas.prompting.for_slow
                ? "among more than three variables, the slow jumps have to change one and the same"
                : "set time.scheme = jump, under which it can be made to fire");
    }
    free(mean);
    return room;
}

static const char *remedy_of(const parasde_design *design) {
    return design->ground->context->problem->steady ? "give an end time"
                                                    : "`reference` simulates the time in full";
}

static void rule_on_memory(const parasde_design *design, parasde_ruling *ruling) {
    const parasde_groundwork *ground = design->ground;
    int v = 0;
    while (ground->creeps && !ground->scales.drifts[v]) v++;
    if (ground->creeps)
        parasde_describe(&ruling->reason,
                         "%s had not settled by the time %g and acts on the rest, so the result "
                         "holds only for about that long; %s. Sweep a "
                         "quantity that hardly moves as a parameter",
                         ground->context->system.model->variables[v].name, ground->scales.tried,
                         remedy_of(design));
    else if (design->atlas.longest_wait > design->burst / PARASDE_EARLY_STAGES / 2)
        parasde_describe(&ruling->reason,
                         "an event waits for a time of %g, and a run that simulates only %g leaves "
                         "it out; %s, or give the event a rate in place of its delay",
                         design->atlas.longest_wait, design->burst, remedy_of(design));
    else
        return;
    ruling->next = PARASDE_FALLS_SHORT;
}

/* The values of the slow jumps' variable that the wells account for. */
static void find_known_range(const parasde_design *design, double *least, double *most) {
    const parasde_atlas *atlas = &design->atlas;
    const int v = atlas->prompting.variable;
    *least = design->wells.more ? INFINITY : atlas->least[v];
    *most = design->wells.more ? -INFINITY : atlas->most[v];
    for (int well = 0; well < design->wells.count; well++) {
        const int cell = parasde_well_cell(&design->wells, atlas, well);
        if (cell < 0) continue;
        *least = fmin(*least, parasde_ensemble_row(&atlas->samples, v)[cell]);
        *most = fmax(*most, parasde_ensemble_row(&atlas->samples, v)[cell]);
    }
}

/* At which slow jumps lead from the well to values beyond those. `copies` is room for a block. */
static double rate_of_leak(const parasde_design *design, int well, parasde_fine *fine,
                           parasde_ensemble *copies) {
    const int cell = parasde_well_cell(&design->wells, &design->atlas, well);
    parasde_block_prompts prompts = {.time = {0, INFINITY}};
    double least, most, rate = 0;
    if (cell < 0) return 0;
    find_known_range(design, &least, &most);
    for (int v = 0; v < copies->variables; v++)
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            parasde_ensemble_row(copies, v)[lane] =
                parasde_ensemble_row(&design->atlas.samples, v)[cell];
    parasde_prompt_now(fine, copies, &(parasde_prompt_order){0, &prompts, 0});
    const bool stops = design->shape.stops > 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const double value = parasde_ensemble_row(copies, design->atlas.prompting.variable)[lane];
        if ((value < least || value > most) &&
            !(stops && parasde_ensemble_row(copies, copies->variables - 2)[lane] != 0))
            rate += prompts.rate[0][lane] / PARASDE_LANES;
    }
    return rate;
}

static bool rule_on_leaks(const parasde_design *design, const parasde_rare_estimate *estimate,
                          parasde_ruling *ruling) {
    const parasde_context *context = design->ground->context;
    const parasde_problem *problem = context->problem;
    if (!design->atlas.prompting.for_slow || design->wells.count < 2) return true;
    const parasde_coarse_model model =
        parasde_coarse_model_of(design, estimate->sums, estimate->terms);
    const parasde_leap_outcome end =
        parasde_leap_over(&model, problem->steady ? INFINITY : problem->end);
    const double harmless = HARMLESS * problem->rare.error *
                            (ruling->value > 0 && ruling->value < 1 ? ruling->value : 1);
    parasde_ensemble copies = {0};
    parasde_fine *fine = parasde_fine_create(&design->course.chain, 1);
    const bool room =
        fine && parasde_ensemble_create(&copies, PARASDE_LANES, context->system.variables);
    for (int well = 0; room && well < model.wells; well++) {
        const double rate = rate_of_leak(design, well, fine, &copies), stay = end.integral[0][well];
        if (rate == 0 ||
            (problem->steady && !problem->rare.stop ? end.weight[well] : rate * stay) <= harmless)
            continue;
        ruling->next = PARASDE_FALLS_SHORT;
        parasde_describe(
            &ruling->reason,
            "slow jumps take %s through more values than the %d wells of the coarse model hold, "
            "beyond %s; sweep it as a parameter",
            context->system.model->variables[design->atlas.prompting.variable].name, model.wells,
            parasde_well_text(&design->wells, &design->atlas, &context->system, well).text);
    }
    parasde_ensemble_destroy(&copies);
    parasde_fine_destroy(fine);
    return room;
}

bool parasde_rule_on_premises(const parasde_design *design, const parasde_totals *totals,
                              const parasde_rare_estimate *estimate, parasde_ruling *ruling) {
    if (design->leaps && ruling->next != PARASDE_FALLS_SHORT) rule_on_memory(design, ruling);
    if (design->leaps && (ruling->next == PARASDE_MET || ruling->next == PARASDE_GO_ON) &&
        !rule_on_leaks(design, estimate, ruling))
        return false;
    return rule_on_silent_jumps(design, totals, ruling);
}
