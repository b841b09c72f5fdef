/* Where a run needs short steps and where long ones will do. One block of particles goes through
 * the time span under control of the drift's local error. The mesh that it leaves is stable, and
 * its proportions are right; how fine it must be is for Richardson's law to find. */
#ifndef PARASDE_FINE_STEP_CONTROLLER_H
#define PARASDE_FINE_STEP_CONTROLLER_H

#include "fine/step/pilot.h"

typedef struct parasde_controller parasde_controller;

/* NULL when out of memory. */
parasde_controller *parasde_controller_create(const parasde_pilot *given);
void parasde_controller_destroy(parasde_controller *control);

/* Collective, and the same work on every rank. Goes on to the end, or until the mesh is sure to
 * have more than `limit` steps. */
parasde_status parasde_controller_advance(parasde_controller *control, double limit,
                                          parasde_error *error);

/* The steps that the mesh has at least. */
double parasde_controller_steps(const parasde_controller *control);

/* NULL before the end. */
const parasde_mesh *parasde_controller_mesh(const parasde_controller *control);

/* The fastest at which a variable was seen to relax. 0 without jumps, or for a scheme whose
 * stability makes it resolve that rate. */
double parasde_controller_relaxation_rate(const parasde_controller *control);

/* As in bound_layer.h. 0 unless the scheme adapts. */
double parasde_controller_layer_rate(const parasde_controller *control);

#endif
