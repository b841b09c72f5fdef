/* The drift's derivatives by one-sided differences, with one evaluation for each colour of the
 * Jacobian. */
#ifndef PARASDE_FINE_DRIFT_DERIVATIVES_H
#define PARASDE_FINE_DRIFT_DERIVATIVES_H

#include <string.h>

#include "fine/vector.h"

/* The arrays are [variable][lane]. */
typedef struct {
    const parasde_vector_system *vector;
    parasde_lane_set lanes;
    double t, dt;            /* the time, and a step that shows how fast the variables move */
    double *state;           /* within its bounds; it is shifted, and put back */
    double *drift, *shifted; /* are set to the drift there, and at the shifted state */
    const float *increments; /* any will do */
    double *before, *noise;  /* are overwritten */
    double *room;            /* as parasde_vector_room says */
} parasde_drift_probe;

/* Where the Jacobian has an entry in that variable's column, it is (shifted - drift) * inverse. */
typedef void parasde_column_taker(const parasde_drift_probe *probe, int variable,
                                  const double *inverse, void *context);

/* Of each lane's variables, in magnitude. */
PARASDE_INLINE void parasde_find_largest(const double *state, int variables, double *largest) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) largest[lane] = 0;
    for (size_t row = 0; row < (size_t)variables * PARASDE_LANES; row += PARASDE_LANES)
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const double size = fabs(state[row + (size_t)lane]);
            largest[lane] = size > largest[lane] ? size : largest[lane];
        }
}

/* By a small share of itself, or of its change in the step. */
PARASDE_INLINE void parasde_shift_variable(const parasde_drift_probe *probe, int v,
                                           const double *largest) {
    double lower, upper, *row = parasde_row(probe->state, (size_t)v);
    parasde_system_bounds(probe->vector->system, v, &lower, &upper);
    memcpy(parasde_row(probe->before, (size_t)v), row, PARASDE_LANES * sizeof *row);
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const double other = largest[lane] > 1e-200 ? largest[lane] : 1;
        const double move = fabs(probe->dt * probe->drift[v * PARASDE_LANES + lane]);
        const double size = fabs(row[lane]) + (move < other ? move : other);
        const double shift = 0x1p-26 * (size > 1e-200 ? size : other);
        row[lane] += row[lane] + shift > upper ? -shift : shift;
    }
}

/* Sets `inverse` to 1 over the shift, or to 0 where the variable is absorbed. */
PARASDE_INLINE void parasde_unshift_variable(const parasde_drift_probe *probe, int v,
                                             double *inverse) {
    const parasde_interval traps = parasde_vector_bounds(probe->vector, v, PARASDE_ABSORB);
    double *row = parasde_row(probe->state, (size_t)v);
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const double before = probe->before[v * PARASDE_LANES + lane];
        inverse[lane] =
            before == traps.lower || before == traps.upper ? 0 : 1 / (row[lane] - before);
        row[lane] = before;
    }
}

/* Calls `take` once for each variable. The system's Jacobian must have a plan. */
PARASDE_INLINE void parasde_differentiate_drift(const parasde_drift_probe *probe,
                                                parasde_column_taker *take, void *context) {
    const parasde_system *system = probe->vector->system;
    double largest[PARASDE_LANES], inverse[PARASDE_LANES];
    parasde_find_largest(probe->state, system->variables, largest);
    parasde_vector_evaluate_lanes(probe->vector, probe->lanes, probe->t, probe->state,
                                  probe->increments, probe->drift, probe->noise, probe->room);
    for (int colour = 0; colour < system->jacobian.colours; colour++) {
        for (int v = 0; v < system->variables; v++)
            if (system->jacobian.colour[v] == colour) parasde_shift_variable(probe, v, largest);
        parasde_vector_evaluate_lanes(probe->vector, probe->lanes, probe->t, probe->state,
                                      probe->increments, probe->shifted, probe->noise, probe->room);
        for (int v = 0; v < system->variables; v++) {
            if (system->jacobian.colour[v] != colour) continue;
            parasde_unshift_variable(probe, v, inverse);
            take(probe, v, inverse, context);
        }
    }
}

#endif
