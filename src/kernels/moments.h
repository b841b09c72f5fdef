/* Weighted means and standard deviations with the same bits however an ensemble is shared out,
 * provided that every share starts at a multiple of 64 particles. */
#ifndef PARASDE_KERNELS_MOMENTS_H
#define PARASDE_KERNELS_MOMENTS_H

#include <stdint.h>

#include "kernels/ensemble.h"
#include "kernels/workspace.h"

/* Replaces `values` by their sums, modulo 2^64, over all shares. */
typedef void parasde_share_sum(void *context, uint64_t *values, size_t count);

/* Sets mean[variable] and sd[variable]. `sum` is NULL for a whole ensemble; otherwise every share,
 * even an empty one, calls it equally often, with counts that depend on the variables alone. */
void parasde_moments(const parasde_ensemble *ensemble, parasde_share_sum *sum, void *context,
                     double *mean, double *sd, parasde_workspace *work);

#endif
