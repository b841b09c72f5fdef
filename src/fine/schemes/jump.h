/* One step of exact jumps, as its parts see it. */
#ifndef PARASDE_FINE_SCHEMES_JUMP_H
#define PARASDE_FINE_SCHEMES_JUMP_H

#include "fine/block.h"

/* Each lane has a clock of its own. In a round it draws a time and a reaction, and goes there. */
typedef struct {
    _Alignas(64) double time[PARASDE_LANES]; /* `end` once the lane is done */
    double next[PARASDE_LANES];              /* where this round takes it */
    double ceiling[PARASDE_LANES];           /* of the total rate, from now to `end` */
    double target[PARASDE_LANES];            /* below the ceiling; infinite for no firing */
    double due[PARASDE_LANES];               /* the first delayed event */
    double wait[PARASDE_LANES], share[PARASDE_LANES]; /* exponential and uniform */
    int in_bursts[PARASDE_LANES]; /* jumps taken at a pace that can't last to `end` */
    double end, most;             /* the second counts the rounds still allowed */
    double slow;                  /* as the chain's, or 0 after a second prompt */
    parasde_block *block;
    const parasde_network *network;
    double *rate, *sum;   /* [reaction][lane]; the second adds up their sizes */
    double *gap, *gap_to; /* [gap][lane], at `time` and at `next` */
    double *room;         /* for one particle and its gaps */
} parasde_jumps;

/* The rows that these take from the block's room, from `gap` on. */
size_t parasde_jump_event_rows(const parasde_model *model);

/* For a model with stops or events: at the step's start; when a round's times are drawn, to cut
 * short those that pass a turn of a condition or a due event; and at the round's end. */
void parasde_jump_events_open(parasde_jumps *jumps);
void parasde_jump_events_interrupt(parasde_jumps *jumps);
void parasde_jump_events_settle(parasde_jumps *jumps, parasde_lane_set moved);

/* For a firing that a bound keeps from happening: lets it happen all the same if a stop or an event
 * then acts. */
void parasde_jump_events_catch(parasde_jumps *jumps, int lane, const parasde_firing_change *move,
                               double way);

/* The largest total rate among the block's sound and unstopped particles, at its time. */
double parasde_jump_pace(parasde_block *block);

#endif
