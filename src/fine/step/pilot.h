/* What the files of the step's control ask of a pilot. */
#ifndef PARASDE_FINE_STEP_PILOT_H
#define PARASDE_FINE_STEP_PILOT_H

#include "fine/block.h"
#include "fine/step/tuning.h"

/* How many different paths there are: SIZE_MAX with noise, and otherwise one for each start. */
size_t parasde_pilot_paths(const parasde_pilot *pilot);

parasde_scheme_needs parasde_pilot_needs(const parasde_pilot *pilot);

/* Of one particle's step, in Euler steps of one variable or Wiener process. */
double parasde_pilot_step_work(const parasde_pilot *pilot);

/* Whether the scheme passes over what is too fast for its step. */
bool parasde_pilot_is_implicit(const parasde_pilot *pilot);

/* Whether something acts between the mesh's steps, whose error no particle's own steps reduce. */
bool parasde_pilot_is_split(const parasde_pilot *pilot);

/* The same pilot, for the scheme of that name. */
parasde_pilot parasde_pilot_with(const parasde_pilot *pilot, const char *scheme);

/* Whether noise moves that variable at the start. False too in a large model. */
bool parasde_has_own_noise(const parasde_pilot *pilot, int variable);

/* Those whose bias counts: all but the hidden ones. */
int parasde_pilot_variables(const parasde_pilot *pilot);

/* The hidden variable that holds the time of a stop, or -1. The one before has its number. */
int parasde_stop_time_row(const parasde_system *system);

/* For a state like a block's. */
bool parasde_has_stopped(const parasde_system *system, const double *state, int lane);

/* Whether the team wants the work put down. It asks every 20 ms, and keeps the time in `asked`. */
bool parasde_pilot_poll(const parasde_pilot *pilot, double *asked);

/* Collective: whether every rank has found the memory that it needed. */
parasde_status parasde_pilot_agree(const parasde_pilot *pilot, bool found, parasde_error *error);

#endif
