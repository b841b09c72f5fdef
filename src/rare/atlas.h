/* What pilots learn that are split into the cells of a chart, so that they lose no route. */
#ifndef PARASDE_RARE_ATLAS_H
#define PARASDE_RARE_ATLAS_H

#include "rare/chart.h"
#include "rare/prompting.h"

enum { PARASDE_MOST_GOALS = 16 };

/* A set of states that the run is to sample well. */
typedef struct {
    /* The rivals are all stops but the target. */
    enum { PARASDE_GOAL_STOP, PARASDE_GOAL_RIVALS, PARASDE_GOAL_CONDITION, PARASDE_GOAL_TAIL } kind;
    int quantity;
    double side, threshold; /* it holds where side * (value - threshold) >= 0 */
    double most;            /* weight that it has held at a pause */
} parasde_goal;

/* A move in one lag. */
typedef struct {
    bool brief;        /* the lag was the brief one */
    uint16_t from, to; /* cells; or `to` is one of those below */
    float count;       /* 1, or less after a prompted jump */
} parasde_move;

/* It breaks down, or stops at a rival, or at the target. */
enum { PARASDE_MOVE_ENDS = UINT16_MAX - 2, PARASDE_MOVE_MISSES, PARASDE_MOVE_HITS };

typedef struct {
    parasde_chart chart;
    double lag, duration;
    /* A fast variable's own routes show only between lags as brief as its moves. So the pilots take
     * spells of those, and make on average so many pauses in a usual lag. */
    double brief_lag, pauses_a_lag;
    parasde_prompting prompting;
    double longest_wait; /* for a delayed firing */
    int goals;
    parasde_goal goal[PARASDE_MOST_GOALS];

    parasde_windows windows; /* without a forcing they share their moves */
    bool forced;
    parasde_move *moves;
    size_t *first_move; /* [window + 1] */

    double *weight;           /* [window][cell]: of the particles seen there */
    double *initial;          /* [cell]: the weight at the start */
    double *seen, *held;      /* [cell], and [goal][cell]: particles read, and those in the goal */
    parasde_ensemble samples; /* a state from each cell */

    double *least, *most; /* [quantity] */
    bool *binary, *whole; /* [quantity]: all its values were 0 or 1; were whole numbers */
} parasde_atlas;

typedef struct {
    double duration;   /* that the run will simulate, or infinity if it looks for a steady state */
    double well_depth; /* down to which, or so far below a target stop, it looks for wells */
    const bool *idle;  /* [variable]: it never settles, and is taken not to matter; may be NULL */
    bool forecasts;    /* its chart is a forecast of the target, for these rising times: */
    const double *wanted;
    int wanted_count;
    parasde_prompting prompting;
    int lesson; /* each doubles the particles and halves the lag */
} parasde_atlas_plan;

/* Collective. Destroy it either way. */
parasde_status parasde_draw_atlas(parasde_atlas *atlas, parasde_groundwork *ground,
                                  parasde_atlas_plan plan, parasde_error *error);
void parasde_atlas_destroy(parasde_atlas *atlas);

#endif
