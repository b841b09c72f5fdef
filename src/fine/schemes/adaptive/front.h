/* 64 particles that each have their own time and their own step. Every array is [row][lane]. */
#ifndef PARASDE_FINE_SCHEMES_ADAPTIVE_FRONT_H
#define PARASDE_FINE_SCHEMES_ADAPTIVE_FRONT_H

#include <parasde/events.h>

#include "base/lanes.h"
#include "fine/vector.h"

/* The measures of a step cost the square of the variables. */
enum { PARASDE_MOST_ADAPTIVE_VARIABLES = 64 };

/* A larger model's steps can be measured, but not taken. A measure then probes a window of so many
 * variables, and holds the others fixed. */
enum { PARASDE_WINDOW = 8 };

/* A step is taken to stay within this many standard deviations of its noise. The increments are
 * clipped a little sooner, so that it does. */
#define PARASDE_REACH 4.5
#define PARASDE_LARGEST_INCREMENT 4.2

/* A variable's bounds, sorted by what a step does at them. Each is infinite where there is none. */
typedef struct {
    parasde_interval ends;   /* all but periodic ones */
    parasde_interval walls;  /* that reflect or truncate */
    parasde_interval traps;  /* that absorb */
    parasde_interval period; /* that wrap round */
} parasde_limits;

typedef struct {
    const parasde_vector_system *vector;
    const parasde_events *events; /* or NULL */
    int variables;                /* those that move; the hidden ones follow */
    int first, probed;            /* the window: all of them, unless the model is large */
    int gaps;
    size_t size; /* of an array with a row for every variable, hidden or not */
    parasde_limits limits[PARASDE_MOST_ADAPTIVE_VARIABLES]; /* from the first of the window on */
    bool bounded;                                           /* some variable has an end */

    double *state;
    double *time, *length; /* of the step that is tried, or taken */

    /* Set by parasde_measure_step. */
    double *drift, *sd; /* per unit time, and per its root */
    double
        *vanishing; /* [variable]: -1 or 1 if the noise vanishes at a lower or upper end nearby */
    double *gap, *gap_reach; /* [gap]: its value, and how far the step can change it */

    double *room;
} parasde_front;

/* NULL when out of memory. Release it with free. */
parasde_front *parasde_front_create(const parasde_vector_system *vector);

/* To one of the windows that cover the variables, chosen by any number. */
void parasde_move_window(parasde_front *front, uint64_t number);

/* A step's length in units of the particle's own time scales: its Courant numbers. */
typedef struct {
    /* Of what any shorter step resolves. Infinite where a coefficient within reach is not finite.
     */
    _Alignas(64) double smooth[PARASDE_LANES];
    /* Of what may be a jump of a coefficient, which no step resolves, and of a condition's
     * curvature. */
    double rough[PARASDE_LANES], curved[PARASDE_LANES];
    double steep[PARASDE_LANES]; /* the drift's part in the first two, which decides on stability */
    /* The distance to the nearest condition or absorbing bound, and to the nearest wall, in units
     * of the step's reach. */
    double to_condition[PARASDE_LANES], to_wall[PARASDE_LANES];
    double in_layer[PARASDE_LANES]; /* 1 if a bound at which the noise vanishes is within reach */
} parasde_step_measures;

/* From the coefficients around the state, and so before any of the step's noise is drawn. */
void parasde_measure_step(const parasde_front *front, parasde_step_measures *measures);

/* Takes each lane's step, which has been measured at that length or a longer one, to `next`. The
 * normals are [wiener][lane], and `reversed` is 1 or 0. Sets pushed[variable][lane] to what
 * walls have added, if the front is bounded.
 * A value may end beyond an absorbing bound. */
void parasde_split_step(const parasde_front *front, const double *normal, const double *reversed,
                        double *next, double *pushed);

#endif
