/* Where a step meets what Richardson's law does not cover. Coupled pairs may agree there on a wrong
 * answer, so this looks at the model around the particles, with the adaptive scheme's measures. */
#ifndef PARASDE_FINE_STEP_SURVEY_H
#define PARASDE_FINE_STEP_SURVEY_H

#include "fine/schemes/adaptive/front.h"
#include "fine/step/pilot.h"

/* Whether a step of that scheme can be surveyed. */
bool parasde_can_survey(const parasde_scheme *scheme, const parasde_vector_system *vector);

/* For one state, in Euler steps. */
double parasde_survey_cost(const parasde_system *system);

/* Adds the block's particles that have not stopped, for a step of that length from the time t. */
void parasde_survey_block(parasde_front *front, const parasde_block *block, double t, double length,
                          parasde_survey *survey);

void parasde_add_survey(parasde_survey *sum, const parasde_survey *part);

/* Whether the step's error may fall more slowly than with its square. */
bool parasde_is_irregular(const parasde_survey *survey, const parasde_pilot *pilot);

/* Whether there are hard places that matter: a very hard one, or more than a few. */
bool parasde_meets_hard_places(const parasde_survey *survey, const parasde_pilot *pilot);

/* Whether it may fall so slowly that halving the step shows little of it. */
bool parasde_slows_convergence(const parasde_survey *survey, double particles);

/* Whether the adaptive scheme is worth its cost, however fine the mesh. */
bool parasde_needs_adapting(const parasde_survey *survey, const parasde_pilot *pilot);

#endif
