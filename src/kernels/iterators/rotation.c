/* The square roots of histograms are unit vectors. The rotation that takes the old coarse one to
 * the new is applied to the fine one. */
#include <math.h>

#include "kernels/iterators/iterators.h"
#include "kernels/scratch.h"

void parasde_correct_rotation(int cells, const double *coarse, const double *fine,
                              const double *old_coarse, double *result, parasde_workspace *work) {
    double *from = parasde_scratch_row(work, 0);
    double *to = parasde_scratch_row(work, 1);
    double u = 0;
    double v = 0;
    double w = 0;
    for (int i = 0; i < cells; i++) {
        from[i] = sqrt(old_coarse[i]);
        to[i] = sqrt(coarse[i]);
        result[i] = sqrt(fine[i]);
        u += result[i] * from[i];
        v += result[i] * to[i];
        w += from[i] * to[i];
    }
    /* w >= 0, so disjoint supports are a quarter turn and need no special case. */
    const double along_to = (u + 2 * u * w - v) / (1 + w);
    const double along_from = (u + v) / (1 + w);
    for (int i = 0; i < cells; i++) {
        const double root = result[i] + (along_to * to[i] - along_from * from[i]);
        result[i] = root * root;
    }
    parasde_finish_correction(cells, fine, result);
}
