#include "random/distribution.h"

/* Not libm's exp and log, whose last bits depend on the processor. */
#include <parasde/math.h>

/* The mean and standard deviation of a lognormal variable's logarithm. */
static void logarithm_of(const parasde_distribution *lognormal, double *mean, double *sd) {
    const double spread = lognormal->b / lognormal->a;
    const double square = spread * spread;
    const double variance = square < 1e-8 ? square : parasde_log(1 + square);
    *mean = parasde_log(lognormal->a) - variance / 2;
    *sd = sqrt(variance);
}

static double normal_below(double z) {
    return erfc(-z * M_SQRT1_2) / 2;
}

double parasde_distribution_below(const parasde_distribution *distribution, double x) {
    const double a = distribution->a, b = distribution->b;
    if (distribution->family == PARASDE_NORMAL && b > 0) return normal_below((x - a) / b);
    if (distribution->family == PARASDE_UNIFORM && b > a)
        return fmin(fmax((x - a) / (b - a), 0), 1);
    if (distribution->family == PARASDE_LOGNORMAL && b > 0) {
        double mean, sd;
        logarithm_of(distribution, &mean, &sd);
        return x > 0 ? normal_below((parasde_log(x) - mean) / sd) : 0;
    }
    return x > a;
}

void parasde_distribution_sample(const parasde_distribution *distribution, const float *first,
                                 const float *second, int count, double *value) {
    const double a = distribution->a, b = distribution->b;
    if (distribution->family == PARASDE_LOGNORMAL && b > 0) {
        double mean, sd;
        logarithm_of(distribution, &mean, &sd);
        for (int i = 0; i < count; i++) value[i] = parasde_exp(mean + sd * first[i]);
    } else if (distribution->family == PARASDE_UNIFORM) {
        /* The pair's radius gives back the uniform draw that it was made from. */
        for (int i = 0; i < count; i++) {
            const double square = (double)first[i] * first[i] + (double)second[i] * second[i];
            value[i] = fmin(a + (b - a) * parasde_exp(-square / 2), b);
        }
    } else {
        const double sd = distribution->family == PARASDE_NORMAL ? b : 0;
        for (int i = 0; i < count; i++) value[i] = a + sd * first[i];
    }
}
