#include "fine/vector.h"

#include <parasde/ranges.h>

static bool is_bounded(const parasde_variable *variable) {
    return variable->lower < variable->upper &&
           (variable->lower > -INFINITY || variable->upper < INFINITY);
}

static bool has_bounds(const parasde_system *system) {
    for (int v = 0; v < system->variables; v++)
        if (is_bounded(&system->model->variables[v])) return true;
    return false;
}

static bool has_rule(const parasde_system *system, parasde_rule rule) {
    for (int v = 0; v < system->variables; v++) {
        const parasde_bounds rules = parasde_model_rules(system->model, v);
        if (rules.at_lower == rule || rules.at_upper == rule) return true;
    }
    return false;
}

parasde_vector_system parasde_vector_system_of(const parasde_system *system, parasde_isa isa) {
    return (parasde_vector_system){.system = system,
                                   .isa = isa,
                                   .is_bounded = has_bounds(system),
                                   .kernels = parasde_model_kernels(system->model, isa),
                                   .absorbs = has_rule(system, PARASDE_ABSORB),
                                   .truncates = has_rule(system, PARASDE_TRUNCATE),
                                   .timed = parasde_model_uses_time(system->model)};
}

size_t parasde_vector_room(const parasde_vector_system *vector) {
    return (3 * (size_t)vector->system->variables + (size_t)vector->system->wieners) /
               PARASDE_LANES +
           1;
}

/* A lone lane is asked by itself, as are all of a model of the first interface, which has no kernel
 * for this. */
void parasde_vector_evaluate_lanes(const parasde_vector_system *vector, parasde_lane_set lanes,
                                   double t, const double *state, const float *dw, double *drift,
                                   double *noise, double *room) {
    const parasde_system *system = vector->system;
    if (vector->kernels.evaluate && lanes & (lanes - 1)) {
        vector->kernels.evaluate(system->constant, t, state, dw, drift, noise);
        return;
    }
    const int variables = system->variables;
    double *z = room, *one_drift = z + variables, *one_noise = one_drift + variables,
           *one_dw = one_noise + variables;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        for (int v = 0; v < variables; v++) z[v] = state[v * PARASDE_LANES + lane];
        for (int w = 0; w < system->wieners; w++) one_dw[w] = dw[w * PARASDE_LANES + lane];
        parasde_model_evaluate(system->model, system->constant, t, z, one_dw, one_drift, one_noise);
        for (int v = 0; v < variables; v++) {
            drift[v * PARASDE_LANES + lane] = one_drift[v];
            noise[v * PARASDE_LANES + lane] = one_noise[v];
        }
    }
}

void parasde_vector_evaluate(const parasde_vector_system *vector, double t, const double *state,
                             const float *dw, double *drift, double *noise, double *room) {
    parasde_vector_evaluate_lanes(vector, UINT64_MAX, t, state, dw, drift, noise, room);
}

void parasde_vector_evaluate_at(const parasde_vector_system *vector, const double *time,
                                const double *state, const float *dw, double *drift, double *noise,
                                double *room) {
    if (vector->kernels.evaluate_at)
        vector->kernels.evaluate_at(vector->system->constant, time, state, dw, drift, noise);
    else if (!vector->timed)
        parasde_vector_evaluate(vector, 0, state, dw, drift, noise, room);
    else
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            parasde_vector_evaluate_lanes(vector, UINT64_C(1) << lane, time[lane], state, dw, drift,
                                          noise, room);
}

parasde_interval parasde_vector_bounds(const parasde_vector_system *vector, int variable,
                                       parasde_rule rule) {
    const parasde_bounds rules = parasde_model_rules(vector->system->model, variable);
    parasde_interval bounds;
    parasde_system_bounds(vector->system, variable, &bounds.lower, &bounds.upper);
    if (rules.at_lower != rule) bounds.lower = -INFINITY;
    if (rules.at_upper != rule) bounds.upper = INFINITY;
    return bounds;
}

void parasde_vector_mirror(const parasde_vector_system *vector, double *state) {
    const parasde_bounds reflecting = {PARASDE_REFLECT, PARASDE_REFLECT};
    for (int v = 0; v < vector->system->variables; v++) {
        if (!is_bounded(&vector->system->model->variables[v])) continue;
        const parasde_interval walls = parasde_vector_bounds(vector, v, PARASDE_REFLECT);
        double *row = parasde_row(state, (size_t)v);
        if (!parasde_row_leaves(row, walls)) continue;
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            row[lane] = parasde_reflect(row[lane], walls.lower, walls.upper, reflecting);
    }
}

void parasde_vector_absorb(const parasde_vector_system *vector, double *state, const double *noise,
                           double root_dt, parasde_lane_set lanes) {
    for (int v = 0; vector->absorbs && v < vector->system->variables; v++) {
        const parasde_interval traps = parasde_vector_bounds(vector, v, PARASDE_ABSORB);
        if (traps.lower == -INFINITY && traps.upper == INFINITY) continue;
        double *row = parasde_row(state, (size_t)v);
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const double kick = noise ? root_dt * noise[v * PARASDE_LANES + lane] : 0;
            const double next = row[lane], reach = next + PARASDE_OVERSHOOT * kick;
            if (!parasde_has_lane(lanes, lane) || !isfinite(next)) continue;
            if (next < traps.lower || reach < traps.lower) row[lane] = traps.lower;
            if (next > traps.upper || reach > traps.upper) row[lane] = traps.upper;
        }
    }
}

uint64_t parasde_vector_settle(const parasde_vector_system *vector, const parasde_steps *steps) {
    uint64_t count = 0;
    for (int v = 0; v < vector->system->variables; v++) {
        const parasde_variable *variable = &vector->system->model->variables[v];
        if (!is_bounded(variable)) continue;
        const double lower = variable->lower, upper = variable->upper;
        const parasde_bounds rules = parasde_model_rules(vector->system->model, v);
        double *row = parasde_row(steps->state, (size_t)v);
        if (rules.at_lower == PARASDE_PERIODIC) {
            for (int lane = 0; lane < PARASDE_LANES; lane++)
                row[lane] = parasde_wrap(row[lane], lower, upper);
        } else if (parasde_row_leaves(row, (parasde_interval){lower, upper})) {
            const parasde_interval walls = parasde_vector_bounds(vector, v, PARASDE_REFLECT);
            for (int lane = 0; lane < PARASDE_LANES; lane++) {
                const double before = row[lane];
                row[lane] = parasde_reflect(before, lower, upper, rules);
                if (!(before < walls.lower || before > walls.upper)) continue;
                count += lane < steps->used;
                if (steps->pushed) steps->pushed[v * PARASDE_LANES + lane] += row[lane] - before;
            }
        }
    }
    return count;
}

bool parasde_may_be_hard(const parasde_vector_system *vector) {
    const parasde_ranges *ranges = parasde_model_ranges(vector->system->model);
    return vector->is_bounded ||
           (ranges && (ranges->coefficients[PARASDE_PORTABLE] || ranges->left_out));
}
