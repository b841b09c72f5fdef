/* Where the noise vanishes at a bound, the density near it is a power of the distance. A step keeps
 * its moments there, but shows its shape only down to the step's own reach. An observable such as
 * v < 0.001 or log(v) looks closer than that, and halving the step then changes little of its bias.
 */
#ifndef PARASDE_FINE_STEP_BOUND_LAYER_H
#define PARASDE_FINE_STEP_BOUND_LAYER_H

#include "fine/block.h"

/* Raises `rate` to that at which the noise crosses the thinnest such layer that an observable tells
 * apart, with the other variables as in the block. False when out of memory. */
bool parasde_find_bound_layers(const parasde_block *block, double *rate);

#endif
