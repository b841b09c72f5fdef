/* Finding the bins of a block of values. */
#ifndef PARASDE_BASE_BINS_H
#define PARASDE_BASE_BINS_H

#include <stdint.h>

/* For up to 64 values, and 64 or 128 bins. Bin b begins at edges[b], and the first also takes what
 * is below it, or NaN. */
void parasde_find_bins(const double *edges, int bins, const double *values, int count,
                       uint8_t *bin);

#endif
