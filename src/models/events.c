/* Within a step a particle is taken along the straight line between its ends, from one touch of a
 * gap or one due firing to the next. A position on that line is a share of the step. */
#include "models/events.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "models/touches.h"

static const double SAME_SHARE = 1e-9;   /* touches this near are simultaneous */
static const double SAME_TIME = 0x1p-44; /* relative */

static const char *missing_part(const parasde_events *table) {
    if (table->gap_count < 1) return "gaps";
    if (table->stop_count > 0 && !table->stops) return "names for its stops";
    for (int s = 0; s < table->stop_count; s++)
        if (!table->stops[s]) return "name for a stop";
    if (table->event_count > 0 && !table->assign) return "function `assign`";
    if (!table->conditions && table->gap_count != table->stop_count + table->event_count)
        return "function `conditions`, and not one gap for each stop and event";
    for (int e = 0; e < table->event_count; e++) {
        const parasde_event_rule *event = &table->events[e];
        if (!event->name) return "name for an event";
        if (event->kept < 0 || event->waiting < 0) return "valid `kept` and `waiting`";
        if (event->kept > 0 && !table->keep) return "function `keep` for its kept values";
        if (event->waiting > 0 && !table->delay) return "function `delay` for its waiting firings";
    }
    return NULL;
}

parasde_status parasde_events_validate(const parasde_model *model, parasde_error *fault) {
    const parasde_events *table = parasde_model_events(model);
    if (!table) return PARASDE_OK;
    const char *missing = missing_part(table);
    if (missing)
        return PARASDE_FAIL(fault, PARASDE_BAD_INPUT, "its table of events has no %s", missing);
    const int hidden = parasde_memory_size(table), count = model->variable_count;
    bool fits = hidden < count;
    for (int v = count - hidden; fits && v < count; v++)
        fits = strchr(model->variables[v].name, '.') && model->variables[v].initial &&
               strcmp(model->variables[v].initial, "0") == 0;
    if (fits && table->stop_count > 0)
        fits = strcmp(model->variables[count - 2].name, "stop.number") == 0;
    if (fits) return PARASDE_OK;
    return PARASDE_FAIL(fault, PARASDE_BAD_INPUT,
                        "its stops and events need its last %d variables to be hidden ones, with "
                        "a '.' in their names, in the order that <parasde/events.h> gives",
                        hidden);
}

int parasde_hidden_variables(const parasde_model *model) {
    const parasde_events *table = parasde_model_events(model);
    return parasde_model_memory(model) + (table ? parasde_memory_size(table) : 0);
}

int parasde_seed_variable(const parasde_model *model) {
    if (!parasde_events_draw(model)) return -1;
    return model->variable_count - parasde_memory_size(model->events) - 1;
}

parasde_event_room *parasde_event_room_create(const parasde_system *system) {
    parasde_event_room *room = calloc(1, sizeof *room);
    if (!room) return NULL;
    const size_t variables = (size_t)system->variables;
    const size_t gaps = (size_t)parasde_model_events(system->model)->gap_count;
    room->touches = calloc(gaps, sizeof *room->touches);
    room->start = calloc(6 * variables + 5 * gaps, sizeof *room->start);
    room->no_normals = calloc(2 * gaps * PARASDE_LANES, sizeof *room->no_normals);
    if (!room->touches || !room->no_normals || !room->start ||
        !parasde_particle_create(&room->particle, system) ||
        !parasde_point_create(&room->point, system)) {
        parasde_event_room_destroy(room);
        return NULL;
    }
    room->end = room->start + variables;
    room->owed = room->end + variables;
    room->drift = room->owed + variables;
    room->kept = room->drift + variables;
    room->reached = room->kept + variables;
    room->first = room->reached + variables;
    room->last = room->first + gaps;
    room->variance = room->last + gaps;
    room->gap = room->variance + gaps;
    room->earlier = room->gap + gaps;
    return room;
}

void parasde_event_room_destroy(parasde_event_room *room) {
    if (!room) return;
    parasde_particle_destroy(&room->particle);
    parasde_point_destroy(&room->point);
    free(room->touches);
    free(room->no_normals);
    free(room->start);
    free(room);
}

void parasde_events_announce_with(parasde_event_room *room, parasde_announcer *announcer) {
    room->particle.announcer = announcer;
}

void parasde_events_map_lanes(parasde_event_room *room, const size_t *offset) {
    if (room->particle.announcer) room->particle.announcer->offset = offset;
}

static void read_lane(const parasde_particle *p, const double *state, int lane, double *z) {
    for (int v = 0; v < p->system->variables; v++) z[v] = state[v * PARASDE_LANES + lane];
}

static parasde_status write_lane(parasde_particle *p, double *state, int lane,
                                 parasde_error *error) {
    PARASDE_TRY(parasde_particle_memorise(p, error));
    for (int v = 0; v < p->system->variables; v++) state[v * PARASDE_LANES + lane] = p->z[v];
    return PARASDE_OK;
}

/* Brings the memory into line with the state, which has these gaps. */
static parasde_status settle(parasde_particle *p, const double *gap, parasde_error *error) {
    parasde_particle_take_signs(p, gap);
    PARASDE_TRY(parasde_particle_trigger(p, false, error));
    return parasde_particle_fire(p, error);
}

static bool is_finite(const parasde_particle *p, const double *z) {
    for (int v = 0; v < p->visible; v++)
        if (!isfinite(z[v])) return false;
    return true;
}

static parasde_status begin_lane(parasde_particle *p, double *state, int lane,
                                 parasde_error *error) {
    p->lane = lane;
    read_lane(p, state, lane, p->z);
    if (p->table->stop_count > 0 && p->z[p->system->variables - 2] != 0) return PARASDE_OK;
    if (!is_finite(p, p->z)) return PARASDE_OK;
    parasde_particle_recall(p);
    p->table->gaps(p->system->constant, p->time, p->z, p->gap);
    PARASDE_TRY(settle(p, p->gap, error));
    return write_lane(p, state, lane, error);
}

static parasde_status spoil(double *state, int lane) {
    state[lane] = NAN;
    return PARASDE_FAILED;
}

parasde_status parasde_events_begin(parasde_event_room *room, double t, double *state,
                                    uint64_t lanes, parasde_error *error) {
    parasde_status status = PARASDE_OK;
    room->particle.time = t;
    room->particle.slack = SAME_TIME * t;
    for (; lanes; lanes &= lanes - 1)
        if (begin_lane(&room->particle, state, __builtin_ctzll(lanes), error) != PARASDE_OK)
            status = spoil(state, __builtin_ctzll(lanes));
    return status;
}

static void find_holds(parasde_particle *p, double t, const double *z) {
    p->table->gaps(p->system->constant, t, z, p->gap);
    parasde_particle_take_signs(p, p->gap);
    parasde_particle_test(p);
}

bool parasde_events_catch(parasde_event_room *room, double t, double *state, int lane,
                          const double *next, parasde_error *error) {
    parasde_particle *p = &room->particle;
    const int stops = p->table->stop_count;
    read_lane(p, state, lane, p->z);
    parasde_particle_recall(p);
    find_holds(p, t, next);
    bool turns = false;
    for (int c = 0; c < stops + p->table->event_count; c++)
        turns |= p->holds[c] != 0 && (c < stops || !p->held[c - stops]);
    if (!turns) return false;
    for (int v = 0; v < p->visible; v++) state[v * PARASDE_LANES + lane] = next[v];
    if (parasde_events_begin(room, t, state, UINT64_C(1) << lane, error) != PARASDE_OK) return true;
    for (int v = 0, at = lane; v < p->visible; v++, at += PARASDE_LANES)
        state[at] = parasde_system_clip(p->system, v, state[at]);
    parasde_events_begin(room, t, state, UINT64_C(1) << lane, error);
    return true;
}

static bool is_at(const parasde_event_room *room, int g, double share) {
    return room->touches[g].share <= share + SAME_SHARE && !room->particle.is_moved[g];
}

/* The gaps that touch here are 0, then beyond it, and then back if they return. */
static parasde_status visit(parasde_event_room *room, double share, parasde_error *error) {
    parasde_particle *p = &room->particle;
    const int gaps = p->table->gap_count;
    parasde_touch *touches = room->touches;
    parasde_move_to_share(room, share);
    for (int g = 0; g < gaps; g++) {
        if (!is_at(room, g, share)) continue;
        if (touches[g].returns) parasde_lean_toward(room, g);
        p->sign[g] = touches[g].leaps ? touches[g].beyond : 0;
    }
    PARASDE_TRY(parasde_particle_trigger(p, false, error));
    const bool stopped_on_it = p->stop != 0;
    for (int g = 0; g < gaps; g++)
        if (is_at(room, g, share)) p->sign[g] = touches[g].beyond;
    PARASDE_TRY(parasde_particle_trigger(p, true, error));
    for (int g = 0; g < gaps; g++)
        if (is_at(room, g, share)) parasde_arrive(room, g, p->stop != 0 && !stopped_on_it);
    PARASDE_TRY(parasde_particle_fire(p, error));
    for (int g = 0; g < gaps; g++) {
        if (!is_at(room, g, share)) continue;
        if (touches[g].returns) p->sign[g] = -touches[g].beyond;
        touches[g].share = INFINITY;
    }
    PARASDE_TRY(parasde_particle_trigger(p, false, error));
    return parasde_particle_fire(p, error);
}

/* Of the next touch or due firing; more than 1 if the step has none left. */
static double next_share(const parasde_event_room *room) {
    const parasde_particle *p = &room->particle;
    const parasde_passage *step = room->step;
    const double due = parasde_particle_next_due(p);
    double share = due <= step->to ? fmax((due - step->from) / (step->to - step->from), 0) : 2;
    for (int g = 0; g < p->table->gap_count; g++)
        if (!p->is_moved[g]) share = fmin(share, room->touches[g].share);
    return share;
}

static const double *drift_here(parasde_event_room *room) {
    const parasde_particle *p = &room->particle;
    room->point.time = p->time;
    memcpy(room->point.z, p->z, (size_t)p->system->variables * sizeof(double));
    parasde_point_drift(&room->point);
    return room->point.drift;
}

/* Without noise the accuracy asked for is high, so the rest of the step is made up for: with the
 * new drift for a variable that was set, and with the drift's change for the others. */
static parasde_status visit_quietly(parasde_event_room *room, double share, parasde_error *error) {
    const parasde_particle *p = &room->particle;
    const double rest = (1 - share) * (room->step->to - room->step->from);
    parasde_move_to_share(room, share);
    memcpy(room->kept, p->z, (size_t)p->visible * sizeof(double));
    memcpy(room->drift, drift_here(room), (size_t)p->visible * sizeof(double));
    PARASDE_TRY(visit(room, share, error));
    const double *drift = drift_here(room);
    for (int v = 0; v < p->visible; v++) {
        const bool is_new =
            p->is_set[v] && (room->point.z[v] != room->kept[v] || room->owed[v] == 0);
        room->owed[v] =
            is_new ? rest * drift[v] : room->owed[v] + rest * (drift[v] - room->drift[v]);
    }
    return PARASDE_OK;
}

/* Unless the model is too stiff for such an Euler step, which is then left out. */
static void make_up(parasde_event_room *room) {
    parasde_particle *p = &room->particle;
    const size_t bytes = (size_t)p->visible * sizeof(double);
    double move = 0, change = 0;
    memcpy(room->drift, drift_here(room), bytes);
    memcpy(room->kept, p->z, bytes);
    for (int v = 0; v < p->visible; v++) {
        if (room->owed[v] == 0) continue;
        p->z[v] += room->owed[v];
        parasde_system_reflect(p->system, v, &p->z[v], 1);
        move += fabs(room->owed[v]);
    }
    const double *drift = drift_here(room);
    for (int v = 0; v < p->visible; v++) change += fabs(drift[v] - room->drift[v]);
    if (!(change * (room->step->to - room->step->from) <= move)) memcpy(p->z, room->kept, bytes);
}

/* A step's end errs late by some roundings, and yet t > 1 must not hold at the time 1. So a gap
 * that the time alone has just taken through 0 is put back there. True if one is. */
static bool gaps_at_end(parasde_event_room *room, const double *z, double *gap) {
    const parasde_events *table = room->particle.table;
    const parasde_passage *step = room->step;
    bool is_poised = false;
    table->gaps(step->constant, step->to, z, gap);
    if (!parasde_model_forcing(room->particle.system->model)) return false;
    table->gaps(step->constant, step->to * (1 - SAME_TIME), z, room->gap);
    table->gaps(step->constant, step->to * (1 - 1000 * SAME_TIME), z, room->earlier);
    for (int g = 0; g < table->gap_count; g++) {
        const bool is_smooth = 10 * fabs(gap[g] - room->gap[g]) < fabs(gap[g] - room->earlier[g]);
        const double sign = parasde_sign(gap[g]);
        if (!is_smooth || sign == parasde_sign(room->gap[g]) ||
            sign == parasde_sign(room->first[g]))
            continue;
        gap[g] = 0;
        is_poised = true;
    }
    return is_poised;
}

static parasde_status follow_lane(parasde_event_room *room, int lane, parasde_error *error) {
    parasde_particle *p = &room->particle;
    const parasde_events *table = p->table;
    const parasde_passage *step = room->step;
    p->lane = lane;
    read_lane(p, step->before, lane, room->start);
    read_lane(p, step->state, lane, room->end);
    if (!is_finite(p, room->end)) return PARASDE_OK; /* the caller finds it, and says why */
    memcpy(p->z, room->start, (size_t)p->system->variables * sizeof(double));
    parasde_particle_recall(p);
    table->gaps(step->constant, step->from, room->start, room->first);
    gaps_at_end(room, room->end, room->last);
    table->gap_variances(step->constant, step->from, room->start, room->variance);
    for (int g = 0; g < table->gap_count; g++) {
        p->sign[g] = parasde_sign(room->first[g]);
        room->touches[g] = parasde_find_touch(room, g, lane);
    }
    const bool is_quiet = p->system->wieners == 0;
    memset(room->owed, 0, (size_t)p->visible * sizeof(double));
    for (int visits = 0; !p->stop && next_share(room) <= 1; visits++) {
        if (visits > table->gap_count + 100000)
            return PARASDE_FAIL(error, PARASDE_FAILED,
                                "at the time %g events with tiny delays fire without end", p->time);
        const double share = next_share(room);
        PARASDE_TRY(is_quiet ? visit_quietly(room, share, error) : visit(room, share, error));
        if (share < 1 - SAME_SHARE &&
            (memchr(p->is_set, true, (size_t)p->visible) || isfinite(parasde_particle_next_due(p))))
            room->fired |= UINT64_C(1) << lane;
    }
    if (!p->stop) {
        parasde_move_to_share(room, 1);
        if (is_quiet) make_up(room);
        room->poised |= (uint64_t)gaps_at_end(room, p->z, room->last) << lane;
        PARASDE_TRY(settle(p, room->last, error));
    }
    return write_lane(p, step->state, lane, error);
}

uint64_t parasde_events_fired(const parasde_event_room *room) {
    return room->fired;
}

uint64_t parasde_events_poised(const parasde_event_room *room) {
    return room->poised;
}

void parasde_events_due(const parasde_event_room *room, const double *state, double *due) {
    const parasde_particle *p = &room->particle;
    const double *row = state + p->visible * PARASDE_LANES;
    for (int lane = 0; lane < PARASDE_LANES; lane++) due[lane] = INFINITY;
    for (int e = 0; e < p->table->event_count; e++) {
        const parasde_event_rule *event = &p->table->events[e];
        for (int i = 0; i < event->waiting; i++, row += (1 + event->kept) * PARASDE_LANES)
            for (int lane = 0; lane < PARASDE_LANES; lane++)
                due[lane] = ((row[lane] > 0) & (row[lane] < due[lane])) ? row[lane] : due[lane];
    }
}

static double slack_of(const parasde_passage *step) {
    return SAME_TIME * step->to + SAME_SHARE * (step->to - step->from);
}

/* Puts back what a step must not change, and returns the lanes in which something may happen. */
static uint64_t screen(parasde_event_room *room, parasde_isa isa, const parasde_passage *step) {
    parasde_particle *p = &room->particle;
    /* A scheme's stages may round even a variable that is at rest. */
    const ptrdiff_t hidden = (ptrdiff_t)p->visible * PARASDE_LANES;
    memcpy(step->state + hidden, step->before + hidden,
           (size_t)(p->system->variables - p->visible) * PARASDE_LANES * sizeof(double));
    p->slack = slack_of(step);
    uint64_t lanes = p->table->detect[isa](step);
    if (!p->table->delay) return lanes;
    double due[PARASDE_LANES];
    parasde_events_due(room, step->before, due);
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        lanes |= (uint64_t)(due[lane] <= step->to + p->slack) << lane;
    return lanes;
}

parasde_status parasde_events_follow(parasde_event_room *room, parasde_isa isa,
                                     const parasde_passage *step, uint64_t lanes,
                                     parasde_error *error) {
    parasde_status status = PARASDE_OK;
    room->step = step;
    room->fired = room->poised = 0;
    for (lanes &= screen(room, isa, step); lanes; lanes &= lanes - 1)
        if (follow_lane(room, __builtin_ctzll(lanes), error) != PARASDE_OK)
            status = spoil(step->state, __builtin_ctzll(lanes));
    return status;
}

/* Whether a gap is on one side at both ends of the step, and yet not at the walls that it met. */
static bool is_hidden_by_wall(parasde_event_room *room, const double *pushed, int lane) {
    const parasde_particle *p = &room->particle;
    const parasde_passage *step = room->step;
    bool is_pushed = false;
    for (int v = 0; v < p->visible; v++) is_pushed |= pushed[v * PARASDE_LANES + lane] != 0;
    if (!is_pushed) return false;
    read_lane(p, step->before, lane, room->start);
    read_lane(p, step->state, lane, room->end);
    p->table->gaps(step->constant, step->from, room->start, room->first);
    p->table->gaps(step->constant, step->to, room->end, room->last);
    for (int v = 0; v < p->visible; v++) {
        const parasde_variable *variable = &p->system->model->variables[v];
        const double push = pushed[v * PARASDE_LANES + lane];
        if (push != 0) room->end[v] = push > 0 ? variable->lower : variable->upper;
    }
    p->table->gaps(step->constant, step->to, room->end, room->gap);
    for (int g = 0; g < p->table->gap_count; g++) {
        const double side = parasde_sign(room->first[g]);
        if (side != 0 && parasde_sign(room->last[g]) == side && parasde_sign(room->gap[g]) != side)
            return true;
    }
    return false;
}

/* Such a particle goes to its end's mirror image, beyond the wall. Returns the lanes that have. */
static uint64_t pass_walls(parasde_event_room *room, const double *pushed, uint64_t lanes) {
    uint64_t beyond = 0;
    for (; pushed && lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        if (!is_hidden_by_wall(room, pushed, lane)) continue;
        beyond |= UINT64_C(1) << lane;
        for (int v = 0, at = lane; v < room->particle.visible; v++, at += PARASDE_LANES)
            if (pushed[at] != 0) room->step->state[at] = 2 * room->end[v] - room->step->state[at];
    }
    return beyond;
}

/* It comes back once its events have been followed, with that status. */
static parasde_status come_back(parasde_event_room *room, const double *pushed, uint64_t beyond,
                                parasde_status status, parasde_error *error) {
    const parasde_particle *p = &room->particle;
    const parasde_passage *step = room->step;
    if (!beyond) return status;
    for (uint64_t left = beyond; left; left &= left - 1)
        for (int v = 0, at = __builtin_ctzll(left); v < p->visible; v++, at += PARASDE_LANES)
            if (pushed[at] != 0) parasde_system_reflect(p->system, v, &step->state[at], 1);
    const parasde_status settled = parasde_events_begin(room, step->to, step->state, beyond, error);
    return status != PARASDE_OK ? status : settled;
}

parasde_status parasde_events_follow_at_walls(parasde_event_room *room, parasde_isa isa,
                                              const parasde_passage *step, const double *pushed,
                                              uint64_t lanes, parasde_error *error) {
    room->step = step;
    const uint64_t beyond = pass_walls(room, pushed, lanes);
    return come_back(room, pushed, beyond, parasde_events_follow(room, isa, step, lanes, error),
                     error);
}

parasde_status parasde_events_follow_one(parasde_event_room *room, const parasde_passage *step,
                                         const double *pushed, int lane, parasde_error *error) {
    room->arrives = true;
    room->step = step;
    room->fired = room->poised = 0;
    room->particle.slack = slack_of(step);
    const uint64_t beyond = pass_walls(room, pushed, UINT64_C(1) << lane);
    const bool followed = follow_lane(room, lane, error) == PARASDE_OK;
    return come_back(room, pushed, beyond, followed ? PARASDE_OK : spoil(step->state, lane), error);
}

parasde_status parasde_events_land(parasde_event_room *room, parasde_isa isa,
                                   const parasde_passage *step, uint64_t lanes,
                                   parasde_error *error) {
    parasde_passage bridgeless = *step;
    bridgeless.normal = room->no_normals;
    return parasde_events_begin(room, step->to, step->state, lanes & screen(room, isa, &bridgeless),
                                error);
}

parasde_status parasde_events_leave(parasde_event_room *room, parasde_isa isa, double t,
                                    double *state, double *copy, uint64_t lanes,
                                    parasde_error *error) {
    const parasde_system *system = room->particle.system;
    if (!lanes || !parasde_model_forcing(system->model)) return PARASDE_OK;
    memcpy(copy, state, (size_t)system->variables * PARASDE_LANES * sizeof *copy);
    const parasde_passage instant = {.constant = system->constant,
                                     .from = t * (1 - 2 * SAME_TIME),
                                     .to = t,
                                     .before = copy,
                                     .state = state};
    return parasde_events_land(room, isa, &instant, lanes, error);
}
