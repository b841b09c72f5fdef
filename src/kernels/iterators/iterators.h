/* Private to the kernels: the iterators in the table. */
#ifndef PARASDE_KERNELS_ITERATORS_ITERATORS_H
#define PARASDE_KERNELS_ITERATORS_ITERATORS_H

#include "kernels/workspace.h"

typedef void parasde_correction(int cells, const double *coarse, const double *fine,
                                const double *old_coarse, double *result, parasde_workspace *work);

parasde_correction parasde_correct_quantile;
parasde_correction parasde_correct_additive;
parasde_correction parasde_correct_multiplicative;
parasde_correction parasde_correct_rotation;

/* Scales `result` to unit mass. If it has none, the correction is dropped and it becomes `fine`. */
void parasde_finish_correction(int cells, const double *fine, double *result);

#endif
