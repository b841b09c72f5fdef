/* The state that SPRNG gives a new stream, for many streams at once, and jumps along a stream. */
#include "random/lanes.h"

#include <string.h>

enum {
    LAG = PARASDE_LONG_LAG,
    MIDDLE = PARASDE_LONG_LAG - PARASDE_SHORT_LAG,
    WARM_UP = 4 * LAG,   /* products that SPRNG forms before its first draw */
    NEGATED = 0x5a38,    /* the words that start negative */
    ODD_WORD = 10,       /* the one word that is an odd power of 3 */
    LONGEST_WALK = 50000 /* draws; beyond that a jump is quicker */
};

static uint64_t power_of(uint64_t base, uint64_t exponent) {
    uint64_t result = 1;
    for (; exponent; exponent >>= 1, base *= base)
        if (exponent & 1) result *= base;
    return result;
}

void parasde_streams_init(parasde_streams *streams, uint64_t seed) {
    streams->seed = seed;
    uint64_t base = 9;
    for (int byte = 0; byte < 8; byte++) {
        uint64_t power = 1;
        for (int value = 0; value < 256; value++, power *= base)
            streams->power[byte][value] = power;
        base = power;
    }
}

static uint64_t power_of_nine(const parasde_streams *streams, uint64_t exponent, int bytes) {
    uint64_t result = 1;
    for (int byte = 0; byte < bytes; byte++)
        result *= streams->power[byte][(exponent >> 8 * byte) & 255];
    return result;
}

static uint64_t shift(uint64_t r) {
    static const uint64_t taps[4] = {0x1bb0000000, 0x2d60000000, 0x5ac0000000, 0xaf80000000};
    uint64_t next = (r ^ r >> 1 ^ r >> 3 ^ r >> 4) & (UINT64_MAX >> 4);
    for (int bit = 0; bit < 4; bit++)
        next |= (uint64_t)__builtin_parityll(r & taps[bit]) << (60 + bit);
    return next;
}

static uint32_t first_register(parasde_stream stream) {
    const uint32_t scramble = 0x372f05ac, r = stream.number ^ stream.seed ^ scramble;
    return r ? r : scramble;
}

/* Words 1 to 15 are powers of 9 whose exponents come from a shift register. The shift is linear
 * over GF(2), and moves the low byte only downwards. So lanes whose registers share `high` share
 * all of each exponent but its low byte, and a word costs each lane one product. */
static void seed_words(parasde_lanes *lanes, const parasde_streams *streams, uint64_t high,
                       uint8_t low[][PARASDE_LANES], int begin, int end) {
    high = shift(shift(high));
    for (int word = 1; word < LAG - 1; word++) {
        high = shift(high);
        const uint64_t extended = high & 0x80000000 ? high | UINT64_MAX << 32 : high;
        uint64_t shared = power_of_nine(streams, extended & (UINT64_MAX >> 3) & ~UINT64_C(255), 8);
        if (word == ODD_WORD) shared *= 3;
        if (NEGATED >> word & 1) shared = -shared;
        const uint8_t flip = (uint8_t)high;
        for (int lane = begin; lane < end; lane++)
            lanes->x[LAG - 1 - word][lane] = shared * streams->power[0][low[word + 2][lane] ^ flip];
    }
}

static void seed_ring(parasde_lanes *lanes, const parasde_streams *streams, uint64_t key) {
    uint32_t high[PARASDE_LANES];
    uint8_t low[LAG + 1][PARASDE_LANES]; /* after 0, 1, ... shifts */
    parasde_stream stream = parasde_stream_of(streams->seed, key);
    for (int lane = 0; lane < PARASDE_LANES; lane++, stream.number++) {
        if (stream.number == PARASDE_STREAMS) stream = parasde_stream_of(streams->seed, key + lane);
        const uint32_t r = first_register(stream);
        high[lane] = r & ~255U;
        low[0][lane] = (uint8_t)r;
        lanes->x[0][lane] = 1;
        lanes->x[LAG - 1][lane] = power_of_nine(streams, stream.number, 4);
    }
    for (int shifts = 1; shifts <= LAG; shifts++)
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            const uint8_t r = low[shifts - 1][lane];
            low[shifts][lane] = (uint8_t)(r ^ r >> 1 ^ r >> 3 ^ r >> 4);
        }
    for (int begin = 0, end = 1; begin < PARASDE_LANES; begin = end++) {
        while (end < PARASDE_LANES && high[end] == high[begin]) end++;
        seed_words(lanes, streams, high[begin], low, begin, end);
    }
    lanes->oldest = 0;
}

/* Polynomials in t modulo t^17 - t^12 - 1. If t^n = sum c[i] t^i, then x[n] = product x[i]^c[i]. */
static void times_t(uint64_t *c) {
    const uint64_t top = c[LAG - 1];
    memmove(c + 1, c, (LAG - 1) * sizeof *c);
    c[0] = top;
    c[MIDDLE] += top;
}

static void square(uint64_t *c) {
    uint64_t result[LAG] = {0};
    for (int i = LAG - 1; i >= 0; i--) {
        times_t(result);
        for (int j = 0; j < LAG; j++) result[j] += c[i] * c[j];
    }
    memcpy(c, result, sizeof result);
}

static void jump(parasde_lanes *lanes, uint64_t distance) {
    uint64_t c[LAG] = {1}, old[LAG][PARASDE_LANES];
    for (int bit = 63; bit >= 0; bit--) {
        square(c);
        if (distance >> bit & 1) times_t(c);
    }
    memcpy(old, lanes->x, sizeof old);
    for (int word = 0; word < LAG; word++, times_t(c))
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            uint64_t product = 1;
            for (int i = 0; i < LAG; i++) product *= power_of(old[i][lane], c[i]);
            lanes->x[word][lane] = product;
        }
}

int parasde_lanes_seed(parasde_lanes *lanes, const parasde_streams *streams, uint64_t key,
                       uint64_t skip) {
    seed_ring(lanes, streams, key);
    const uint64_t walk = skip > LONGEST_WALK ? 0 : skip;
    if (skip > walk) jump(lanes, skip);
    return WARM_UP + PARASDE_UNUSED_DRAWS + (int)walk;
}
