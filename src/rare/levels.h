/* The bins along the learned coordinate. A particle's level is that of the aim toward which it has
 * come farthest from its own well. */
#ifndef PARASDE_RARE_LEVELS_H
#define PARASDE_RARE_LEVELS_H

#include "rare/wells.h"

/* The bins are: one for each stop; one for each well, for particles that are not split there; and
 * then each well's levels. */
typedef struct {
    int stops, wells, bins;
    int refinement; /* of the chart's cells, in the tables */
    size_t places;  /* the cells of that finer grid */
    uint16_t *bin;  /* [window or well][place] */
    int8_t *core;   /* [place]: the well whose core is there, or -1 */
    uint8_t *fate;  /* [place]: the well that it most likely leads to */
    int *well_of;   /* [bin]: or -1 for a stop's */
    double *claim;  /* [bin]: on the particles */
    double *height; /* [bin]: the coordinate above the well's own */
    double *chance; /* [cell]: the coordinate toward the first goal, in the first window */
    double move[2]; /* its root mean square in the atlas's usual lag, and in its brief one */
} parasde_rare_levels;

/* False when out of memory; destroy it either way. */
bool parasde_rare_levels_create(parasde_rare_levels *levels, const parasde_atlas *atlas,
                                const parasde_rare_wells *wells, int stops);
void parasde_rare_levels_destroy(parasde_rare_levels *levels);

#endif
