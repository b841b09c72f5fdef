/* The tuned constants of the step's control; tuning.c has their values. `make lottery` and
 * `make bench` judge a change. A bias or a difference is in standard errors of the run. */
#ifndef PARASDE_FINE_STEP_TUNING_H
#define PARASDE_FINE_STEP_TUNING_H

typedef struct {
    /* The step controller, which finds the mesh's proportions. */
    struct {
        double of_spread;  /* the local error allowed, as a share of a variable's spread */
        double spreads;    /* the size that time.accuracy refers to is at most so many of them, or
                              the way that the mean has come */
        double negligible; /* no size counts as less than this share of the largest variable's */
        double overlooked; /* unless that proves so many times its own: the pass is then repeated */
        double worst_share; /* of the particles, whose errors are disregarded */
        /* Theirs may be `worst_error` times as large, unless the others' are below `least_usual`. A
         * particle whose error is above `wild` is replaced. */
        double worst_error, least_usual, wild;
        double doubling; /* a step doubles if its error would stay below this */
        double at_rest;  /* below this error, the step is also tried where the noise leads */
        double pinned;   /* the share of its spread below which a step's drift pins a variable */
        double lasting;  /* the share of a change of the drift that outlasts bisection in a jump */
        double even_price;    /* equal steps are taken if they are at most so many times as many */
        double most_stopping; /* the share of the particles that may stop in one step */
        double none_left;     /* until only so many of the run's are left */
        double most_damped;   /* a first implicit step times the fastest rate, without noise */
        double sink, least_for_sink; /* firings in a step at a hidden rate; and the step for that,
                                        over the span */
        /* The fewest steps: to a sample time inside a slice, in all, and in all with a forcing. */
        int to_sample_time, fewest_steps, fewest_forced_steps;
    } controller;

    /* Differences between the members of coupled pairs. */
    struct {
        double significant; /* in their own errors, from which they count as seen */
        double rare; /* an unseen change in a smaller share is weighed as if the share were this */
        double rounding; /* relative to a quantity's magnitude, below which nothing counts */
        double
            of_terms; /* without noise, an observable's size is at least this share of its terms */
        double conserved; /* an observable is, if half the step moves it by less than this share */
    } differences;

    /* Richardson extrapolation. */
    struct {
        double lowest_order;
        double adaptive_order;  /* assumed for that scheme, which is 2 where all is smooth */
        double trusted_courant; /* times the fourth root of the number of particles */
        double slack; /* how far two levels' ratio may be from the order's, and still confirm it */
    } richardson;

    /* The survey of hard places. A share is of the states surveyed, times the root of the number of
     * particles. */
    struct {
        /* The measures of a step from which Richardson's law is not trusted: a smooth one, and one
         * of roughness or curvature. For the drift's rate it is the scheme's limit of stability. */
        double hard, rough;
        double hard_share, vanishing_share, irregular_share; /* from which each matters */
        double few_molecules;                                /* below which leaps are irregular */
        double cost;                                         /* as a share of a level's */
        double foreseen; /* the run's step, as a share of a level's */
        /* Up to so many variables and Wiener processes, a mere surface is worth the adaptive
         * scheme.
         */
        int small_model;
    } survey;

    /* The choice among schemes and meshes. A factor multiplies the controller's steps. */
    struct {
        double target; /* of the bias's bound */
        double first_share,
            share;     /* of the run's work for a level: at first, and when it decides */
        double margin; /* the least factor from the first sound level to the run, for stability */
        double reach;  /* the most from the finest level to the run */
        double leap;   /* the most from one level to the next */
        /* The factors at which a scheme is given up: if its bias falls with less than `slow_order`,
         * and in any case. */
        double slow_order, slow_limit, limit;
        /* On the price of a scheme whose levels all broke down. It may have done so within a few
         * steps, so the least price leaves an implicit scheme room for its try. */
        double break_penalty, least_broken_price;
        int most_breaks, most_implicit_breaks; /* in a row */
        double most_hardness; /* of a place, up to which a finer mesh is to resolve it */
        double
            steps_in_span; /* of the adaptive scheme, times its Courant number, that are enough */
        double courant;    /* of the adaptive scheme, at the factor 1 */
    } choice;

    /* A given step. Work is in Euler steps of one variable or Wiener process. */
    struct {
        double share; /* of the run's work, for a level */
        double least_work, most_work;
        double most_steps; /* for each particle, since no checkpoint can be taken meanwhile */
        double overdraft;  /* the shares that a finer level may take */
        double check;      /* and one of the check */
        double harmless;   /* a bias that needs no finer level */
        /* Where few pairs part and a bias of `doubtful` is not ruled out, `more` times the pairs
         * run. */
        double doubtful, more;
    } given;

    /* The check of the real mesh. */
    struct {
        double share,
            deep_share;         /* of the run's work: for halved steps, and for much shorter ones */
        double spare_work;      /* that each gets in any case */
        double least_work;      /* that its one block may always take */
        double most_share;      /* beyond both, it covers only the start of the time span */
        double failing;         /* the bias from which it fails */
        double aim;             /* of the refined steps */
        double most_refinement; /* at one go */
        int most_refinements;
    } check;

    /* The stiff scheme's view of fast variables. */
    struct {
        double unresolved; /* the step times a variable's rate, from which it counts as fast */
        /* Of that rate within a step. In a double well whose rate varies so, the barrier is some 50
         * times the noise. */
        double most_variation;
        /* A step h adds so many times h q^2 to a variance in unit time, where q is the drift's
         * second difference between two draws of the fast variables. Measured for y^2. */
        double false_diffusion;
        double most_widening;     /* of a slow variable, in standard errors */
        double most_displacement; /* of a fast one, in its spread */
        /* Before an output time, a step is the first's share of the time left and the relaxation
         * time together. The latter counts as at least the second's share of a slice. */
        double transit_step, shortest_transit;
    } fast;

    /* The choice among jumps, leaps and the Langevin equation. A round is a firing in each lane. */
    struct {
        double budget;                      /* rounds times reactions, for counting the firings */
        double counted_rounds, step_rounds; /* in a step of that count, and of the run */
        /* A species is scarce where a tenth of the particles hold fewer molecules than the first,
         * unless it ever has as many as the second. */
        double scarce, countless;
        double few_rounds;     /* for which no alternative is worth its pilot run */
        double leaping_rounds; /* below which leaps are not tried */
        double most_rounds;    /* that no run would finish */
        double advantage;      /* how much cheaper than jumps an approximation has to be */
        double unaffordable;   /* how much dearer than the Langevin equation is too much */
    } regime;
} parasde_step_constants;

extern const parasde_step_constants parasde_step_tuning;

#endif
