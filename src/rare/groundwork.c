#include "rare/groundwork.h"

#include <stdlib.h>

#include "method/pilot.h"
#include "rare/prompting.h"

/* The pilots' streams lie beyond any family's. */
static const uint64_t FIRST_KEY = UINT64_C(1) << 62;

static parasde_status read_initial(parasde_groundwork *ground, parasde_error *error) {
    const parasde_context *context = ground->context;
    const parasde_problem *problem = context->problem;
    ground->initial.distributions = problem->initial;
    if (!problem->read_initial) return PARASDE_OK;
    if (!parasde_ensemble_create(&ground->initial.particles, problem->particles,
                                 context->system.variables))
        return PARASDE_NO_MEMORY(error,
                                 "the initial particles, which splitting needs on every rank");
    return parasde_initial_particles(context, 0, &ground->initial.particles, error);
}

static parasde_status prefer_plain_steps(parasde_groundwork *ground, parasde_error *error);

static bool find_creep(parasde_groundwork *ground) {
    const parasde_ensemble *settled = &ground->settled.particles;
    return parasde_variables_creep(ground->context->fine,
                                   settled->count ? settled : &ground->context->sample,
                                   ground->scales.drifts, ground->scales.tried, &ground->creeps);
}

parasde_status parasde_lay_groundwork(parasde_groundwork *ground, parasde_context *context,
                                      bool patient, parasde_error *error) {
    const size_t quantities = (size_t)parasde_quantity_count(context->system.model);
    *ground = (parasde_groundwork){.context = context,
                                   .patient = patient || !parasde_has_target(context->problem),
                                   .key = FIRST_KEY,
                                   .scales = {.centre = calloc(3 * quantities, sizeof(double)),
                                              .drifts = calloc(quantities, sizeof(bool))}};
    if (ground->scales.centre) ground->scales.start_range = ground->scales.centre + quantities;
    const bool room = ground->scales.centre && ground->scales.drifts &&
                      parasde_find_target(context, &ground->target);
    PARASDE_TRY(parasde_comm_agree(
        context->comm, room ? read_initial(ground, error) : PARASDE_NO_MEMORY(error, "the target"),
        error));
    PARASDE_TRY(parasde_find_scales(
        ground, context->problem->steady ? INFINITY : context->problem->end, error));
    PARASDE_TRY(parasde_comm_agree_on_room(context->comm, find_creep(ground), "a state", error));
    PARASDE_TRY(prefer_plain_steps(ground, error));
    ground->first_key = ground->key;
    return PARASDE_OK;
}

void parasde_groundwork_destroy(parasde_groundwork *ground) {
    parasde_ensemble_destroy(&ground->initial.particles);
    parasde_ensemble_destroy(&ground->settled.particles);
    parasde_mesh_destroy(&ground->stepping.mesh);
    free(ground->scales.centre);
    free(ground->scales.drifts);
    *ground = (parasde_groundwork){0};
}

/* The shortest in the later half. A layer is left to the chain, so the steps for it do not count.
 */
static double late_step(const parasde_settled_steps *settled) {
    const parasde_mesh *mesh = &settled->mesh;
    double step = INFINITY, longest = 0;
    for (const parasde_stretch *s = mesh->stretch; s < mesh->stretch + mesh->count; s++) {
        if (2 * s->slice < PARASDE_STEP_SLICES) continue;
        longest = fmax(longest, parasde_stretch_step(mesh, s));
        if (settled->layered && !parasde_stretch_ends_slice(s)) continue;
        step = fmin(step, longest);
        longest = 0;
    }
    return step;
}

bool parasde_absorbs(const parasde_groundwork *ground) {
    const parasde_system *system = &ground->context->system;
    for (int v = 0; system->wieners && v < system->variables; v++) {
        const parasde_bounds rules = parasde_model_rules(system->model, v);
        if (rules.at_lower == PARASDE_ABSORB || rules.at_upper == PARASDE_ABSORB) return true;
    }
    return false;
}

/* A bias in a rare quantity's exponent needs a higher order than Euler's. */
static const parasde_scheme *fit_for_tails(const parasde_scheme *scheme) {
    return scheme == parasde_scheme_numbered(0) ? parasde_scheme_named("order2") : scheme;
}

parasde_status parasde_choose_stepping(parasde_groundwork *ground, double duration,
                                       double particles, parasde_settled_steps *settled,
                                       parasde_error *error) {
    parasde_context *context = ground->context;
    const parasde_problem *problem = context->problem;
    const parasde_scheme *given =
        problem->scheme ? parasde_scheme_numbered(problem->scheme - 1) : NULL;
    const bool splits = parasde_has_target(problem);
    *settled = (parasde_settled_steps){.scheme = given ? given : parasde_scheme_named("order2"),
                                       .courant = problem->courant};
    const parasde_time_span span = {
        .end = duration,
        .slices = PARASDE_STEP_SLICES,
        .particles = particles,
        .steps = isnan(problem->step)
                     ? 0
                     : (int64_t)ceil(duration / PARASDE_STEP_SLICES / problem->step)};
    if (isnan(problem->step) || (!splits && particles >= (double)problem->particles))
        PARASDE_TRY(parasde_run_step_pilot(context, &span, settled, error));
    parasde_mesh_destroy(&ground->stepping.mesh);
    ground->stepping = (parasde_stepping){
        .scheme = given || !splits ? settled->scheme : fit_for_tails(settled->scheme),
        .courant = settled->courant,
        .mesh = settled->mesh,
        .price = settled->price,
        .late_step = isnan(problem->step) ? late_step(settled) : problem->step};
    settled->mesh = (parasde_mesh){0};
    if (parasde_traits_of(ground->stepping.scheme)->exact && !ground->scales.forced)
        parasde_mesh_destroy(&ground->stepping.mesh);
    return PARASDE_OK;
}

/* The pilot takes the adaptive scheme as soon as its longest steps reach a stop. Families take far
 * shorter ones, and turn to that scheme by themselves where they meet hard places. */
static parasde_status prefer_plain_steps(parasde_groundwork *ground, parasde_error *error) {
    parasde_context *context = ground->context;
    parasde_stepping *stepping = &ground->stepping;
    if (context->problem->scheme || !parasde_has_target(context->problem) ||
        parasde_absorbs(ground) || !isnan(context->problem->step) ||
        !parasde_traits_of(stepping->scheme)->adapts)
        return PARASDE_OK;
    const parasde_time_span span = {.end = ground->scales.tried,
                                    .slices = PARASDE_STEP_SLICES,
                                    .particles = parasde_rare_tuning.scales.step_particles,
                                    .scheme = parasde_scheme_named("order2")};
    parasde_settled_steps plain = {0};
    const parasde_status status = parasde_run_step_pilot(context, &span, &plain, error);

    if (status == PARASDE_OK && !*plain.warning.message &&
        plain.price < parasde_rare_tuning.scales.adaptive_price * stepping->price) {
        parasde_mesh_destroy(&stepping->mesh);
        *stepping = (parasde_stepping){span.scheme, NAN,  plain.mesh, late_step(&plain),
                                       plain.price, NULL, {0, 0}};
    } else {
        parasde_mesh_destroy(&plain.mesh);
    }
    return status == PARASDE_FAILED ? PARASDE_OK : status;
}

typedef struct {
    parasde_context *run;
    const parasde_course *course;
    parasde_family *family;
    parasde_at_pause *call;
    void *context;
    int pauses;
} piloting;

static bool pause_or_halt(void *context, int pause) {
    piloting *p = context;
    p->pauses = pause;
    parasde_weigh_prompts(p->family, p->course, pause);
    return !parasde_halted(p->run) && p->call(p->context, pause);
}

parasde_status parasde_run_pilot(parasde_groundwork *ground, const parasde_course *course,
                                 parasde_family *family, parasde_at_pause *call, void *context,
                                 parasde_error *error) {
    const size_t count = family->ensemble.count;
    parasde_fine *fine = parasde_fine_create(&course->chain, 1);
    piloting p = {ground->context, course, family, call, context, 0};
    const parasde_origin *origin =
        ground->settled.particles.count ? &ground->settled : &ground->initial;
    bool room = fine && parasde_family_start(family, fine, origin, ground->key);
    if (room) parasde_fine_listen(fine, ground->listener);
    if (room && family->reserved) parasde_fine_prompt(fine, &family->order);
    if (room && call(context, -1))
        room = parasde_run_course(course, fine, &family->ensemble, ground->key + count,
                                  pause_or_halt, &p, NULL)
                   .end != PARASDE_FINE_NO_MEMORY;
    parasde_fine_destroy(fine);
    ground->key += 2 * count;
    ground->work += (double)count * (double)course->pause[p.pauses].step;
    return parasde_rejoin(ground->context,
                          room ? PARASDE_OK : PARASDE_NO_MEMORY(error, "a pilot run"), error);
}
