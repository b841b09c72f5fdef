/* From a case's scheme and step, given or open, to steps that have passed their check, or to a
 * warning. */
#include <parasde/math.h>

#include "base/error.h"
#include "fine/step/check.h"
#include "fine/step/choose.h"
#include "fine/step/given.h"
#include "fine/step/survey.h"
#include "fine/step/warnings.h"

#define TUNED parasde_step_tuning.check

/* On the refinement that the hardest place seen asks for. */
static const double HARD_MARGIN = 1.25;

static parasde_pilot pilot_of(const parasde_pilot *pilot, const parasde_choice *choice) {
    parasde_pilot chosen = *pilot;
    chosen.chain.scheme = choice->scheme;
    chosen.chain.courant = choice->courant;
    return chosen;
}

/* By which the steps have to multiply; 1 if they have passed. */
static double refinement_for(const parasde_check *check, const parasde_pilot *pilot) {
    const bool hard = parasde_meets_hard_places(&check->survey, pilot);
    if (check->bias.estimate == 0 && !hard) return 1;
    const double factor = fmax(parasde_pow(check->bias.estimate / TUNED.aim, 1 / check->bias.order),
                               hard ? HARD_MARGIN * check->survey.hardest : 0);
    return isnan(check->bias.estimate) ? 2 : fmin(fmax(factor, 1.5), TUNED.most_refinement);
}

static parasde_status refine(const parasde_pilot *pilot, parasde_choice *choice, double factor,
                             parasde_error *error) {
    parasde_mesh coarser = choice->mesh;
    const double fall = parasde_pow(factor, -choice->bias.order);
    choice->mesh = (parasde_mesh){0};
    const bool made = parasde_mesh_scale(&choice->mesh, &coarser, factor);
    parasde_mesh_destroy(&coarser);
    if (!isnan(choice->courant))
        choice->courant = fmax(choice->courant / factor, PARASDE_LEAST_COURANT);
    choice->price *= factor;
    choice->bias.estimate *= fall;
    choice->bias.least *= fall;
    choice->bias.bound *= fall;
    return parasde_pilot_agree(pilot, made, error);
}

static parasde_status choose_adaptive(const parasde_pilot *pilot, parasde_choice *choice,
                                      parasde_error *error) {
    const parasde_pilot adaptive = parasde_pilot_with(pilot, "adaptive");
    const parasde_error remark = choice->remark;
    parasde_mesh_destroy(&choice->mesh);
    PARASDE_TRY(parasde_race_schemes(&adaptive, false, INFINITY, choice, error));
    choice->remark = remark;
    return PARASDE_OK;
}

/* A hard place that one refinement does not resolve is left to the particles that meet it. */
static bool should_adapt(const parasde_pilot *pilot, const parasde_choice *choice,
                         const parasde_check *check, int attempt) {
    if (!parasde_may_adapt(pilot) || choice->scheme->traits.counts || check->survey.states == 0 ||
        choice->warns)
        return false;
    return parasde_needs_adapting(&check->survey, pilot) || isnan(check->bias.estimate) ||
           (parasde_meets_hard_places(&check->survey, pilot) &&
            (attempt > 0 || HARD_MARGIN * check->survey.hardest > TUNED.most_refinement));
}

/* Steps that the choice could not vouch for have their warning, and are not refined. */
static parasde_status check_and_refine(const parasde_pilot *pilot, parasde_choice *choice,
                                       parasde_check *check, parasde_error *error) {
    for (int attempt = 0;; attempt++) {
        const parasde_pilot chosen = pilot_of(pilot, choice);
        *check = (parasde_check){.until = pilot->end, .complete = true};
        if (choice->checked || isnan(choice->bias.estimate)) return PARASDE_OK;
        PARASDE_TRY(parasde_check_steps(&chosen, &choice->mesh,
                                        choice->price / parasde_mesh_total_steps(&choice->mesh),
                                        INFINITY, attempt, check, error));
        const double factor = refinement_for(check, pilot);
        if (should_adapt(pilot, choice, check, attempt))
            PARASDE_TRY(choose_adaptive(pilot, choice, error));
        else if (factor > 1 && attempt < TUNED.most_refinements && !(choice->bias.least > 1))
            PARASDE_TRY(refine(pilot, choice, factor, error));
        else
            return PARASDE_OK;
    }
}

static parasde_status settle_open(const parasde_pilot *pilot, parasde_settled_steps *settled,
                                  parasde_error *error) {
    parasde_choice choice = {0};
    parasde_check check = {0};
    parasde_status status = parasde_choose_steps(pilot, &choice, error);
    if (status == PARASDE_OK) status = check_and_refine(pilot, &choice, &check, error);
    *settled = (parasde_settled_steps){.scheme = choice.scheme,
                                       .mesh = choice.mesh,
                                       .courant = choice.courant,
                                       .price = choice.price,
                                       .remark = choice.remark,
                                       .remark_warns = choice.warns,
                                       .layered = choice.layered};
    if (status == PARASDE_OK) parasde_warn_of_choice(pilot, &choice.bias, &check, settled);
    return status;
}

static parasde_status settle_given(const parasde_pilot *pilot, int64_t steps,
                                   parasde_settled_steps *settled, parasde_error *error) {
    parasde_extrapolation found;
    parasde_check check = {.until = pilot->end, .complete = true};
    parasde_mesh mesh = {0};
    *settled = (parasde_settled_steps){
        .scheme = pilot->chain.scheme,
        .courant = pilot->chain.scheme->traits.adapts ? pilot->chain.courant : NAN};
    PARASDE_TRY(parasde_extrapolate_bias(pilot, steps, &found, error));
    parasde_status status = parasde_pilot_agree(
        pilot, parasde_mesh_uniform(&mesh, pilot->slices, pilot->slice_length, steps), error);
    if (status == PARASDE_OK && !isnan(found.bias.estimate))
        status = parasde_check_steps(pilot, &mesh, parasde_pilot_needs(pilot).cost * found.tries,
                                     parasde_step_tuning.given.check *
                                         parasde_given_level_work(pilot, steps),
                                     0, &check, error);
    parasde_mesh_destroy(&mesh);
    parasde_add_survey(&check.survey, &found.survey);
    if (status == PARASDE_OK)
        parasde_warn_of_given_step(pilot, pilot->slice_length / (double)steps, &found, &check,
                                   settled);
    return status;
}

/* The first scheme that is right with the step, or else the least wrong. */
static parasde_status settle_scheme(const parasde_pilot *pilot, int64_t steps,
                                    parasde_settled_steps *best, parasde_error *error) {
    *best = (parasde_settled_steps){0};
    for (const parasde_scheme *const *scheme = parasde_schemes; *scheme; scheme++) {
        if ((*scheme)->traits.counts ||
            !parasde_scheme_suits(*scheme, pilot->chain.system, pilot->end))
            continue;
        parasde_pilot with = parasde_pilot_with(pilot, (*scheme)->traits.name);
        parasde_settled_steps settled;
        with.chain.courant = PARASDE_DEFAULT_COURANT;
        PARASDE_TRY(settle_given(&with, steps, &settled, error));
        const bool right = settled.bias < 1 && !*settled.warning.message;
        if (right || !best->scheme || settled.bias < best->bias ||
            (isnan(best->bias) && !isnan(settled.bias)))
            *best = settled;
        if (right) break;
    }
    return PARASDE_OK;
}

parasde_status parasde_settle_steps(const parasde_pilot *pilot, int64_t steps,
                                    parasde_settled_steps *settled, parasde_error *error) {
    if (steps == 0) return settle_open(pilot, settled, error);
    return pilot->chain.scheme ? settle_given(pilot, steps, settled, error)
                               : settle_scheme(pilot, steps, settled, error);
}
