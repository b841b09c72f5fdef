/* fine + coarse - old coarse in each cell, clipped at zero. */
#include "kernels/iterators/iterators.h"

void parasde_correct_additive(int cells, const double *coarse, const double *fine,
                              const double *old_coarse, double *result, parasde_workspace *work) {
    (void)work;
    for (int i = 0; i < cells; i++) {
        const double mass = fine[i] + (coarse[i] - old_coarse[i]);
        result[i] = mass > 0 ? mass : 0;
    }
    parasde_finish_correction(cells, fine, result);
}
