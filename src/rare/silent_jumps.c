#include "rare/silent_jumps.h"

#include <stdlib.h>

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

bool parasde_rule_on_silent_jumps(const parasde_design *design, const parasde_totals *totals,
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
