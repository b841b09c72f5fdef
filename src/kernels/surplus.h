/* Private to the kernels: moving particles between wells. */
#ifndef PARASDE_KERNELS_SURPLUS_H
#define PARASDE_KERNELS_SURPLUS_H

#include "kernels/matching.h"

/* Brings the wells' masses from those of `prior` towards those of `target`. Returns how many
 * particles were moved. */
size_t parasde_move_surplus(int cells, int wells, const double *prior, const double *target,
                            parasde_ensemble *ensemble, uint8_t *well,
                            const parasde_sampler *sampler);

#endif
