/* Matchings: change an ensemble, in place and little, so that it has a target histogram. */
#ifndef PARASDE_KERNELS_MATCHING_H
#define PARASDE_KERNELS_MATCHING_H

#include <stdint.h>

#include "kernels/ensemble.h"
#include "kernels/histogram.h"
#include "kernels/workspace.h"

/* What a matching needs from outside. Both are called from one thread, in a fixed order. */
typedef struct {
    double (*uniform)(void *context); /* the next draw in [0, 1) */
    /* Gives a particle fast variables from a well's equilibrium at its x. False, with nothing
     * changed, where that is unknown. May be NULL with one well. */
    bool (*redraw)(void *context, parasde_ensemble *ensemble, size_t particle, int well);
    void *context;
} parasde_sampler;

/* The particles of one well, and the histograms that they have and are to get. */
typedef struct parasde_match_task parasde_match_task;

typedef struct {
    const char *name;
    void (*match)(const parasde_match_task *task, parasde_workspace *work);
    bool moves_slow; /* it changes x and leaves each particle its fast variables */
} parasde_matching;

/* Ends with a NULL name. The first is the default. */
extern const parasde_matching parasde_matchings[];

/* Moves the surplus of particles, evenly picked, to the wells that lack them and updates their
 * labels in `well` (NULL with one well); then matches x within each well. `prior` is the
 * ensemble's own state from parasde_tally_state. If `target` equals it, nothing changes. */
void parasde_match(const parasde_matching *matching, const parasde_grid *grid, int wells,
                   const double *prior, const double *target, parasde_ensemble *ensemble,
                   uint8_t *well, const parasde_sampler *sampler, parasde_workspace *work);

#endif
