/* The step controller first gives each scheme a mesh. Levels on ever finer meshes of those
 * proportions follow, until Richardson's law vouches for one. At any time a scheme has a price:
 * what a run with it would cost, as far as is known. The work always goes to the cheapest, so a
 * hopeless scheme gets little. What a scheme finds doesn't depend on the others.
 *
 * The adaptive scheme is dearer than the explicit ones for each step, so it enters only where their
 * levels meet hard places. Where those are singular, it takes the explicit ones' place. */
#include "fine/step/choose.h"

#include <stdlib.h>

#include "base/error.h"
#include "fine/step/controller.h"
#include "fine/step/regime.h"
#include "fine/step/survey.h"
#include "fine/step/transit.h"

#define TUNED parasde_step_tuning.choice

typedef struct {
    parasde_pilot pilot;
    parasde_controller *controller;
    parasde_richardson table;
    double cost;     /* of a step of the mesh */
    double foreseen; /* steps that a stiff linear part will take, at the least */
    /* Factors beyond the controller's steps: of the run as now foreseen, and of the last level. */
    double factor, level;
    double least_factor; /* 0 until a level is sound */
    int sound, breaks;   /* levels in a row */
    bool implicit, done, given_up, retired;
} candidate;

static double price(const candidate *c) {
    const parasde_mesh *mesh = parasde_controller_mesh(c->controller);
    const double steps = mesh ? parasde_mesh_total_steps(mesh)
                              : fmax(parasde_controller_steps(c->controller), c->foreseen);
    if (c->retired) return INFINITY;
    if (!c->given_up) return c->cost * steps * c->factor;
    if (c->sound) return c->cost * steps * fmax(c->factor, TUNED.slow_limit);
    return c->implicit
               ? INFINITY
               : TUNED.least_broken_price + c->cost * steps * c->factor * TUNED.break_penalty;
}

static double least_margin(const candidate *c) {
    return c->pilot.chain.scheme->traits.adapts ? 1 : TUNED.margin;
}

static double courant_at(const candidate *c, double factor) {
    return c->pilot.chain.scheme->traits.adapts
               ? fmax(TUNED.courant / factor, PARASDE_LEAST_COURANT)
               : NAN;
}

/* An explicit scheme's mesh is stable, so breaks of the fine members point to the model. An
 * implicit scheme's steps may just have no solution. */
static void weigh_break(candidate *c, const parasde_level *level) {
    c->breaks = level->fine_broke ? c->breaks + 1 : 0;
    c->sound = 0;
    c->given_up = c->breaks == (c->implicit ? TUNED.most_implicit_breaks : TUNED.most_breaks);
    c->factor = c->given_up ? 2 * c->level : 2 * c->level * TUNED.margin;
}

/* An error beyond the quantity's whole size follows no law. The controller's steps are at the edge
 * of stability, and half of them may be right. */
static bool is_wild(const candidate *c, const parasde_level *level) {
    const double unit = parasde_pilot_paths(&c->pilot) > 1 ? 1 / sqrt(c->pilot.particles) : 0;
    for (int moment = 0; moment < level->moments; moment++)
        if (level->difference[moment].bound * fmax(unit, c->pilot.accuracy) > 1) return true;
    return false;
}

static void weigh_level(candidate *c, const parasde_level *level, const parasde_mesh *mesh) {
    const parasde_scheme_traits *traits = &c->pilot.chain.scheme->traits;
    /* The adaptive scheme's errors come from rare steps, such as across a pole. A level that has
     * none says nothing of longer steps. */
    if (c->sound++ == 0 || traits->adapts) c->least_factor = least_margin(c) * c->level;
    const double resolving =
        parasde_meets_hard_places(&level->survey, &c->pilot)
            ? c->level / level->surveyed * fmin(level->survey.hardest, TUNED.most_hardness)
            : 0;
    c->breaks = 0;
    c->cost = parasde_pilot_needs(&c->pilot).cost * level->tries;
    const double steps = parasde_richardson_steps(&c->table, &c->pilot, TUNED.target, false);
    const double order = parasde_richardson_bias(&c->table, &c->pilot, steps).order;
    c->factor = fmax(steps / parasde_mesh_total_steps(mesh), fmax(c->least_factor, resolving));
    /* One level can't tell the order, so it vouches for nothing finer than its own fine members. */
    c->done = c->factor <= (c->sound > 1 ? TUNED.reach : 2) * c->level;
    /* Without noise a level is one path, and cheap. */
    const int patience = parasde_pilot_paths(&c->pilot) == SIZE_MAX ? 2 : 4;
    const bool slow = order < TUNED.slow_order || traits->adapts;
    c->given_up =
        !c->done && c->sound > patience && c->factor > (slow ? TUNED.slow_limit : TUNED.limit);
    if (c->given_up) c->factor = 2 * c->level;
    c->factor = fmin(c->factor, TUNED.limit);
    if (c->sound == 1 && is_wild(c, level))
        c->factor = fmin(c->factor, 2 * c->level * TUNED.margin);
}

/* An implicit step that fails is dear, so two blocks go first until a level has been sound. */
static parasde_status run_level(const candidate *c, parasde_level *level, parasde_error *error) {
    const parasde_level planned = *level;
    if (c->implicit && !c->sound && planned.blocks > 2) {
        level->blocks = 2;
        PARASDE_TRY(parasde_run_levels(&c->pilot, level, 1, false, error));
        if (level->broke) return PARASDE_OK;
        free(level->difference);
        *level = planned;
    }
    return parasde_run_levels(&c->pilot, level, 1, parasde_pilot_paths(&c->pilot) == 1, error);
}

static parasde_status refine(candidate *c, const parasde_mesh *mesh, parasde_error *error) {
    c->level = c->table.count == 0 ? 1
                                   : fmin(fmax(ceil(c->factor / (2 * TUNED.reach)), 2 * c->level),
                                          TUNED.leap * c->level);
    const bool decisive = c->sound > 0 && c->factor <= 2 * TUNED.reach * c->level;
    const double pairs = (decisive ? TUNED.share : TUNED.first_share) * c->pilot.particles *
                         fmax(1, fmin(c->factor / c->level, TUNED.reach)) / 3;
    parasde_level *level = parasde_richardson_add(&c->table, &c->pilot, pairs);
    level->courant = courant_at(c, c->level);
    level->surveyed = parasde_pilot_paths(&c->pilot) > 1 ? parasde_step_tuning.survey.foreseen : 0;
    PARASDE_TRY(
        parasde_pilot_agree(&c->pilot, parasde_mesh_scale(&level->mesh, mesh, c->level), error));
    PARASDE_TRY(run_level(c, level, error));
    if (level->broke)
        weigh_break(c, level);
    else
        weigh_level(c, level, mesh);
    if (!c->done && c->level >= TUNED.limit) c->given_up = true;
    c->done |= c->given_up;
    return PARASDE_OK;
}

static bool enter(candidate *c, const parasde_pilot *pilot, const parasde_scheme *scheme) {
    c->pilot = *pilot;
    c->pilot.chain.scheme = scheme;

    c->cost = parasde_pilot_needs(&c->pilot).cost;
    c->implicit = parasde_pilot_is_implicit(&c->pilot);
    if (parasde_scheme_suits(parasde_scheme_named("semilinear"), pilot->chain.system, pilot->end))
        c->foreseen = pilot->chain.system->linear.rate * pilot->end /
                      (TUNED.margin * parasde_pilot_needs(&c->pilot).stable_step);
    c->factor = least_margin(c);
    c->controller = parasde_controller_create(&c->pilot);
    return c->controller != NULL;
}

typedef struct {
    const parasde_pilot *pilot;
    candidate *candidates;
    int count, plain; /* the second without the adaptive scheme, which comes last */
    bool may_adapt;
} field;

/* A first level may break down for a few particles that a finer one serves, unless it has leapt
 * over what would have stopped or reset them. */
static bool is_hopeless(const candidate *c, const parasde_level *level) {
    if (level->broke) return c->breaks > 0 && parasde_model_events(c->pilot.chain.system->model);
    parasde_survey survey = level->survey;
    survey.near_condition += level->takes;
    return parasde_needs_adapting(&survey, &c->pilot);
}

/* Away from surfaces and jumps. */
static int smooth_order(const candidate *c) {
    const parasde_vector_system vector =
        parasde_vector_system_of(c->pilot.chain.system, PARASDE_PORTABLE);
    return c->pilot.chain.scheme->needs(&vector).order;
}

/* Euler's long steps pump energy into an oscillation, and so may drive particles to a surface that
 * they never reach. If that is all that its level has met, a scheme of higher order decides. */
static bool defers(const field *f, const candidate *c, const parasde_level *level) {
    parasde_survey elsewhere = level->survey;
    elsewhere.near_condition = 0;
    if (level->broke || parasde_needs_adapting(&elsewhere, &c->pilot)) return false;
    for (const candidate *other = f->candidates; other < f->candidates + f->plain; other++)
        if (!other->implicit && !other->retired && !other->given_up &&
            smooth_order(other) > smooth_order(c))
            return true;
    return false;
}

/* After a level of `c`. An implicit scheme outlasts the explicit ones only in a model so stiff that
 * it beats them even at their best. */
static parasde_status consider_adapting(field *f, candidate *c, parasde_error *error) {
    const parasde_level *level = c->table.level + c->table.count - 1;
    if (!f->may_adapt || c->implicit || c->pilot.chain.scheme->traits.adapts) return PARASDE_OK;
    const bool hopeless = is_hopeless(c, level);
    if (hopeless && defers(f, c, level)) {
        c->retired = true;
        return PARASDE_OK;
    }
    const double best =
        c->cost * parasde_mesh_total_steps(parasde_controller_mesh(c->controller)) * TUNED.margin;
    for (candidate *other = f->candidates; hopeless && other < f->candidates + f->plain; other++)
        other->retired = !other->implicit || price(other) > best;
    if (f->count > f->plain ||
        !(hopeless || parasde_meets_hard_places(&level->survey, &c->pilot) || c->breaks > 1))
        return PARASDE_OK;
    return parasde_pilot_agree(
        f->pilot, enter(f->candidates + f->count++, f->pilot, parasde_scheme_named("adaptive")),
        error);
}

/* A price from the first two levels may be far too high. So before a scheme that has been given up
 * wins, each explicit one that has some prospect gets a third. */
static candidate *next_in_turn(const field *f, candidate *cheapest) {
    for (candidate *c = f->candidates; cheapest->given_up && c < f->candidates + f->plain; c++)
        if (!c->done && !c->retired && !c->implicit && c->sound > 0 && c->sound < 3 &&
            parasde_pilot_paths(f->pilot) > 1)
            return c;
    return cheapest;
}

static parasde_status race(field *f, double ceiling, candidate **winner, parasde_error *error) {
    for (;;) {
        candidate *best = f->candidates;
        double second = ceiling;
        for (candidate *c = best + 1; c < f->candidates + f->count; c++) {
            second = fmin(second, fmax(price(best), price(c)));
            if (price(c) < price(best)) best = c;
        }
        *winner = price(best) > ceiling ? NULL : best;
        best = next_in_turn(f, best);
        if (!*winner || best->done) return PARASDE_OK;
        const parasde_mesh *mesh = parasde_controller_mesh(best->controller);
        PARASDE_TRY(mesh ? refine(best, mesh, error)
                         : parasde_controller_advance(best->controller,
                                                      1.25 * second / (best->cost * best->factor),
                                                      error));
        if (mesh) PARASDE_TRY(consider_adapting(f, best, error));
    }
}

/* Without a forcing, the Courant number keeps the adaptive scheme's errors small by itself. Its
 * mesh need then only be fine beside the time span, and mend the errors that were seen. */
static double mesh_factor(const candidate *c, double steps) {
    if (!c->pilot.chain.scheme->traits.adapts || !c->sound || parasde_pilot_is_split(&c->pilot) ||
        parasde_is_forced(c->pilot.chain.system, c->pilot.sample, c->pilot.end))
        return c->factor;
    const double seen = parasde_richardson_steps(&c->table, &c->pilot, TUNED.target, true);
    return fmin(c->factor,
                fmax(1, fmax(seen, TUNED.steps_in_span / courant_at(c, c->factor)) / steps));
}

/* A single path runs on a level's mesh in a third of the level's time, and the level has compared
 * all its output times. So if that mesh will do, a coarser one is not worth its check. */
static bool last_level_is_check(const candidate *c) {
    return parasde_pilot_paths(&c->pilot) == 1 && c->sound && !c->given_up &&
           !c->pilot.chain.scheme->traits.adapts && c->factor <= c->level &&
           c->table.level[c->table.count - 1].complete;
}

static parasde_status settle(candidate *winner, parasde_choice *choice, parasde_error *error) {
    choice->checked = last_level_is_check(winner);
    if (choice->checked) winner->factor = winner->level;
    const parasde_mesh *mesh = parasde_controller_mesh(winner->controller);
    const double coarsest = parasde_mesh_total_steps(mesh), factor = mesh_factor(winner, coarsest);
    bool made = parasde_mesh_scale(&choice->mesh, mesh, factor);
    const double steps = fmax(parasde_mesh_total_steps(&choice->mesh), coarsest * winner->factor);
    choice->scheme = winner->pilot.chain.scheme;
    choice->courant = courant_at(winner, winner->factor);
    const double relaxation = parasde_controller_relaxation_rate(winner->controller),
                 layer = parasde_controller_layer_rate(winner->controller);
    choice->layered = layer > 0 && relaxation == 0;
    made = made && parasde_resolve_transit(&winner->pilot, fmax(relaxation, layer), &choice->mesh);
    choice->price = winner->cost * fmax(steps, parasde_mesh_total_steps(&choice->mesh));
    choice->bias = parasde_richardson_bias(&winner->table, &winner->pilot, steps);
    return parasde_pilot_agree(&winner->pilot, made, error);
}

bool parasde_may_adapt(const parasde_pilot *pilot) {
    return !pilot->chain.scheme && parasde_pilot_paths(pilot) > 1 &&
           parasde_scheme_fits(parasde_scheme_named("adaptive"), pilot->chain.system->variables);
}

parasde_status parasde_race_schemes(const parasde_pilot *pilot, bool may_adapt, double ceiling,
                                    parasde_choice *choice, parasde_error *error) {
    int schemes = 1;
    while (parasde_schemes[schemes]) schemes++;
    candidate *const candidates = calloc((size_t)schemes, sizeof *candidates);
    field f = {pilot, candidates, 0, 0, may_adapt && parasde_may_adapt(pilot)};
    candidate *winner = NULL;
    bool made = f.candidates != NULL;
    for (int i = 0; made && i < schemes; i++) {
        const parasde_scheme *scheme = parasde_schemes[i];
        if (pilot->chain.scheme ? scheme == pilot->chain.scheme
                                : !scheme->traits.counts && !scheme->traits.adapts &&
                                      parasde_scheme_suits(scheme, pilot->chain.system, pilot->end))
            made = enter(&f.candidates[f.count++], pilot, scheme);
    }
    f.plain = f.count;
    *choice = (parasde_choice){.courant = NAN};
    parasde_status status = parasde_pilot_agree(pilot, made, error);
    if (made && f.count > 0 && status == PARASDE_OK) status = race(&f, ceiling, &winner, error);
    if (winner && status == PARASDE_OK) status = settle(winner, choice, error);
    for (int i = 0; i < f.count; i++) {
        parasde_controller_destroy(f.candidates[i].controller);
        parasde_richardson_destroy(&f.candidates[i].table);
    }
    free(candidates);
    return status;
}

parasde_status parasde_choose_steps(const parasde_pilot *pilot, parasde_choice *choice,
                                    parasde_error *error) {
    const parasde_scheme *scheme = pilot->chain.scheme;
    if (scheme ? scheme->advance_exactly != NULL
               : !pilot->continuous && !parasde_network_obstacle(pilot->chain.system->model))
        return parasde_choose_regime(pilot, choice, error);
    return parasde_race_schemes(pilot, true, INFINITY, choice, error);
}
