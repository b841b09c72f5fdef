/* Private to the kernels: the matchings in the table, and what they share. */
#ifndef PARASDE_KERNELS_MATCHINGS_MATCHINGS_H
#define PARASDE_KERNELS_MATCHINGS_MATCHINGS_H

#include "kernels/matching.h"

/* The well has weight, and keeps it. */
struct parasde_match_task {
    const parasde_grid *grid;
    const double *prior, *target; /* each of unit mass, and different */
    parasde_ensemble *ensemble;
    const uint32_t *members; /* the well's particles, in ascending order */
    size_t count;            /* of members; at least 1 */
    const parasde_sampler *sampler;
};

void parasde_match_transport(const parasde_match_task *task, parasde_workspace *work);
void parasde_match_reweight(const parasde_match_task *task, parasde_workspace *work);
void parasde_match_stratified(const parasde_match_task *task, parasde_workspace *work);
void parasde_match_deterministic(const parasde_match_task *task, parasde_workspace *work);

/* Replaces the well's particles by as many of equal weight, one from each stratum of the
 * cumulative weight. `offset` gives the place within each stratum in turn, in [0, 1). */
void parasde_resample(const parasde_match_task *task, double (*offset)(void *context),
                      void *context, parasde_workspace *work);

#endif
