/* Choosing the scheme and the steps. */
#ifndef PARASDE_FINE_STEP_CHOOSE_H
#define PARASDE_FINE_STEP_CHOOSE_H

#include "fine/step/richardson.h"

typedef struct {
    const parasde_scheme *scheme;
    parasde_mesh mesh;    /* destroy it */
    double courant;       /* NaN unless the scheme adapts */
    double price;         /* of a particle's steps, in Euler steps */
    parasde_bias bias;    /* above 1 or NaN only if no affordable step would do */
    parasde_error remark; /* on a choice among jumps, leaps and Langevin; may be empty */
    bool warns;           /* the remark does */
    bool layered;         /* as in parasde_settled_steps */
    bool checked;         /* a level has run on this very mesh, at all the output times */
} parasde_choice;

/* Collective. The cheapest mesh whose bias is below the sampling error: for the pilot's scheme, or
 * if that is NULL, for any. */
parasde_status parasde_choose_steps(const parasde_pilot *pilot, parasde_choice *choice,
                                    parasde_error *error);

/* Whether a pilot without a scheme may choose the adaptive one. */
bool parasde_may_adapt(const parasde_pilot *pilot);

/* As parasde_choose_steps, but for a pilot without a scheme only among those for the Langevin
 * equation. The scheme is NULL if the price would be above `ceiling`. */
parasde_status parasde_race_schemes(const parasde_pilot *pilot, bool may_adapt, double ceiling,
                                    parasde_choice *choice, parasde_error *error);

#endif
