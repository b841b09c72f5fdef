/* What every stage of a run with splitting starts from. Every rank learns the same by itself, from
 * the case alone, so none of it is sent or saved. */
#ifndef PARASDE_RARE_GROUNDWORK_H
#define PARASDE_RARE_GROUNDWORK_H

#include "rare/course.h"
#include "rare/family.h"
#include "rare/tuning.h"

/* From plain runs. */
typedef struct {
    bool settled;        /* the progress forgets its start within the time tried */
    bool any_settled;    /* some variable does */
    bool escapes;        /* some particles had left the others, and were not counted */
    bool forced;         /* the coefficients depend on the time */
    double tried;        /* that time */
    double relaxation;   /* the longest of the variables that settle */
    double transient;    /* until their means are steady */
    double lag;          /* in which the progress moves by about its spread */
    double shortest_lag; /* the same for the fastest variable */
    double swings;       /* the most lags in the relaxation time of a variable that oscillates */
    parasde_error cause; /* without a target: what a variable that never settled was doing */
    double *centre;      /* [quantity]: a typical value */
    double *start_range; /* [least, most][quantity], at the time 0 */
    bool *drifts;        /* [quantity]: it never settled */
} parasde_scales;

typedef struct {
    parasde_context *context;
    parasde_target target;
    parasde_origin initial;
    parasde_origin settled; /* without a target: where the pilots start, unless it is empty */
    parasde_stepping stepping;
    parasde_scales scales;
    bool patient;              /* its scales count every particle */
    parasde_listener listener; /* to the pilots' firings */
    double work;               /* particle steps so far */
    uint64_t key, first_key;   /* of the next pilot's streams; and of a design's first */
    bool creeps;               /* a variable that does not settle acts on the others */
} parasde_groundwork;

/* Collective. Destroy it either way. */
parasde_status parasde_lay_groundwork(parasde_groundwork *ground, parasde_context *context,
                                      bool patient, parasde_error *error);
/* Whether a model with noise has an absorbing bound. Only the adaptive scheme meets one with an
 * error of better than the first order. */
bool parasde_absorbs(const parasde_groundwork *ground);

void parasde_groundwork_destroy(parasde_groundwork *ground);

/* Of the stepping's mesh. */
enum { PARASDE_STEP_SLICES = 4 };

/* Collective. Sets the stepping to one that is right over that duration for so many particles, and
 * gives its bias and its warning. */
parasde_status parasde_choose_stepping(parasde_groundwork *ground, double duration,
                                       double particles, parasde_settled_steps *settled,
                                       parasde_error *error);

/* Collective, and the same on every rank: starts the family from the initial ensemble, and takes it
 * along a course. The first call is for the pause -1, at the start. Particles may become
 * non-finite. */
parasde_status parasde_run_pilot(parasde_groundwork *ground, const parasde_course *course,
                                 parasde_family *family, parasde_at_pause *call, void *context,
                                 parasde_error *error);

/* scales.c, collective. */
parasde_status parasde_find_scales(parasde_groundwork *ground, double longest,
                                   parasde_error *error);

#endif
