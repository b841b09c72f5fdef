/* Where within a step a particle meets a condition's surface. For events.c, whose room this is. */
#ifndef PARASDE_MODELS_TOUCHES_H
#define PARASDE_MODELS_TOUCHES_H

#include "models/events.h"
#include "models/firing.h"

/* What a gap does within the step. */
typedef struct {
    double share;  /* where it reaches 0; infinite if it doesn't, or has been dealt with */
    double beyond; /* its sign from there on */
    bool leaps;    /* over 0, which it never equals */
    bool returns;  /* at once: it only touched by way of the bridge */
} parasde_touch;

struct parasde_event_room {
    parasde_particle particle;
    parasde_point point;
    const parasde_passage *step;
    uint64_t fired, poised;
    bool arrives; /* a touch leaves the state where its condition holds, not merely near there */
    float *no_normals;                               /* [2 * gap][lane] */
    parasde_touch *touches;                          /* [gap] */
    double *start, *end;                             /* [variable] */
    double *owed, *drift, *kept, *reached;           /* [variable] */
    double *first, *last, *variance, *gap, *earlier; /* [gap] */
};

/* Puts the particle at that share of the step, but for the variables that events have set. */
void parasde_move_to_share(parasde_event_room *room, double share);

parasde_touch parasde_find_touch(parasde_event_room *room, int g, int lane);

/* At a touch of the gap g: the first for one that returns, and the second once it has acted. */
void parasde_lean_toward(parasde_event_room *room, int g);
void parasde_arrive(parasde_event_room *room, int g, bool strictly);

#endif
