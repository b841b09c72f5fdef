/* Random numbers for events, jumps and initial values.
 *
 * The solver gives such a function a seed, which is new at each firing. A draw is a pure function
 * of that seed and of an index, so give each draw in the model an index of its own:
 *
 *     next[0] = z[0] - parasde_draw(seed, 0, PARASDE_DRAW_EXPONENTIAL, 10, 0);
 *
 * The result is NaN if the arguments are invalid, and has the same bits on every processor. */
#ifndef PARASDE_DRAWS_H
#define PARASDE_DRAWS_H

#include <parasde/math.h>

typedef enum {
    PARASDE_DRAW_UNIFORM,     /* from a to b */
    PARASDE_DRAW_NORMAL,      /* with the mean a and the standard deviation b */
    PARASDE_DRAW_LOGNORMAL,   /* whose logarithm is that normal */
    PARASDE_DRAW_EXPONENTIAL, /* with the mean a */
    PARASDE_DRAW_GAMMA,       /* with the shape a and the scale b */
    PARASDE_DRAW_CAUCHY,      /* with the location a and the scale b */
    PARASDE_DRAW_LAPLACE,     /* likewise */
    PARASDE_DRAW_RAYLEIGH,    /* with the scale a */
    PARASDE_DRAW_POISSON,     /* with the mean a */
    PARASDE_DRAW_BINOMIAL,    /* successes in a trials, each with the chance b */
    PARASDE_DRAW_GEOMETRIC    /* failures before the first success, whose chance is a */
} parasde_law;

/* A seed is the middle of one of so many equal cells of [0, 1), so that rounding leaves it alone.
 */
#define PARASDE_SEED_CELLS (UINT64_C(1) << 40)

/* May be added to the index of one draw in a channel's firing. The search for rare events can then
 * make its far tail likelier, and weigh the particle to match. It does so through the seed's whole
 * part:
 *
 *     -PARASDE_BULK_SEED - k    the draw's first uniform is above 2^-k
 *     -PARASDE_TAIL_SEED - k    it lies between 2^-(k + 1) and 2^-k */
enum {
    PARASDE_LEADING_DRAW = 1 << 23,
    PARASDE_BULK_SEED = 1024,
    PARASDE_TAIL_SEED = 1088,
    PARASDE_DEEPEST_TAIL = 48
};

#define PARASDE_RARELY static __attribute__((unused, noinline))

/* SplitMix64, of Steele, Lea and Flood. The result lies strictly between 0 and 1. */
PARASDE_INLINE double parasde_next_uniform(uint64_t *state) {
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return ((double)((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-52;
}

/* The state whose next uniform is as that whole part of a seed asks. For a tail it undoes the
 * generator's mixing. */
PARASDE_RARELY uint64_t parasde_steer_draw(uint64_t state, double whole) {
    const uint64_t stride = UINT64_C(0x9e3779b97f4a7c15);
    if (!(-whole >= PARASDE_BULK_SEED && -whole <= PARASDE_TAIL_SEED + PARASDE_DEEPEST_TAIL))
        return state;
    if (-whole < PARASDE_TAIL_SEED) {
        const double least = 1 / (double)(UINT64_C(1) << (int)(-whole - PARASDE_BULK_SEED));
        while (parasde_next_uniform(&state) < least && least < 1) continue;
        return state - stride;
    }
    uint64_t z = (uint64_t)(parasde_next_uniform(&state) * 0x1p63) | UINT64_C(1) << 63;
    z >>= (int)(-whole - PARASDE_TAIL_SEED);
    z = (z ^ (z >> 31) ^ (z >> 62)) * UINT64_C(0x319642b2d24d8ec3);
    z = (z ^ (z >> 27) ^ (z >> 54)) * UINT64_C(0x96de1b173f119089);
    return (z ^ (z >> 30) ^ (z >> 60)) - stride;
}

PARASDE_RARELY double parasde_next_exponential(uint64_t *state) {
    return -parasde_log(parasde_next_uniform(state));
}

PARASDE_RARELY double parasde_next_normal(uint64_t *state) {
    const double radius = __builtin_sqrt(2 * parasde_next_exponential(state));
    return radius * parasde_cos(3.141592653589793 * parasde_next_uniform(state));
}

/* Marsaglia and Tsang's method. Below a shape of 1, a uniform's power scales one of a shape more.
 */
PARASDE_RARELY double parasde_next_gamma(uint64_t *state, double shape) {
    const double scale = shape < 1 ? parasde_exp(-parasde_next_exponential(state) / shape) : 1;
    const double d = shape + (shape < 1) - 1.0 / 3;
    for (;;) {
        const double x = parasde_next_normal(state), step = x / __builtin_sqrt(9 * d);
        const double excess = step * (3 + step * (3 + step)); /* (1 + step)^3 - 1 */
        if (step > -1 &&
            -parasde_next_exponential(state) < x * x / 2 + d * (parasde_log1p(excess) - excess))
            return scale * d * (1 + excess);
    }
}

/* Each trial is a uniform number. The median of many is drawn first, which settles half of them. */
PARASDE_RARELY double parasde_next_binomial(uint64_t *state, double trials, double chance) {
    double count = 0;
    while (trials > 32) {
        const double rank = __builtin_floor(trials / 2) + 1;
        const double below = parasde_next_gamma(state, rank);
        const double median = below / (below + parasde_next_gamma(state, trials + 1 - rank));
        count += median < chance ? rank : 0;
        trials = median < chance ? trials - rank : rank - 1;
        chance = median < chance ? (chance - median) / (1 - median) : chance / median;
    }
    for (int trial = 0; trial < (int)trials; trial++) count += parasde_next_uniform(state) < chance;
    return count;
}

/* Counts arrivals until the time `mean`, in leaps to a late arrival while many are to come. */
PARASDE_RARELY double parasde_next_poisson(uint64_t *state, double mean) {
    double count = 0;
    while (mean > 32) {
        const double leap = __builtin_floor(0.875 * mean), time = parasde_next_gamma(state, leap);
        if (time > mean) return count + parasde_next_binomial(state, leap - 1, mean / time);
        count += leap;
        mean -= time;
    }
    const double least = parasde_exp(-mean);
    double product = parasde_next_uniform(state);
    while (product > least) {
        product *= parasde_next_uniform(state);
        count++;
    }
    return count;
}

PARASDE_RARELY double parasde_next_draw(uint64_t *state, int law, double a, double b) {
    if (!isfinite(a) || !isfinite(b)) return NAN;
    switch (law) {
    case PARASDE_DRAW_UNIFORM:
        return a <= b ? a + (b - a) * parasde_next_uniform(state) : NAN;
    case PARASDE_DRAW_NORMAL:
        return b >= 0 ? a + b * parasde_next_normal(state) : NAN;
    case PARASDE_DRAW_LOGNORMAL:
        return b >= 0 ? parasde_exp(a + b * parasde_next_normal(state)) : NAN;
    case PARASDE_DRAW_EXPONENTIAL:
        return a >= 0 ? a * parasde_next_exponential(state) : NAN;
    case PARASDE_DRAW_GAMMA:
        return a > 0 && b >= 0 ? b * parasde_next_gamma(state, a) : NAN;
    case PARASDE_DRAW_CAUCHY:
        return b >= 0 ? a + b * parasde_tan(3.141592653589793 * parasde_next_uniform(state)) : NAN;
    case PARASDE_DRAW_LAPLACE: {
        const double size = parasde_next_exponential(state);
        return b >= 0 ? a + b * (parasde_next_uniform(state) < 0.5 ? -size : size) : NAN;
    }
    case PARASDE_DRAW_RAYLEIGH:
        return a >= 0 ? a * __builtin_sqrt(2 * parasde_next_exponential(state)) : NAN;
    case PARASDE_DRAW_POISSON:
        return a >= 0 ? parasde_next_poisson(state, a) : NAN;
    case PARASDE_DRAW_BINOMIAL:
        return a >= 0 && a == __builtin_floor(a) && b >= 0 && b <= 1
                   ? parasde_next_binomial(state, a, b)
                   : NAN;
    case PARASDE_DRAW_GEOMETRIC:
        return a > 0 && a <= 1
                   ? __builtin_floor(parasde_next_exponential(state) / -parasde_log1p(-a))
                   : NAN;
    default:
        return NAN;
    }
}

/* Draws again until the value lies from low to high, and gives NaN if a million tries fail. */
PARASDE_RARELY double parasde_draw_within(double seed, int index, int law, double a, double b,
                                          double low, double high) {
    if (!(isfinite(seed) && low <= high)) return NAN;
    const double cell = (seed - __builtin_floor(seed)) * (double)PARASDE_SEED_CELLS;
    uint64_t state = (uint64_t)cell ^ (uint64_t)(index & ~PARASDE_LEADING_DRAW) << 40;
    state = parasde_math_bits(parasde_next_uniform(&state));
    if (index & PARASDE_LEADING_DRAW && seed < 0)
        state = parasde_steer_draw(state, __builtin_floor(seed));
    for (int tries = 0; tries < 1000000; tries++) {
        const double value = parasde_next_draw(&state, law, a, b);
        if (!(value < low || value > high)) return value;
    }
    return NAN;
}

PARASDE_INLINE double parasde_draw(double seed, int index, parasde_law law, double a, double b) {
    return parasde_draw_within(seed, index, (int)law, a, b, -INFINITY, INFINITY);
}

#endif
