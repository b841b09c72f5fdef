#include "models/touches.h"

#include <string.h>

enum { BISECTIONS = 44 };

static const double NEAR_ZERO = 1e-9; /* as a share of a gap's move over the step */

/* A periodic variable goes the short way round. */
static double between(const parasde_system *system, int v, double a, double b, double share) {
    if (parasde_model_rules(system->model, v).at_lower != PARASDE_PERIODIC)
        return a + share * (b - a);
    const parasde_variable *variable = &system->model->variables[v];
    const double move = remainder(b - a, variable->upper - variable->lower);
    return parasde_wrap(a + share * move, variable->lower, variable->upper);
}

void parasde_move_to_share(parasde_event_room *room, double share) {
    parasde_particle *p = &room->particle;
    const parasde_passage *step = room->step;
    p->time = share < 1 ? step->from + share * (step->to - step->from) : step->to;
    for (int v = 0; v < p->visible; v++) {
        if (p->is_set[v]) continue;
        p->z[v] =
            share < 1 ? between(p->system, v, room->start[v], room->end[v], share) : room->end[v];
    }
}

static double gap_here(parasde_event_room *room, int g) {
    const parasde_particle *p = &room->particle;
    p->table->gaps(p->system->constant, p->time, p->z, room->gap);
    return room->gap[g];
}

/* For a gap whose ends differ in sign. Trials of the secant and the middle alternate, so that a
 * straight gap takes one and a leap is found too. */
static parasde_touch find_crossing(parasde_event_room *room, int g) {
    double low = 0, high = 1, at_low = room->first[g], at_high = room->last[g];
    const double small = NEAR_ZERO * fabs(at_high - at_low), beyond = parasde_sign(at_high);
    if (at_low == 0 || at_high == 0)
        return (parasde_touch){.share = at_low == 0 ? 0 : 1, .beyond = beyond};
    for (int trial = 0; trial < 2 * BISECTIONS; trial++) {
        const double secant = at_low / (at_low - at_high);
        const double share = low + (high - low) * (trial % 2 || isnan(secant) ? 0.5 : secant);
        parasde_move_to_share(room, share);
        const double gap = gap_here(room, g);
        if (fabs(gap) <= small) return (parasde_touch){.share = share, .beyond = beyond};
        if (parasde_sign(gap) == beyond)
            high = share, at_high = gap;
        else
            low = share, at_low = gap;
    }
    return (parasde_touch){.share = high, .beyond = beyond, .leaps = true};
}

parasde_touch parasde_find_touch(parasde_event_room *room, int g, int lane) {
    const parasde_passage *step = room->step;
    const double first = room->first[g], last = room->last[g];
    if (parasde_sign(first) != parasde_sign(last)) return find_crossing(room, g);
    if (g >= room->particle.table->noisy_count || parasde_sign(first) == 0 ||
        isinf(room->variance[g]))
        return (parasde_touch){.share = INFINITY};
    const float *pair = step->normal + 2 * g * PARASDE_LANES + lane;
    if (!parasde_bridge_reaches(first, last, room->variance[g] * (step->to - step->from), pair[0],
                                pair[PARASDE_LANES]))
        return (parasde_touch){.share = INFINITY};
    return (parasde_touch){first / (first + last), -parasde_sign(first), .returns = true};
}

/* To where the bridge is on average, given that the gap is 0. Each variable moves by its covariance
 * with the gap, which is its noise for increments in proportion to the gap's own slopes. */
void parasde_lean_toward(parasde_event_room *room, int g) {
    parasde_particle *p = &room->particle;
    parasde_point *point = &room->point;
    const parasde_system *system = p->system;
    const double sd = sqrt(room->variance[g]), distance = -gap_here(room, g) / sd;
    point->time = room->step->from;
    memcpy(point->z, room->start, (size_t)system->variables * sizeof(double));
    p->table->gap_noise(system->constant, point->time, point->z, g, point->dw);
    for (int w = 0; w < system->wieners; w++) point->dw[w] /= sd;
    parasde_point_drift(point);
    for (int w = 0; w < system->wieners; w++) point->dw[w] = 0;
    for (int v = 0; v < p->visible; v++) {
        if (p->is_set[v] || point->noise[v] == 0) continue;
        p->z[v] += distance * point->noise[v];
        parasde_system_reflect(system, v, &p->z[v], 1);
    }
}

/* On the line from the step's start through the state in `reached`, by that share beyond the
 * latter. */
static double gap_farther(parasde_event_room *room, int g, double share) {
    parasde_particle *p = &room->particle;
    for (int v = 0; v < p->visible; v++)
        if (!p->is_set[v] && room->start[v] != room->reached[v])
            p->z[v] = parasde_system_clip(
                p->system, v, between(p->system, v, room->reached[v], room->start[v], -share));
    return gap_here(room, g);
}

/* Rounding, or a surface's curvature, may leave the state short of it. This takes it on, to the
 * surface or else `strictly` past it. */
void parasde_arrive(parasde_event_room *room, int g, bool strictly) {
    parasde_particle *p = &room->particle;
    const double beyond = room->touches[g].beyond, short_by = -beyond * gap_here(room, g);
    if (!room->arrives || room->touches[g].leaps || !(short_by > 0 || (short_by == 0 && strictly)))
        return;
    memcpy(room->reached, p->z, (size_t)p->visible * sizeof(double));
    const double gained = -beyond * gap_farther(room, g, -1) - short_by;
    for (int trial = 0; gained > 0 && trial < BISECTIONS; trial++) {
        const double share = short_by / gained + (trial ? ldexp(0x1p-54, trial) : 0);
        if (share > 1) break;
        const double past = beyond * gap_farther(room, g, share);
        if (past > 0 || (past == 0 && !strictly)) return;
    }
    memcpy(p->z, room->reached, (size_t)p->visible * sizeof(double));
}
