#include "models/channels.h"

#include <string.h>

#include "base/error.h"

/* Of a firing's change: what rounding may leave of a whole count, or put beyond a bound. */
static const double CRUMB = 1e-9;

const char *parasde_channel_word(const parasde_channel *channel) {
    return channel->kind == PARASDE_RANDOM_EVENT ? "event" : "reaction";
}

static bool is_absorbed(const parasde_system *system, int v, double value) {
    const parasde_bounds rules = parasde_model_rules(system->model, v);
    double lower, upper;
    parasde_system_bounds(system, v, &lower, &upper);
    return (rules.at_lower == PARASDE_ABSORB && value == lower) ||
           (rules.at_upper == PARASDE_ABSORB && value == upper);
}

static double reacted(const parasde_system *system, int v, double before, double value) {
    const double crumb = CRUMB * fabs(value - before), whole = parasde_nearest(value) + 0.0;
    const double clipped = parasde_system_clip(system, v, value);
    if (fabs(value - whole) < crumb) return whole;
    return fabs(value - clipped) < crumb ? clipped : value;
}

/* A variable that truncates may be beyond its bound already, and on its way back. */
static bool goes_out(const parasde_system *system, int v, double before, double value) {
    return (parasde_system_clip(system, v, value) - value) * (before - value) > 0;
}

parasde_status parasde_channel_fire(const parasde_system *system, double t, int channel,
                                    double rate, double seed, const double *z, double *next,
                                    bool *leaves, parasde_error *error) {
    const parasde_channels *table = parasde_model_channels(system->model);
    const parasde_channel *which = &table->channels[channel];
    *leaves = false;
    memcpy(next, z, (size_t)system->variables * sizeof *z);
    table->fire(system->constant, t, channel, copysign(1, rate), seed, z, next);
    for (int v = 0; v < system->variables; v++) {
        if (next[v] != z[v] && is_absorbed(system, v, z[v])) next[v] = z[v];
        if (next[v] == z[v]) continue;
        if (!isfinite(next[v]))
            return PARASDE_FAIL(error, PARASDE_FAILED, "at the time %g the %s '%s' sets %s to %g",
                                t, parasde_channel_word(which), which->name,
                                system->model->variables[v].name, next[v]);
        if (which->kind != PARASDE_RANDOM_EVENT) next[v] = reacted(system, v, z[v], next[v]);
        if (parasde_model_rules(system->model, v).at_lower == PARASDE_PERIODIC)
            next[v] = parasde_system_clip(system, v, next[v]);
        *leaves |= goes_out(system, v, z[v], next[v]);
    }
    return PARASDE_OK;
}

void parasde_channel_confine(const parasde_system *system, int channel, const double *z,
                             double *next) {
    const bool is_event =
        parasde_model_channels(system->model)->channels[channel].kind == PARASDE_RANDOM_EVENT;
    bool happens = true;
    for (int v = 0; v < system->variables; v++) {
        if (!goes_out(system, v, z[v], next[v])) continue;
        const parasde_bounds rules = parasde_model_rules(system->model, v);
        happens &= is_event || (next[v] < z[v] ? rules.at_lower : rules.at_upper) == PARASDE_ABSORB;
        parasde_system_reflect(system, v, &next[v], 1);
    }
    if (!happens) memcpy(next, z, (size_t)system->variables * sizeof *z);
}
