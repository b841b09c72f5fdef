/* A system as the schemes see it: a block of lanes at a time, with one instruction set. */
#ifndef PARASDE_FINE_VECTOR_H
#define PARASDE_FINE_VECTOR_H

#include <parasde/math.h>

#include "models/network.h"

typedef struct {
    const parasde_system *system;
    parasde_isa isa;
    parasde_kernels kernels;
    bool is_bounded;                /* some variable is */
    const parasde_network *network; /* in a block whose scheme counts firings */
    bool absorbs, truncates;        /* some bound does */
    bool timed;                     /* the coefficients depend on the time */
    bool quiet; /* the increments are all 0, and the step is to follow the drift alone */
} parasde_vector_system;

parasde_vector_system parasde_vector_system_of(const parasde_system *system, parasde_isa isa);

/* The drift, and the noise for dw[wiener][lane]. `room` has parasde_vector_room rows. */
void parasde_vector_evaluate(const parasde_vector_system *vector, double t, const double *state,
                             const float *dw, double *drift, double *noise, double *room);
size_t parasde_vector_room(const parasde_vector_system *vector);

/* A set of lanes, with a bit for each. */
typedef uint64_t parasde_lane_set;

PARASDE_INLINE bool parasde_has_lane(parasde_lane_set lanes, int lane) {
    return lanes >> lane & 1;
}

/* As parasde_vector_evaluate, but the other lanes may be left as they are. */
void parasde_vector_evaluate_lanes(const parasde_vector_system *vector, parasde_lane_set lanes,
                                   double t, const double *state, const float *dw, double *drift,
                                   double *noise, double *room);

/* Likewise in every lane, with time[lane]. */
void parasde_vector_evaluate_at(const parasde_vector_system *vector, const double *time,
                                const double *state, const float *dw, double *drift, double *noise,
                                double *room);

typedef struct {
    double lower, upper;
} parasde_interval;

/* The variable's bounds that have this rule, and infinity for the others. */
parasde_interval parasde_vector_bounds(const parasde_vector_system *vector, int variable,
                                       parasde_rule rule);

/* Whether the model has bounds, or coefficients that its compiler knows to be no low polynomials.
 */
bool parasde_may_be_hard(const parasde_vector_system *vector);

/* Readies a trial state for the coefficients, which heed every rule but reflection themselves. */
void parasde_vector_mirror(const parasde_vector_system *vector, double *state);

/* Absorbs as parasde_absorb does, after a move with the kicks root_dt `noise`, which may be NULL.
 */
void parasde_vector_absorb(const parasde_vector_system *vector, double *state, const double *noise,
                           double root_dt, parasde_lane_set lanes);

/* Applies every bound's rule to the steps' state, as parasde_settle_lanes does. */
uint64_t parasde_vector_settle(const parasde_vector_system *vector, const parasde_steps *steps);

static inline double *parasde_row(double *rows, size_t index) {
    return rows + index * PARASDE_LANES;
}

static inline double parasde_row_mean(const double *row, int used) {
    double sum = 0;
    for (int lane = 0; lane < used; lane++) sum += row[lane] - row[0];
    return row[0] + sum / used;
}

/* True if a value is beyond the bounds, and perhaps if one is not finite. */
PARASDE_INLINE bool parasde_row_leaves(const double *row, parasde_interval bounds) {
    uint64_t signs = 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        signs |= parasde_math_bits(row[lane] - bounds.lower) |
                 parasde_math_bits(bounds.upper - row[lane]);
    return signs >> 63;
}

/* Before a function that is the wide copy of an inline one. Without fused multiply-adds, the two
 * copies round alike. */
#ifdef __x86_64__
#define PARASDE_WIDE __attribute__((target("avx2")))
#else
#define PARASDE_WIDE
#endif

#endif
