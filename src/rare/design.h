/* All that is fixed before the families that count are run. It follows from the groundwork and a
 * few decisions. */
#ifndef PARASDE_RARE_DESIGN_H
#define PARASDE_RARE_DESIGN_H

#include "rare/steady/sampling.h"
#include "rare/tally.h"

/* What the rounds have found necessary. A checkpoint holds them in the cursor. */
typedef struct {
    uint8_t refinement; /* of the steps, in quarters of a doubling */
    uint8_t doublings;  /* of the burst */
    uint8_t lesson;     /* as in parasde_atlas_plan */
    uint8_t banned;     /* a bit for each well that holds its particles too briefly */
    uint8_t adaptive;   /* the scheme */
    union {
        uint8_t
            forecast_scatter; /* of a family, in tenths, if a forecast has been given up; or 0 */
        uint8_t resolution;   /* without a target: doublings of the lags in an octave */
    };
    uint8_t patient; /* the time scales include the slowest process that plain runs see */
    uint8_t attempt; /* which gives each design streams of its own */
} parasde_decisions;

typedef struct {
    parasde_groundwork *ground;
    parasde_decisions decisions;
    bool splits;  /* it has a target */
    bool leaps;   /* the times beyond the burst come from the coarse model */
    double burst; /* the time for which a family runs */
    double lag;

    parasde_atlas atlas;
    parasde_rare_wells wells;
    parasde_rare_levels levels;
    /* [well]: where its families start, and their claims. Those of the first start from the initial
     * ensemble. */
    parasde_origin origin[PARASDE_MOST_RARE_WELLS];
    double *claims;
    size_t particles; /* in a family */

    /* The slice boundaries and the output times, in order. The first `shape.marks` are simulated.
     */
    double *times;
    int time_count;
    double *marks; /* of the courses: those times after 0, the burst's end, or else the samples' */
    int mark_count;
    parasde_sampling sampling; /* without a target */

    parasde_course course, control; /* the second has longer steps, or no pauses if it has none */
    double step_ratio;
    double layer_rate; /* for the chains */
    parasde_tally_shape shape;
    parasde_binning binning;
    double *bin_ends;
    int binned;                  /* families of each well whose histograms are kept */
    parasde_settled_steps plain; /* without a target: what the step's pilot has said */
} parasde_design;

/* Collective. Destroy it either way, and do not move it. */
parasde_status parasde_design_create(parasde_design *design, parasde_groundwork *ground,
                                     parasde_decisions decisions, bool may_leap,
                                     parasde_error *error);
void parasde_design_destroy(parasde_design *design);

/* learning.c, collective. */
parasde_status parasde_learn_design(parasde_design *design, bool may_leap, parasde_error *error);

/* The number among the design's times. */
int parasde_time_number(const parasde_design *design, double time);

#endif
