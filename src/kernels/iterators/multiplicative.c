/* fine * coarse / old coarse in each cell. */
#include "kernels/cells.h"
#include "kernels/iterators/iterators.h"

/* Keeps the result's sum finite when the old coarse mass is subnormal. */
#define LARGEST_RATIO 1e300

static double ratio(double coarse, double old_coarse) {
    /* 0/0 is 1, or equal coarse states would not give back the fine one. */
    if (old_coarse == 0) return coarse == 0 ? 1 : 0;
    return parasde_clamp(coarse / old_coarse, 0, LARGEST_RATIO);
}

void parasde_correct_multiplicative(int cells, const double *coarse, const double *fine,
                                    const double *old_coarse, double *result,
                                    parasde_workspace *work) {
    (void)work;
    for (int i = 0; i < cells; i++) result[i] = fine[i] * ratio(coarse[i], old_coarse[i]);
    parasde_finish_correction(cells, fine, result);
}
