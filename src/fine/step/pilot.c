#include "fine/step/pilot.h"

#include <stdlib.h>

#include "fine/schemes/adaptive/front.h"

#include "base/clock.h"
#include "base/error.h"

#include "fine/between/between.h"

size_t parasde_pilot_paths(const parasde_pilot *pilot) {
    const parasde_ensemble *sample = pilot->sample;
    if (pilot->chain.system->wieners > 0) return SIZE_MAX;
    for (int v = 0; v < sample->variables; v++) {
        const double *row = parasde_ensemble_row(sample, v);
        for (size_t p = 1; p < sample->count; p++)
            if (row[p] != row[0]) return sample->count;
    }
    return 1;
}

/* Every instruction set has the same needs, but the portable one is always there. */
parasde_scheme_needs parasde_pilot_needs(const parasde_pilot *pilot) {
    const parasde_vector_system vector =
        parasde_vector_system_of(pilot->chain.system, PARASDE_PORTABLE);
    return parasde_needs_of(pilot->chain.scheme, &vector);
}

double parasde_pilot_step_work(const parasde_pilot *pilot) {
    const parasde_system *system = pilot->chain.system;
    return parasde_pilot_needs(pilot).cost * (system->variables + system->wieners);
}

bool parasde_pilot_is_implicit(const parasde_pilot *pilot) {
    return isinf(parasde_pilot_needs(pilot).stable_step) &&
           !parasde_draws_for_itself(pilot->chain.scheme);
}

bool parasde_pilot_is_split(const parasde_pilot *pilot) {
    return parasde_acts_between(parasde_schemes[0], pilot->chain.system->model);
}

parasde_pilot parasde_pilot_with(const parasde_pilot *pilot, const char *scheme) {
    parasde_pilot with = *pilot;
    with.chain.scheme = parasde_scheme_named(scheme);
    return with;
}

int parasde_pilot_variables(const parasde_pilot *pilot) {
    return pilot->sample->variables - parasde_hidden_variables(pilot->chain.system->model);
}

int parasde_stop_time_row(const parasde_system *system) {
    const parasde_events *events = parasde_model_events(system->model);
    return events && events->stop_count > 0 ? system->variables - 1 : -1;
}

bool parasde_has_stopped(const parasde_system *system, const double *state, int lane) {
    const int row = parasde_stop_time_row(system);
    return row >= 0 && state[(row - 1) * PARASDE_LANES + lane] != 0;
}

bool parasde_pilot_poll(const parasde_pilot *pilot, double *asked) {
    const double now = parasde_wall_seconds();
    if (!pilot->team.poll || now - *asked < 0.02) return false;
    *asked = now;
    return pilot->team.poll(pilot->team.context);
}

parasde_status parasde_pilot_agree(const parasde_pilot *pilot, bool found, parasde_error *error) {
    return pilot->team.end(pilot->team.context,
                           found ? PARASDE_OK : PARASDE_NO_MEMORY(error, "the step's pilot"),
                           error);
}

bool parasde_has_own_noise(const parasde_pilot *pilot, int variable) {
    const parasde_system *system = pilot->chain.system;
    if (!system->wieners || system->variables > PARASDE_MOST_ADAPTIVE_VARIABLES) return false;
    const parasde_vector_system vector = parasde_vector_system_of(system, PARASDE_PORTABLE);
    parasde_front *front = parasde_front_create(&vector);
    parasde_step_measures unread;
    if (!front) return false;
    for (int v = 0; v < system->variables; v++)
        front->state[v * PARASDE_LANES] = parasde_ensemble_row(pilot->sample, v)[0];
    parasde_measure_step(front, &unread);
    const bool found = front->sd[variable * PARASDE_LANES] > 0;
    free(front);
    return found;
}
