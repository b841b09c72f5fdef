/* The body of every generator: the recurrence, and Box-Muller in single precision.
 *
 * The including file has included vectors.h, and defines these, each with one exact result:
 *     fused(a, b, c)     a b + c, rounded once
 *     root(a)            the square root
 *     to_floats(a)       an unsigned half word, rounded to nearest
 *     high_halves(a, b), low_halves(a, b)     of the words of a and then b
 *
 * Every stored result depends on the arithmetic here, and a test pins it. */
#ifndef PARASDE_RANDOM_GENERATOR_H
#define PARASDE_RANDOM_GENERATOR_H

#include "random/lanes.h"

enum { VECTORS = PARASDE_LANES / WIDTH };

/* One vector's chain of operations is too long for the processor to overlap it with the next one's,
 * so every operation below is written for a group of vectors. */
enum { GROUP = 2 };
#define EACH_V                                                                                     \
    PARASDE_UNROLL                                                                                 \
    for (int v = 0; v < GROUP; v++)

VECTOR floats all(float value) {
    return (floats){0} + value;
}

VECTOR void polynomial(const float *highest_first, int terms, const floats *x, floats *value) {
    EACH_V value[v] = all(highest_first[0]);
    PARASDE_UNROLL
    for (int term = 1; term < terms; term++) {
        EACH_V value[v] = fused(value[v], x[v], all(highest_first[term]));
    }
}

/* sqrt(-2 log u) for u = (bits + 1/2) / 2^32, from a draw's top 32 bits. It reaches 6.76. */
VECTOR void radii(const words *draw, floats *r) {
    /* The minimax polynomial for -2 log(1 + f) / f, with a relative error of 1.1e-6. */
    static const float logarithm[] = {-0.237922043F, 0.373357058F, -0.409926593F, 0.498194873F,
                                      -0.666290164F, 1.00002229F,  -2.00000191F};
    /* u = 2^e (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). */
    const int32_t root_half = 0x3f3504f3;
    floats e[GROUP], f[GROUP];
    EACH_V f[v] = to_floats(high_halves(draw[2 * v], draw[2 * v + 1])) + 0.5F;
    EACH_V {
        const integers offset = (integers)f[v] - (root_half + (32 << 23));
        e[v] = __builtin_convertvector(offset >> 23, floats);
        f[v] = (floats)((offset & 0x7fffff) + root_half) - 1.0F;
    }
    polynomial(logarithm, 7, f, r);
    EACH_V r[v] *= f[v];
    EACH_V r[v] = root(fused(e[v], all(-1.38629436F), r[v]));
}

/* After the radius's bits, one gives its sign, and the last 19 an angle t pi / 2, with t the
 * midpoint of one of 2^19 parts of (-1, 1). Sets a group of normals, and another a row further. */
VECTOR void normal_pairs(const words *draw, floats *normal) {
    /* Minimax polynomials in t^2, with absolute errors of 5e-8 and 6e-7. */
    static const float cosine[] = {0.000858190644F, -0.0208106283F, 0.253650755F, -1.23369825F,
                                   0.99999994F};
    static const float sine[] = {-0.00433309516F, 0.0794343427F, -0.645892859F, 1.57079101F};
    floats r[GROUP], t[GROUP], square[GROUP], even[GROUP], odd[GROUP];
    halves low[GROUP];
    radii(draw, r);
    EACH_V low[v] = low_halves(draw[2 * v], draw[2 * v + 1]);
    EACH_V t[v] = (floats)((low[v] >> 8 & 0x7ffff0U) | 0x40000008U) - 3.0F;
    EACH_V square[v] = t[v] * t[v];
    polynomial(sine, 4, square, odd);
    polynomial(cosine, 5, square, even);
    EACH_V {
        r[v] = (floats)((halves)r[v] ^ (low[v] & 0x80000000U));
        normal[v] = r[v] * even[v];
        normal[VECTORS + v] = r[v] * (odd[v] * t[v]);
    }
}

VECTOR int ring_after(int word, int distance) {
    word += distance;
    return word < PARASDE_LONG_LAG ? word : word - PARASDE_LONG_LAG;
}

/* Replaces the ring's oldest word by the next product, and returns it. */
VECTOR const words *turn_ring(parasde_lanes *lanes) {
    const int oldest = lanes->oldest, middle = PARASDE_LONG_LAG - PARASDE_SHORT_LAG;
    words *x = (words *)lanes->x[oldest];
    const words *factor = (const words *)lanes->x[ring_after(oldest, middle)];
    lanes->oldest = ring_after(oldest, 1);
    for (int v = 0; v < 2 * VECTORS; v++) x[v] *= factor[v];
    return x;
}

static TARGET bool open_lanes(parasde_lanes *lanes, const parasde_streams *streams, uint64_t key,
                              uint64_t skip) {
    for (int left = parasde_lanes_seed(lanes, streams, key, skip); left > 0; left--)
        turn_ring(lanes);
    return true;
}

/* Each product is formed one draw before it is needed, which hides its latency. */
static TARGET void fill_normals(parasde_lanes *lanes, int draws, float *normal) {
    floats *out = (floats *)normal;
    const words *next = draws > 0 ? turn_ring(lanes) : NULL;
    for (int left = draws; left > 0; left--, out += 2 * VECTORS) {
        const words *draw = next;
        if (left > 1) next = turn_ring(lanes);
        for (int v = 0; v < VECTORS; v += GROUP) normal_pairs(draw + 2 * v, out + v);
    }
}

#endif
