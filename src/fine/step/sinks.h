/* A jump's rate is read only at the ends of steps. Where it is high within a small region, as in a
 * reactive layer or at a small target, a step and its halves both miss most of the particles that
 * diffuse through it. */
#ifndef PARASDE_FINE_STEP_SINKS_H
#define PARASDE_FINE_STEP_SINKS_H

#include "fine/block.h"
#include "fine/schemes/adaptive/front.h"

/* Whether the model has the enclosures to find such a region. */
bool parasde_may_have_sinks(const parasde_system *system);

/* The highest rate that the block's particles may meet within their noise's reach in the next step,
 * and that is far above the rate where they are; or 0. NaN when out of memory. */
double parasde_hidden_rate(const parasde_block *block, const double *state);

#endif
