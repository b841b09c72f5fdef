/* Jumps act at the ends of steps. So if a variable relaxes after a jump within a step, an output
 * never finds a particle on its way, and halving the step does not change that. The same goes for
 * the layers of bound_layer.h. */
#ifndef PARASDE_FINE_STEP_TRANSIT_H
#define PARASDE_FINE_STEP_TRANSIT_H

#include "fine/step/pilot.h"

/* Cuts the steps ever shorter towards each output time, until they resolve that rate of relaxation.
 * False when out of memory. */
bool parasde_resolve_transit(const parasde_pilot *pilot, double rate, parasde_mesh *mesh);

#endif
