/* The part of a design that pilots decide: the atlas, the wells, the levels, the burst and the lag.
 */
#include <stdlib.h>

#include "observe/quantities.h"
#include "rare/design.h"

#define TUNED parasde_rare_tuning.families

enum { MOST_FORECASTS = PARASDE_MOST_WINDOWS / PARASDE_USUAL_WINDOWS };

/* That are simulated in full, where a leap would not hold. */
static const double MOST_BURSTS = 1000;

static double natural_burst(const parasde_scales *scales, double lag) {
    return fmax(fmax(TUNED.relaxations * scales->relaxation,
                     4 * (scales->transient + 2 * scales->relaxation)),
                TUNED.fewest_lags * lag);
}

/* The coarse model puts a switch too early by about a stage. Listed times for which that matters
 * are simulated. */
static void cover_early_times(parasde_design *design) {
    const parasde_problem *problem = design->ground->context->problem;
    const double until = design->burst / PARASDE_STAGES * 2 / problem->rare.error;
    for (int k = 0; !problem->intervals && k < problem->time_count; k++)
        if (problem->times[k] < until) design->burst = fmax(design->burst, problem->times[k]);
    if (!problem->steady && problem->end < until) design->burst = problem->end;
}

/* The times that rare.error applies to. */
static void list_wanted(const parasde_problem *problem, parasde_atlas_plan *plan) {
    const bool listed = problem->times && !problem->intervals &&
                        problem->time_count - 1 <= MOST_FORECASTS &&
                        problem->times[problem->time_count - 1] == problem->end;
    plan->wanted = listed ? problem->times + 1 : &problem->end;
    plan->wanted_count = listed ? problem->time_count - 1 : 1;
}

static bool may_forecast(const parasde_design *design) {
    const int variables = parasde_shown_variables(design->ground->context->system.model);
    return design->ground->target.quantity >= 0 && !design->leaps &&
           variables >= PARASDE_MOST_AXES && variables <= PARASDE_MOST_REGRESSED;
}

static parasde_status explore(const parasde_design *design, parasde_atlas_plan plan,
                              parasde_atlas *atlas, parasde_rare_wells *wells,
                              parasde_error *error) {
    parasde_groundwork *ground = design->ground;
    const double stage = natural_burst(&ground->scales, ground->scales.lag) / TUNED.relaxations;
    PARASDE_TRY(parasde_draw_atlas(atlas, ground, plan, error));
    parasde_settling settling = {0};
    const parasde_status status =
        design->leaps ? parasde_let_settle(&settling, ground, atlas, stage, error) : PARASDE_OK;
    const bool room = status == PARASDE_OK &&
                      parasde_find_rare_wells(wells, atlas, &settling, design->decisions.banned);
    parasde_settling_destroy(&settling);
    PARASDE_TRY(status);
    return parasde_comm_agree_on_room(ground->context->comm, room, "the wells", error);
}

static bool shows_rivals(const parasde_atlas *atlas) {
    for (size_t m = 0; m < atlas->first_move[atlas->windows.count]; m++)
        if (atlas->moves[m].to == PARASDE_MOVE_MISSES) return true;
    return false;
}

/* In a long time any barrier is crossed, and a rare trap can carry a mean time. Another well's own
 * exits lie as deep again below it. A deep atlas has coarse cells, so it is kept only if it shows
 * more wells, or other stops beside several. */
static parasde_status look_deeper(parasde_design *design, parasde_atlas_plan plan,
                                  parasde_error *error) {
    parasde_atlas atlas = {0};
    parasde_rare_wells wells = {0};
    plan.well_depth = design->ground->target.stop < 0 ? parasde_rare_tuning.exploring.deepest_wells
                                                      : parasde_rare_tuning.exploring.steady_depth;
    const parasde_status status = explore(design, plan, &atlas, &wells, error);
    const bool shows_more =
        status == PARASDE_OK &&
        (wells.count > design->wells.count ||
         (wells.count == design->wells.count && wells.count > 1 && shows_rivals(&atlas)));
    parasde_atlas_destroy(shows_more ? &design->atlas : &atlas);
    free(shows_more ? design->wells.core : wells.core);
    if (shows_more) design->atlas = atlas, design->wells = wells;
    return status;
}

/* If the atlas shows jumps too slow to fire, or of random sizes, it is drawn again with them
 * prompted. */
static parasde_status prompt_slow_jumps(parasde_design *design, parasde_atlas_plan *plan,
                                        parasde_error *error) {
    const parasde_groundwork *ground = design->ground;
    parasde_chain chain = *parasde_fine_chain(ground->context->fine);
    chain.scheme = ground->stepping.scheme;
    PARASDE_TRY(parasde_comm_agree_on_room(
        ground->context->comm,
        parasde_plan_prompting(&plan->prompting, &chain, &design->atlas.samples,
                               design->atlas.duration, ground->scales.lag),
        "the jumps' rates", error));
    if (plan->prompting.rates.slow == 0) return PARASDE_OK;
    parasde_atlas_destroy(&design->atlas);
    free(design->wells.core);
    design->wells = (parasde_rare_wells){0};
    plan->forecasts &= !plan->prompting.for_slow;
    return explore(design, *plan, &design->atlas, &design->wells, error);
}

static parasde_status check_the_way(const parasde_design *design, parasde_error *error) {
    const parasde_model *model = design->ground->context->system.model;
    const parasde_atlas *atlas = &design->atlas;
    const int target = design->ground->target.quantity;
    if (target < parasde_shown_variables(model) || !atlas->binary[target] ||
        atlas->most[target] > 0 || atlas->chart.axis->variable >= 0 ||
        parasde_shown_variables(model) <= PARASDE_MOST_AXES)
        return PARASDE_OK;
    return PARASDE_FAIL(error, PARASDE_NOT_CONVERGED,
                        "rare.target: %s was 0 in every pilot, so it shows no way toward it among "
                        "so many variables; if it is a condition, make the quantity that it "
                        "compares an observable, and that the target",
                        parasde_quantity_name(model, target));
}

/* A move grows with the root of the lag, or faster. */
static double lag_for(double lag, double move) {
    const double excess = move / parasde_rare_tuning.coordinate.move;
    return lag / (excess > 1 ? fmin(16, excess * sqrt(excess)) : excess * excess);
}

static double choose_lag(const parasde_design *design) {
    const parasde_groundwork *ground = design->ground;
    const double *move = design->levels.move;
    const double lag =
        fmin(ldexp(ground->scales.lag, -design->decisions.lesson),
             fmin(lag_for(design->atlas.lag, move[0]), lag_for(design->atlas.brief_lag, move[1])));
    /* Where the steps cost more than resampling, it pays to resample more often. */
    const double even = parasde_traits_of(ground->stepping.scheme)->exact
                            ? lag / 2
                            : TUNED.steps_a_lag * ground->stepping.late_step;
    return fmin(lag, fmax(lag / 3, even));
}

parasde_status parasde_learn_design(parasde_design *design, bool may_leap, parasde_error *error) {
    parasde_groundwork *ground = design->ground;
    const parasde_problem *problem = ground->context->problem;
    const double end = problem->steady ? INFINITY : problem->end,
                 natural = natural_burst(&ground->scales, ground->scales.lag);
    design->burst = ldexp(natural, design->decisions.doublings);
    design->leaps = problem->steady ||
                    (may_leap && ground->scales.settled && end > TUNED.leap_from * design->burst &&
                     !(ground->creeps && end < MOST_BURSTS * design->burst));
    parasde_atlas_plan plan = {
        .duration = end,
        .idle = design->leaps && ground->scales.settled ? ground->scales.drifts : NULL,
        .well_depth =
            design->leaps && !problem->rare.stop ? parasde_rare_tuning.exploring.steady_depth : 0,
        .forecasts = may_forecast(design) && !design->decisions.forecast_scatter,
        .lesson = design->decisions.lesson};
    list_wanted(problem, &plan);
    PARASDE_TRY(explore(design, plan, &design->atlas, &design->wells, error));
    if (design->splits) PARASDE_TRY(prompt_slow_jumps(design, &plan, error));
    PARASDE_TRY(check_the_way(design, error));
    if (design->splits &&
        (problem->steady || (design->wells.count > 1 &&
                             parasde_stop_count(problem->model) > (ground->target.stop >= 0))))
        PARASDE_TRY(look_deeper(design, plan, error));
    const bool room = (!design->splits || parasde_rare_levels_create(
                                              &design->levels, &design->atlas, &design->wells,
                                              parasde_stop_count(ground->context->system.model)));
    design->lag = choose_lag(design);
    design->burst = ldexp(
        natural_burst(&ground->scales, fmin(ground->scales.lag, TUNED.lags_a_lag * design->lag)),
        design->decisions.doublings);
    if (design->wells.count > 1 && design->splits) cover_early_times(design);
    if (!design->leaps || design->burst >= end) design->burst = end, design->leaps = false;
    return parasde_comm_agree_on_room(ground->context->comm, room, "the coordinate", error);
}
