/* The axes of a result: the slow variable's grid, and the wells. All of this is collective. */
#ifndef PARASDE_METHOD_AXES_H
#define PARASDE_METHOD_AXES_H

#include "method/context.h"

static inline bool parasde_grid_is_open(const parasde_grid *grid) {
    return isnan(grid->min) || isnan(grid->max);
}

/* The particles from whose range over the whole time a grid is chosen. */
enum { PARASDE_EXTENT_PARTICLES = 256 };

/* Chooses the grid's open ends around the slow variable's values from `low` to `high`, taken over
 * all ranks. `source` names what found them. */
parasde_status parasde_choose_grid(parasde_context *context, double low, double high,
                                   const char *source, parasde_error *error);

/* Fixes the axes unless they are fixed. A grid that is still open takes a run of a few particles,
 * which is serial in time. */
parasde_status parasde_fix_axes(parasde_context *context, parasde_error *error);

/* Tabulates `system` on the grid. Destroy the table on failure too. */
parasde_status parasde_derive_averages(parasde_context *context, const parasde_system *system,
                                       parasde_averages *table, parasde_error *error);

/* False if neither the method nor the caller has a use for the grid and the wells. */
bool parasde_grid_matters(const parasde_context *context);

#endif
