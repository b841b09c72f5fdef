/* Restriction: from particles to histograms.
 *
 * Weights are added as integers in units of 2^-62, so a tally has the same bits in any order, on
 * any number of threads, and when the tallies of several ranks are added. */
#ifndef PARASDE_KERNELS_RESTRICT_H
#define PARASDE_KERNELS_RESTRICT_H

#include <stdint.h>

#include "kernels/ensemble.h"
#include "kernels/histogram.h"
#include "kernels/workspace.h"

/* The weight in each [well][cell], then the weight outside the grid. */
static inline size_t parasde_tally_size(int cells, int wells) {
    return (size_t)cells * (size_t)wells + 1;
}

/* Sets the tally. `well` labels each particle, and may be NULL with one well. A particle outside
 * the grid counts in the end cell as well as in the last entry. */
void parasde_restrict(const parasde_grid *grid, const parasde_ensemble *ensemble,
                      const uint8_t *well, int wells, uint64_t *tally, parasde_workspace *work);

/* The macroscopic state, mass[well][cell]. */
void parasde_tally_state(const uint64_t *tally, int cells, int wells, double *mass);

/* mass[cell] over all wells, with the same bits however the particles were labelled. Returns the
 * share of the mass that lies outside the grid. */
double parasde_tally_marginal(const uint64_t *tally, int cells, int wells, double *mass);

#endif
