/* Whether one step follows the drift well enough. */
#ifndef PARASDE_FINE_STEP_LOCAL_ERROR_H
#define PARASDE_FINE_STEP_LOCAL_ERROR_H

#include "fine/step/pair.h"

/* What the error allowed in each variable is relative to. */
typedef struct {
    double accuracy;
    double *size;         /* its largest so far, which is kept up to date */
    const double *scale;  /* it counts as no less than this, if that is negligible beside others */
    const double *origin; /* its mean at the start */
    const parasde_pilot *pilot;
    double *room; /* as parasde_clock_room says */
} parasde_error_scales;

/* Errors over what is allowed. */
typedef struct {
    double usual; /* in the particle that is worse than nine in ten */
    double worst;
    parasde_lane_set wild; /* the particles for which the step is far from stable */
} parasde_local_errors;

/* Takes one step of the pair from its mark, without noise. The step is the last before the
 * particles are `observed`, or next to a `peak` of the forcing. */
parasde_local_errors parasde_local_error(parasde_pair *pair, parasde_error_scales scales,
                                         bool observed, bool peak);

#endif
