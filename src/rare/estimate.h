/* The answers with their errors: from the families' scatter, from the step, and from the coarse
 * model. */
#ifndef PARASDE_RARE_ESTIMATE_H
#define PARASDE_RARE_ESTIMATE_H

#include "rare/answers.h"
#include "rare/batch.h"

/* Each array is like the answers. */
typedef struct {
    parasde_answer_shape shape;
    double *value, *error;     /* the second has all the parts below */
    double *scatter;           /* the sampling error */
    double *bias, *bias_error; /* of the step; 0 without controls */
    double *coarse;            /* the coarse model's error */
    double *leftover; /* the part of that which the start's transient leaves in the later stages */
    double *sums;     /* [well][width]: the mean of the families' */
    double *
        brief; /* [well][answer]: the part of the coarse error that is due to a well's short life */
    parasde_answer_terms terms;
} parasde_rare_estimate;

/* It leaves out so many early stages. False when out of memory. Release `value` with free. */
bool parasde_estimate_answers(parasde_rare_estimate *estimate, const parasde_design *design,
                              const parasde_totals *totals, int early);

/* The size of an answer's bias, less what the controls' own scatter explains. */
double parasde_proven_bias(const parasde_rare_estimate *estimate, size_t answer);

/* Sets the difference that other terms make to each answer, and its sampling error. */
bool parasde_compare_terms(const parasde_design *design, const parasde_totals *totals,
                           parasde_answer_terms one, parasde_answer_terms other, double *difference,
                           double *error);

#endif
