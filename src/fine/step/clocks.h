/* A clock is a variable that all particles move alike and evenly, such as an age or a phase. A step
 * and its halves see a function of it only at a few points, the same in every particle. They may so
 * miss a pulse, or take whole periods for a constant, and agree. */
#ifndef PARASDE_FINE_STEP_CLOCKS_H
#define PARASDE_FINE_STEP_CLOCKS_H

#include "fine/step/pair.h"

/* Rows of lanes that parasde_scan_clocks needs. */
size_t parasde_clock_room(const parasde_system *system);

/* After one step of the pair. Looks at the model at many uneven places along the clocks' way.
 * Returns what the step may have missed in each variable, as [variable][lane] within the room; or
 * NULL for nothing. Raises error[lane] to what it may have missed of the jumps, over what the run
 * can bear. */
const double *parasde_scan_clocks(const parasde_pair *pair, const parasde_pilot *pilot,
                                  double *room, double *error);

#endif
