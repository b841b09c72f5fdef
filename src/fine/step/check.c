/* The fine members of a first level halve the steps. Where the model is not smooth, that may change
 * little of a large bias, so there they adapt, with much shorter steps. */
#include "fine/step/check.h"

#include <parasde/math.h>

#include "base/error.h"
#include "fine/step/survey.h"

enum { FIRST_STREAMS = 2 * PARASDE_MOST_LEVELS };

/* Of fine members that adapt: beside a scheme that adapts, and beside any other. */
enum { DEEP_HALVINGS = 2, GUIDED_HALVINGS = 1 };

#define TUNED parasde_step_tuning.check

/* Keeps the first `share` of the mesh's steps, as far as whole slices allow, or else as one shorter
 * slice. */
static void shorten(parasde_pilot *pilot, parasde_mesh *mesh, double share) {
    double left = fmax(1, floor(share * parasde_mesh_total_steps(mesh)));
    size_t count = 0, whole = 0;
    for (; count < mesh->count && left >= mesh->stretch[count].steps; count++) {
        left -= mesh->stretch[count].steps;
        if (parasde_stretch_ends_slice(mesh->stretch + count)) whole = count + 1;
    }
    pilot->slices = whole ? (int)mesh->stretch[whole - 1].slice + 1 : 1;
    mesh->count = whole ? whole : count + (left > 0);
    if (whole) return;
    parasde_stretch *last = mesh->stretch + mesh->count - 1;
    if (left > 0)
        *last = (parasde_stretch){
            0, last->begin, last->begin + (last->end - last->begin) * left / last->steps, left};
    const double end = last->end;
    for (parasde_stretch *stretch = mesh->stretch; stretch <= last; stretch++) {
        stretch->begin /= end;
        stretch->end /= end;
    }
    pilot->slice_length = mesh->slice_length *= end;
}

static void weigh(const parasde_level *level, const parasde_pilot *pilot, parasde_bias *bias) {
    const double order = parasde_highest_order(level, pilot);
    const bool guided = level->refinement.adapts && !pilot->chain.scheme->traits.adapts;
    const double whole = guided ? 1 : 1 / (1 - parasde_pow(2, -order * level->refinement.halvings));
    if (level->broke)
        *bias = (parasde_bias){
            .estimate = NAN, .bound = INFINITY, .order = order, .nonlinear = level->nonlinear};
    for (int moment = 0; moment < level->moments; moment++) {
        const parasde_difference *found = level->difference + moment;
        if (whole * found->least > TUNED.failing && whole * found->seen > bias->estimate)
            *bias = (parasde_bias){.estimate = whole * found->seen,
                                   .least = whole * found->least,
                                   .bound = whole * found->seen,
                                   .order = order,
                                   .moment = moment,
                                   .time = found->time};
    }
}

typedef struct {
    const parasde_pilot *pilot;
    parasde_mesh mesh;
    double work;      /* of a particle of the run */
    double most_work; /* of a level */
    int number;       /* of the next level's streams */
    parasde_check *check;
} inspection;

/* It takes that share of the run's work, where a pair costs as much as `cost` particles. */
static parasde_status run_level(inspection *all, parasde_refinement refinement, double share,
                                double cost, parasde_error *error) {
    parasde_pilot pilot = *all->pilot;
    parasde_check *check = all->check;
    const double most = /* pairs, through the whole time span */
        fmin(fmax(TUNED.least_work / all->work, TUNED.most_share * pilot.particles),
             all->most_work / all->work) /
        cost;
    const double pairs = fmin(fmin(pilot.particles, most),
                              fmax(share * pilot.particles, TUNED.spare_work / all->work) / cost);
    parasde_level level = parasde_plan_level(&pilot, all->number++, pairs);
    level.refinement = refinement;
    level.surveyed = !refinement.adapts;
    if (pairs < 1.5 * PARASDE_LANES) level.blocks = 1;
    parasde_status status =
        parasde_pilot_agree(&pilot, parasde_mesh_scale(&level.mesh, &all->mesh, 1), error);
    if (status == PARASDE_OK && most < PARASDE_LANES)
        shorten(&pilot, &level.mesh, most / PARASDE_LANES);
    if (status == PARASDE_OK) status = parasde_run_levels(&pilot, &level, 1, true, error);
    if (status == PARASDE_OK) {
        weigh(&level, &pilot, &check->bias);
        parasde_add_survey(&check->survey, &level.survey);
        check->survey.near_condition += level.takes && level.survey.states > 0;
        check->until = fmin(check->until, pilot.slices * pilot.slice_length);
        check->complete &= level.complete;
    }
    parasde_level_destroy(&level);
    return status;
}

static parasde_status run_levels(inspection *all, parasde_error *error) {
    const parasde_pilot *pilot = all->pilot;
    const parasde_scheme_traits *traits = &pilot->chain.scheme->traits;
    const parasde_survey *survey = &all->check->survey;
    if (traits->adapts)
        return run_level(all, (parasde_refinement){true, DEEP_HALVINGS},
                         TUNED.share + TUNED.deep_share, 1 + (1 << DEEP_HALVINGS), error);
    PARASDE_TRY(run_level(all, (parasde_refinement){false, 1}, TUNED.share, 3, error));
    if (all->check->bias.estimate != 0) return PARASDE_OK;
    if (traits->counts || survey->states == 0 || !parasde_is_irregular(survey, pilot) ||
        !parasde_scheme_fits(parasde_scheme_named("adaptive"), pilot->chain.system->variables))
        return PARASDE_OK;
    const parasde_pilot guide = parasde_pilot_with(pilot, "adaptive");
    const double cost = 1 + (2 << GUIDED_HALVINGS) * parasde_pilot_step_work(&guide) /
                                parasde_pilot_step_work(pilot);
    return run_level(all, (parasde_refinement){true, GUIDED_HALVINGS}, TUNED.deep_share, cost,
                     error);
}

parasde_status parasde_check_steps(const parasde_pilot *pilot, const parasde_mesh *mesh,
                                   double price, double most_work, int attempt,
                                   parasde_check *check, parasde_error *error) {
    const parasde_system *system = pilot->chain.system;
    *check = (parasde_check){.until = pilot->end, .complete = true};
    if (pilot->chain.scheme->advance_exactly ||
        parasde_scheme_obstacle(pilot->chain.scheme, system->model))
        return PARASDE_OK;
    inspection all = {.pilot = pilot,
                      .most_work = most_work,
                      .number = FIRST_STREAMS + 2 * attempt,
                      .check = check};
    parasde_status status = parasde_pilot_agree(
        pilot, parasde_mesh_land(&all.mesh, mesh, pilot->end, pilot->times, pilot->time_count),
        error);
    all.work = price * (system->variables + system->wieners) * parasde_mesh_total_steps(&all.mesh);
    if (status == PARASDE_OK) status = run_levels(&all, error);
    parasde_mesh_destroy(&all.mesh);
    return status;
}
