/* The tuned constants of splitting; tuning.c has their values. `make rare-campaign` judges a
 * change. A lag is the time between two resamplings, and a depth is minus the logarithm of a
 * weight. */
#ifndef PARASDE_RARE_TUNING_H
#define PARASDE_RARE_TUNING_H

typedef struct {
    /* The plain runs that find the model's time scales. */
    struct {
        double step_particles; /* for whose sampling error their steps are chosen */
        double adaptive_price; /* of that scheme's steps near a target, over the bulk's */
        double most_steps;     /* of a particle, after which a variable counts as never settling */
        double drift;          /* of a settled mean or spread, in standard deviations */
        double forgotten,
            remembered;      /* correlations: of a settled run, and that measure its time */
        double lag_variance; /* the mean square move in a lag, over the variance */
        double fewest_lags;  /* in the time span */
    } scales;

    /* The pilots that are split into cells. */
    struct {
        int side[3], refinement[3]; /* of the grid, and of the table of levels, by dimension */
        int particles[3];
        double most_lags, fewest_lags; /* in a model that settles */
        double spell, most_haste; /* brief lags in a row; and in a usual one, where all are brief */
        double least_haste;       /* a usual lag over a brief one */
        double first_depth, most_depth;
        double margin;                   /* beyond the depth of the goals */
        double tail_depth, steady_depth; /* to which tails are followed, and wells looked for */
        double deepest_wells;            /* for a second look, where the time is infinite */
        double relevant; /* the share of the progress's noise that a direction must explain */
    } exploring;

    /* The coordinate: the logarithm of the chance to reach a goal soon. */
    struct {
        double horizon; /* in lags */
        double leak;    /* made-up moves to a neighbouring cell, so that no chance is 0 */
        double levels, least_spacing, most_spacing;
        double move;       /* its root mean square in a lag */
        double tail_claim; /* of a tail's level on the particles, beside a condition's */
        double away_claim; /* of a level of a well that has its own source */
        double by_mass;    /* the share of the particles that is dealt out by weight alone */
    } coordinate;

    /* Families, and the time that they run for. */
    struct {
        int particles, fewest_particles;
        double work; /* particles times lags, beyond which a family has fewer */
        /* A burst, in relaxation times, and at least in lags; and without a target. */
        double relaxations, fewest_lags, correlated;
        double steps_a_lag;       /* that cost about as much as resampling */
        double rough_error;       /* from which a family has fewer particles too */
        double particles_a_level; /* at least */
        double lags_a_lag;        /* of the families, from which so many count as one of those */
        double leap_from;         /* bursts in the time span, from which `run` leaps */
        int step_ratio;           /* of the control families' steps to the others' */
        double control_rate;      /* their step times the fastest rate of decay, at most */
        double control_share;
    } families;

    /* Decisions after a round. */
    struct {
        double bias;    /* of the step, that is allowed, as a share of the error */
        double scatter; /* of one family, relative, from which the coordinate is learned again */
        double significant;
        int most_lessons, most_doublings, most_refinements;
        double growth; /* of the families from one round to the next, at most */
    } rounds;
} parasde_rare_constants;

extern const parasde_rare_constants parasde_rare_tuning;

#endif
