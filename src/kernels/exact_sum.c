#include "kernels/exact_sum.h"

#include <math.h>
#include <string.h>

#define LOW_HALF UINT64_C(0xffffffff)

void parasde_exact_add(uint64_t *sum, double term) {
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    const unsigned exponent = (unsigned)(bits >> 52) & 0x7ff;
    if (exponent == 0x7ff) {
        sum[PARASDE_SUM_LIMBS]++;
        return;
    }
    /* |term| = mantissa * 2^(place - 1074) */
    const uint64_t normal = exponent > 0;
    const uint64_t mantissa = (bits & ((UINT64_C(1) << 52) - 1)) | normal << 52;
    const unsigned place = exponent - (unsigned)normal;
    const uint64_t upper = mantissa >> (32 - place % 32);
    const uint64_t sign = 1 - 2 * (bits >> 63);
    uint64_t *limb = sum + place / 32;
    limb[0] += sign * ((mantissa << place % 32) & LOW_HALF);
    limb[1] += sign * (upper & LOW_HALF);
    limb[2] += sign * (upper >> 32);
}

/* Writes sign * sum in base 2^32. Returns the carry out, which is -1 for a negative number. */
static int64_t carry_through(const uint64_t *sum, int64_t sign, uint32_t *digit) {
    int64_t carry = 0;
    for (int k = 0; k < PARASDE_SUM_LIMBS; k++) {
        const int64_t value = sign * (int64_t)sum[k] + carry;
        digit[k] = (uint32_t)value;
        carry = (value - digit[k]) / (INT64_C(1) << 32);
    }
    return carry;
}

double parasde_exact_value(const uint64_t *sum) {
    if (sum[PARASDE_SUM_LIMBS] != 0) return NAN;
    uint32_t digit[PARASDE_SUM_LIMBS];
    const int64_t sign = carry_through(sum, 1, digit) < 0 ? -1 : 1;
    if (sign < 0) carry_through(sum, sign, digit);
    int top = PARASDE_SUM_LIMBS - 1;
    while (top > 2 && digit[top] == 0) top--;
    const double leading = digit[top] * 0x1p64 + (digit[top - 1] * 0x1p32 + digit[top - 2]);
    /* Scaling by a power of two is exact in every C library. */
    return (double)sign * ldexp(leading, 32 * (top - 2) - 1074);
}
