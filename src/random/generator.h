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

VECTOR floats all(float value) {
    return (floats){0} + value;
}

/* sqrt(-2 log u) for u = (bits + 1/2) / 2^32, which reaches 6.76. */
VECTOR floats radius(halves bits) {
    /* u = 2^e (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). */
    const int32_t root_half = 0x3f3504f3;
    const integers offset = (integers)(to_floats(bits) + 0.5F) - (root_half + (32 << 23));
    const floats e = __builtin_convertvector(offset >> 23, floats);
    const floats f = (floats)((offset & 0x7fffff) + root_half) - 1.0F;
    /* The minimax polynomial for -2 log(1 + f) / f, with a relative error of 1.1e-6. */
    floats p = fused(all(-0.237922043F), f, all(0.373357058F));
    p = fused(p, f, all(-0.409926593F));
    p = fused(p, f, all(0.498194873F));
    p = fused(p, f, all(-0.666290164F));
    p = fused(p, f, all(1.00002229F));
    p = fused(p, f, all(-2.00000191F));
    return root(fused(e, all(-1.38629436F), p * f));
}

/* The top 32 bits of a draw give the radius, the next its sign, and the last 19 an angle t pi / 2,
 * with t the midpoint of one of 2^19 parts of (-1, 1). */
VECTOR void normal_pair(words a, words b, floats *cosine, floats *sine) {
    const halves low = low_halves(a, b);
    const floats r = (floats)((halves)radius(high_halves(a, b)) ^ (low & 0x80000000U));
    const floats t = (floats)((low >> 8 & 0x7ffff0U) | 0x40000008U) - 3.0F, s = t * t;
    /* Minimax polynomials, with absolute errors of 5e-8 and 6e-7. */
    floats even = fused(all(0.000858190644F), s, all(-0.0208106283F));
    even = fused(even, s, all(0.253650755F));
    even = fused(even, s, all(-1.23369825F));
    even = fused(even, s, all(0.99999994F));
    floats odd = fused(all(-0.00433309516F), s, all(0.0794343427F));
    odd = fused(odd, s, all(-0.645892859F));
    odd = fused(odd, s, all(1.57079101F));
    *cosine = r * even;
    *sine = r * (odd * t);
}

VECTOR int ring_after(int word, int distance) {
    word += distance;
    return word < PARASDE_LONG_LAG ? word : word - PARASDE_LONG_LAG;
}

/* The word that the next product replaces, and its other factor. */
VECTOR words *turn_ring(parasde_lanes *lanes, const words **factor) {
    const int oldest = lanes->oldest;
    *factor = (const words *)lanes->x[ring_after(oldest, PARASDE_LONG_LAG - PARASDE_SHORT_LAG)];
    lanes->oldest = ring_after(oldest, 1);
    return (words *)lanes->x[oldest];
}

/* Whole turns of the ring, which stays in registers meanwhile. Its oldest word is the first. */
VECTOR void discard_turns(parasde_lanes *lanes, int turns) {
    for (int v = 0; v < 2 * VECTORS; v++) {
        words x[PARASDE_LONG_LAG];
        PARASDE_UNROLL
        for (int i = 0; i < PARASDE_LONG_LAG; i++) x[i] = ((words *)lanes->x[i])[v];
        for (int turn = 0; turn < turns; turn++) {
            PARASDE_UNROLL
            for (int i = 0; i < PARASDE_LONG_LAG; i++)
                x[i] *= x[ring_after(i, PARASDE_LONG_LAG - PARASDE_SHORT_LAG)];
        }
        PARASDE_UNROLL
        for (int i = 0; i < PARASDE_LONG_LAG; i++) ((words *)lanes->x[i])[v] = x[i];
    }
}

static TARGET bool open_lanes(parasde_lanes *lanes, const parasde_streams *streams, uint64_t key,
                              uint64_t skip) {
    const int products = parasde_lanes_seed(lanes, streams, key, skip);
    discard_turns(lanes, products / PARASDE_LONG_LAG);
    for (int left = products % PARASDE_LONG_LAG; left > 0; left--) {
        const words *factor;
        words *x = turn_ring(lanes, &factor);
        for (int v = 0; v < 2 * VECTORS; v++) x[v] *= factor[v];
    }
    return true;
}

static TARGET void fill_normals(parasde_lanes *lanes, int draws, float *normal) {
    floats *out = (floats *)normal;
    for (int draw = 0; draw < draws; draw++, out += 2 * VECTORS) {
        const words *factor;
        words *x = turn_ring(lanes, &factor);
        for (int v = 0; v < VECTORS; v++) {
            const words a = x[2 * v] *= factor[2 * v], b = x[2 * v + 1] *= factor[2 * v + 1];
            normal_pair(a, b, out + v, out + VECTORS + v);
        }
    }
}

#endif
