/* Private to the kernels: sums of doubles without rounding, and so in any order. */
#ifndef PARASDE_KERNELS_EXACT_SUM_H
#define PARASDE_KERNELS_EXACT_SUM_H

#include <stdint.h>

/* A sum is PARASDE_SUM_WORDS words, zero at first. Word k is a signed multiple of 2^(32k - 1074),
 * and the last counts the terms that were not finite. Two sums are added word by word, modulo
 * 2^64. There is room for 2^30 terms. */
enum { PARASDE_SUM_LIMBS = 67, PARASDE_SUM_WORDS = PARASDE_SUM_LIMBS + 1 };

void parasde_exact_add(uint64_t *sum, double term);

/* Within one unit in the last place; infinite on overflow, and NaN if a term was not finite. */
double parasde_exact_value(const uint64_t *sum);

#endif
