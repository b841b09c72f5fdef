/* What the schemes with two stages share. */
#ifndef PARASDE_FINE_SCHEMES_STAGES_H
#define PARASDE_FINE_SCHEMES_STAGES_H

#include "base/lanes.h"

/* A step's two increments are a rotation of its Brownian path's first two Legendre coefficients,
 * the whole increment and the tilt. Those of a whole step follow from those of its halves. */
PARASDE_INLINE void parasde_merge_stages(int processes, const float *halved, float *whole) {
    const size_t rows = (size_t)processes * PARASDE_LANES;
    const float half = (float)M_SQRT1_2, c = sqrtf(PARASDE_FIRST_STAGE),
                s = sqrtf(1 - PARASDE_FIRST_STAGE);
    PARASDE_EACH_LANE
    for (size_t i = 0; i < rows; i++) {
        const float a1 = halved[i], a2 = halved[rows + i], b1 = halved[2 * rows + i],
                    b2 = halved[3 * rows + i];
        const float a = c * a1 + s * a2, b = c * b1 + s * b2, tilts = s * (a1 + b1) - c * (a2 + b2);
        const float sum = half * (a + b), tilt = half / 2 * (sqrtf(3) * (a - b) + tilts);
        whole[i] = c * sum + s * tilt;
        whole[rows + i] = s * sum - c * tilt;
    }
}

PARASDE_COPY_FOR_EACH_ISA(parasde_merge_stages, (int processes, const float *halved, float *whole),
                          (processes, halved, whole));

#endif
