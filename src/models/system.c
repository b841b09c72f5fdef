#include "models/system.h"

#include <parasde/channels.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "models/events.h"
#include "models/interface.h"

static bool take_bounds(parasde_system *system) {
    const parasde_bound_constants *from = parasde_model_bound_constants(system->model);
    if (!from) return true;
    parasde_model *copy = system->own =
        malloc(sizeof *copy + (size_t)system->variables * sizeof(parasde_variable));
    if (!copy) return false;
    parasde_variable *variables = (parasde_variable *)(copy + 1);
    *copy = *system->model;
    for (int v = 0; v < system->variables; v++) {
        variables[v] = copy->variables[v];
        if (from[v].lower) variables[v].lower = system->constant[from[v].lower - 1];
        if (from[v].upper) variables[v].upper = system->constant[from[v].upper - 1];
    }
    copy->variables = variables;
    system->model = copy;
    return true;
}

bool parasde_system_create(parasde_system *system, const parasde_model *model,
                           const double *parameter) {
    const size_t count = (size_t)(model->prepare ? model->constant_count : model->parameter_count);
    const bool draws = parasde_model_channels(model) || parasde_events_draw(model);
    *system = (parasde_system){.model = model,
                               .variables = model->variable_count,
                               .wieners = model->wiener_count ? model->wiener_count : draws,
                               .constant = calloc(count + 1, sizeof(double))};
    if (!system->constant) return false;
    if (model->prepare)
        model->prepare(parameter, system->constant);
    else if (count > 0)
        memcpy(system->constant, parameter, count * sizeof(double));
    return take_bounds(system) && parasde_sparse_jacobian_create(&system->jacobian, model) &&
           parasde_linear_part_create(&system->linear, model, system->constant);
}

bool parasde_system_create_hybrid(parasde_system *system, const parasde_model *model,
                                  const double *parameter, const bool *is_langevin) {
    const parasde_model *hybrid = parasde_model_hybrid(model);
    const size_t own = (size_t)model->parameter_count;
    const size_t channels = (size_t)parasde_model_channels(hybrid)->count;
    double *all = malloc((own + channels) * sizeof *all);
    for (size_t i = 0; all && i < own + channels; i++)
        all[i] = i < own ? parameter[i] : is_langevin[i - own];
    *system = (parasde_system){0};
    if (all && parasde_system_create(system, hybrid, all))
        system->is_langevin = malloc(channels * sizeof *is_langevin);
    free(all);
    if (system->is_langevin)
        memcpy(system->is_langevin, is_langevin, channels * sizeof *is_langevin);
    return system->is_langevin != NULL;
}

void parasde_system_destroy(parasde_system *system) {
    parasde_sparse_jacobian_destroy(&system->jacobian);
    parasde_linear_part_destroy(&system->linear);
    free(system->constant);
    free(system->is_langevin);
    free(system->own);
    *system = (parasde_system){0};
}

void parasde_system_bounds(const parasde_system *system, int variable, double *lower,
                           double *upper) {
    const parasde_variable *bounded = &system->model->variables[variable];
    *lower = bounded->lower < bounded->upper ? bounded->lower : -INFINITY;
    *upper = bounded->lower < bounded->upper ? bounded->upper : INFINITY;
}

void parasde_system_reflect(const parasde_system *system, int variable, double *value,
                            size_t count) {
    double lower, upper;
    parasde_system_bounds(system, variable, &lower, &upper);
    if (lower == -INFINITY && upper == INFINITY) return;
    parasde_bounds rules = parasde_model_rules(system->model, variable);
    if (rules.at_lower == PARASDE_TRUNCATE) rules.at_lower = PARASDE_ABSORB;
    if (rules.at_upper == PARASDE_TRUNCATE) rules.at_upper = PARASDE_ABSORB;
    for (size_t i = 0; i < count; i++)
        value[i] = rules.at_lower == PARASDE_PERIODIC
                       ? parasde_wrap(value[i], lower, upper)
                       : parasde_reflect(value[i], lower, upper, rules);
}

double parasde_system_clip(const parasde_system *system, int variable, double value) {
    double lower, upper;
    parasde_system_bounds(system, variable, &lower, &upper);
    if (parasde_model_rules(system->model, variable).at_lower == PARASDE_PERIODIC)
        return parasde_wrap(value, lower, upper);
    return value < lower ? lower : value > upper ? upper : value;
}

int parasde_system_well(const parasde_system *system, const double *z) {
    const int well = system->model->well(system->constant, z), last = system->model->well_count - 1;
    return well < 0 ? 0 : well > last ? last : well;
}

parasde_state_phrase parasde_state_text(const parasde_system *system, const double *z,
                                        int variable) {
    parasde_state_phrase state = {""};
    const int shown = system->variables - parasde_hidden_variables(system->model);
    for (int v = 0; v < system->variables; v++) {
        const size_t used = strlen(state.text);
        if ((v < 3 && v < shown) || v == variable)
            snprintf(state.text + used, sizeof state.text - used, "%s%s = %g", v ? ", " : "",
                     system->model->variables[v].name, z[v]);
    }
    return state;
}

/* NaN follows z and dw, and fills the outputs at first. So a model that reads a little beyond its
 * arrays, or leaves a coefficient unset, fails its trial. */
bool parasde_point_create(parasde_point *point, const parasde_system *system) {
    enum { GUARD = 16 };
    const size_t row = (size_t)system->variables + GUARD;
    const size_t size = 4 * row + (size_t)system->wieners + GUARD;
    double *room = malloc(size * sizeof *room);
    *point = (parasde_point){.system = system, .z = room};
    if (!room) return false;
    for (size_t i = 0; i < size; i++) room[i] = NAN;
    point->drift = room + row;
    point->noise = room + 2 * row;
    point->variance = room + 3 * row;
    point->dw = room + 4 * row;
    for (int w = 0; w < system->wieners; w++) point->dw[w] = 0;
    return true;
}

void parasde_point_destroy(parasde_point *point) {
    free(point->z);
    point->z = NULL;
}

void parasde_point_drift(parasde_point *point) {
    const parasde_system *system = point->system;
    parasde_model_evaluate(system->model, system->constant, point->time, point->z, point->dw,
                           point->drift, point->noise);
}

void parasde_point_evaluate(parasde_point *point) {
    const parasde_system *system = point->system;
    for (int v = 0; v < system->variables; v++) point->variance[v] = 0;
    if (system->wieners == 0) parasde_point_drift(point);
    for (int w = 0; w < system->wieners; w++) {
        point->dw[w] = 1;
        parasde_point_drift(point);
        point->dw[w] = 0;
        for (int v = 0; v < system->variables; v++)
            point->variance[v] += point->noise[v] * point->noise[v];
    }
}
