/* What acts on a block between the steps of any scheme: jumps beside the drift, running extremes
 * and mean fields. A step from t to t + h is
 *
 *     jumps for h/2,  the scheme's step with its events,  extremes,  jumps for h/2,  mean fields
 *
 * which is Strang's splitting. Nothing is kept from one step to the next but in the variables. */
#ifndef PARASDE_FINE_BETWEEN_BETWEEN_H
#define PARASDE_FINE_BETWEEN_BETWEEN_H

#include "fine/block.h"

/* Every array is aligned to 64 bytes. */
struct parasde_between {
    _Alignas(64) double time[PARASDE_LANES];
    uint64_t stream[PARASDE_LANES]; /* see parasde_stream_word */
    double *rate, *whole_rate;      /* [channel][lane]: without what is prompted, and with it */
    double *level, *level_before;   /* [extreme][PARASDE_LEVEL_ROWS][lane] */
    double *averaged;               /* [field][lane] */
    double *forcing;                /* room for two sets of its values */
    double *z, *next, *mean;        /* [variable] */
};

/* Whether the model has any such part that the scheme leaves to this folder. */
bool parasde_acts_between(const parasde_scheme *scheme, const parasde_model *model);

/* NULL when out of memory; free() it. */
struct parasde_between *parasde_between_create(const parasde_system *system);

/* Takes the steps one by one, and returns how many values of the used lanes it reflected. */
uint64_t parasde_between_steps(parasde_block *block, const parasde_vector_system *vector,
                               const parasde_steps *steps);

/* The rest is for a state like the block's. */

/* The used lanes that have not stopped. */
parasde_lane_set parasde_moving_lanes(const parasde_block *block, const double *state);

/* Calls one of the model's functions for every lane, at the time t. */
void parasde_between_evaluate(parasde_block *block, parasde_lane_function *const *function,
                              double t, const double *state, double *value);

/* After a change at the time t that no step has made: acts on the conditions that have turned since
 * the state was as in block->before. */
void parasde_between_settle(parasde_block *block, double t, double *state);

/* jumps.c: the first or the second half of the one step of `steps`, for a state at the time t. */
void parasde_jump_for_half(parasde_block *block, const parasde_steps *steps, int half, double t);

/* extremes.c. The first sets the hidden ones to their levels, and the second takes in the present
 * levels. The last two go round the one step of `steps`, which moves those lanes. */
void parasde_extremes_start(parasde_block *block, double *state);
void parasde_extremes_note(parasde_block *block, const double *time, double *state,
                           parasde_lane_set lanes);
void parasde_extremes_open(parasde_block *block, const parasde_steps *steps);
void parasde_extremes_close(parasde_block *block, const parasde_steps *steps,
                            parasde_lane_set lanes);

/* fields.c: takes the block's own particles for the whole ensemble, unless its task shares the
 * fields. */
void parasde_fields_of_block(parasde_block *block, double t, double *state);

#endif
