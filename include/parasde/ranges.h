/* Enclosures: bounds on a model's functions over a box of states, by interval arithmetic. They show
 * a thin bump, a membrane or a small target that evaluations at points would miss. */
#ifndef PARASDE_RANGES_H
#define PARASDE_RANGES_H

#include <parasde/model.h>

/* For a block: time is [lane], low and high are [variable][lane], and least and most are
 * [row][lane]. Each box must lie within the variables' bounds. Every array is aligned to 64 bytes.
 *
 * At every state in a lane's box, a row's value lies from least to most, up to rounding. Where the
 * box leaves a function's domain, that holds for the part within it. A pole or an overflow gives an
 * infinite end, and no end is NaN. */
typedef void parasde_encloser(const double *constant, const double *time, const double *low,
                              const double *high, double *least, double *most);

/* Either array may be all NULL. The compiler leaves out coefficients that are polynomials of low
 * degree, gaps that are all linear, and the enclosures of large models and those without noise. */
typedef struct parasde_ranges {
    int size;
    /* Two rows for each variable, hidden ones included: every drift, and then every variance per
     * unit time, which is the sum of the squares of the variable's noise coefficients. */
    parasde_encloser *coefficients[PARASDE_ISA_COUNT];
    /* A row for each gap of <parasde/events.h>. */
    parasde_encloser *gaps[PARASDE_ISA_COUNT];
    /* A row for each channel of <parasde/channels.h>. */
    parasde_encloser *rates[PARASDE_ISA_COUNT];
    /* 1 if the coefficients have no enclosure only because it would be too large. */
    int left_out;
} parasde_ranges;

#endif
