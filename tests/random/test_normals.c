/* How draws become normals, and their statistics. Tolerances are five standard errors. */
#include <string.h>

#include "base/hash.h"
#include "random/library.h"
#include "support/suite.h"
#include "support/systems.h"

enum { LANES = PARASDE_LANES };
static parasde_streams streams;

static uint64_t draw_of(uint64_t radius, uint64_t angle) {
    return radius << 32 | angle << 12;
}

/* The formula of docs/random.md, in double precision. */
START_TEST(normals_follow_the_documented_formula) {
    double worst = 0;
    for (uint64_t round = 0; round < 20000; round++) {
        uint64_t draw[LANES];
        _Alignas(64) float normal[2 * LANES];
        for (int lane = 0; lane < LANES; lane++) {
            const uint64_t bits = parasde_hash(round, (uint64_t)lane << 32);
            draw[lane] = draw_of(bits >> (32 + lane % 32), bits & 0xfffff);
        }
        parasde_normals_of(draw, normal);
        for (int lane = 0; lane < LANES; lane++) {
            const double u = ((float)(draw[lane] >> 32) + 0.5F) * 0x1p-32;
            const double r = sqrt(-2 * log(u)) * (draw[lane] >> 31 & 1 ? -1 : 1);
            const double angle =
                M_PI * (((double)(draw[lane] >> 12 & 0x7ffff) + 0.5) * 0x1p-19 - 0.5);
            const double off =
                hypot(normal[lane] - r * cos(angle), normal[LANES + lane] - r * sin(angle));
            worst = fmax(worst, off - 1.5e-6 * fabs(r));
        }
    }
    ck_assert_double_le(worst, 0);
}
END_TEST

/* Users' results depend on these bits. */
START_TEST(normals_are_pinned) {
    parasde_streams_init(&streams, 1);
    parasde_lanes lanes;
    _Alignas(64) float normal[200 * LANES];
    ck_assert(parasde_generator_sprng.open(&lanes, &streams, 0, 0));
    parasde_generator_sprng.normals(&lanes, 100, normal);
    parasde_generator_sprng.close(&lanes);
    uint64_t hash = 0;
    for (int i = 0; i < 200 * LANES; i++) {
        uint32_t bits;
        memcpy(&bits, &normal[i], sizeof bits);
        hash = parasde_hash(hash, bits);
    }
    ck_assert_uint_eq(parasde_stream_of(1, 0).seed, 790680964);
    ck_assert_uint_eq(hash, UINT64_C(8149441692500209374));
}
END_TEST

static int differences(const parasde_generator *generator, const uint64_t *draw,
                       const float *right) {
    static parasde_lanes lanes;
    _Alignas(64) float normal[2 * LANES];
    lanes.oldest = 0;
    for (int lane = 0; lane < LANES; lane++) {
        lanes.x[0][lane] = draw[lane];
        lanes.x[PARASDE_LONG_LAG - PARASDE_SHORT_LAG][lane] = 1;
    }
    generator->normals(&lanes, 1, normal);
    int wrong = 0;
    for (int i = 0; i < 2 * LANES; i++) wrong += normal[i] != right[i];
    return wrong;
}

/* Every value that a radius's bits can round to, and every angle many times over. */
START_TEST(every_generator_agrees_on_every_radius_and_angle) {
    const parasde_generator *vector[2] = {generator_number(0), generator_number(1)};
    uint64_t radius = 0, angle = 0, wrong = 0;
    while (radius < UINT64_C(1) << 32) {
        uint64_t draw[LANES];
        _Alignas(64) float right[2 * LANES];
        const uint64_t step = radius < 1 << 24 ? 1 : UINT64_C(1) << (40 - __builtin_clzll(radius));
        for (int lane = 0; lane < LANES; lane++, radius += step)
            draw[lane] = draw_of(radius, angle++ & 0xfffff);
        if (radius == UINT64_C(1) << 32) draw[0] = UINT64_MAX;
        parasde_normals_of(draw, right);
        for (int g = 0; g < 2; g++)
            if (vector[g] != &parasde_generator_sprng) wrong += differences(vector[g], draw, right);
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

/* Not sampled but summed, over the radii that can reach the level and a fine set of angles. */
static double exact_tail(double level) {
    enum { ANGLE_STEP = 64 };
    double count = 0;
    for (uint64_t radius = 0; radius <= (uint64_t)(0x1p32 * exp(-level * level / 2)); radius++)
        for (uint64_t angle = ANGLE_STEP / 2; angle < 1 << 20; angle += ANGLE_STEP * LANES) {
            uint64_t draw[LANES];
            _Alignas(64) float normal[2 * LANES];
            for (int lane = 0; lane < LANES; lane++)
                draw[lane] = draw_of(radius, angle + ANGLE_STEP * lane);
            parasde_normals_of(draw, normal);
            for (int i = 0; i < 2 * LANES; i++) count += normal[i] > level;
        }
    return count / 2 * ANGLE_STEP * 0x1p-52;
}

/* A sum over m midpoints of a monotone function is off by less than 1 / m of its first term; there
 * are 1159, 65 and 3 radii beyond these levels. */
START_TEST(the_tail_is_gaussian_to_six_and_a_half) {
    const double level[] = {5.5, 6, 6.5}, allowed[] = {0.001, 0.015, 0.3};
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq_tol(exact_tail(level[i]) / (erfc(level[i] * M_SQRT1_2) / 2), 1,
                                allowed[i]);
}
END_TEST

enum { DRAWS = 32, ROWS = 2 * DRAWS };

static void first_normals(const parasde_streams *of, uint64_t key, float *normal) {
    const parasde_generator *generator = generator_number(0);
    parasde_lanes lanes;
    generator->open(&lanes, of, key, 0);
    generator->normals(&lanes, DRAWS, normal);
}

START_TEST(moments_and_tails_are_gaussian) {
    enum { BLOCKS = 10000, LEVELS = 5 };
    parasde_streams_init(&streams, 2);
    double moment[7] = {0}, beyond[LEVELS + 3] = {0};
    for (uint64_t block = 0; block < BLOCKS; block++) {
        _Alignas(64) float normal[ROWS * LANES];
        first_normals(&streams, block * LANES, normal);
        for (int i = 0; i < ROWS * LANES; i++) {
            double power = 1;
            for (int order = 1; order <= 6; order++) moment[order] += power *= normal[i];
            beyond[(int)fabsf(normal[i])]++;
        }
    }
    const double count = (double)BLOCKS * ROWS * LANES;
    const double exact[] = {1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395};
    for (int order = 1; order <= 6; order++)
        ck_assert_double_eq_tol(moment[order] / count, exact[order],
                                5 * sqrt((exact[2 * order] - exact[order] * exact[order]) / count));
    for (int level = LEVELS + 1; level >= 1; level--) {
        beyond[level] += beyond[level + 1];
        const double expected = count * erfc(level * M_SQRT1_2);
        if (level <= LEVELS) ck_assert_double_eq_tol(beyond[level], expected, 5 * sqrt(expected));
    }
}
END_TEST

/* Sums of products of two sets of normals, and of their squares, for each place in the stream. */
typedef struct {
    double count, plain[ROWS], squared[ROWS], equal;
} pairing;

static void pair_up(pairing *sums, const float *a, const float *b, int lane_a, int lane_b,
                    int lag) {
    sums->count++;
    for (int row = 0; row + lag < ROWS; row++) {
        const double x = a[row * LANES + lane_a], y = b[(row + lag) * LANES + lane_b];
        sums->plain[row] += x * y;
        sums->squared[row] += (x * x - 1) * (y * y - 1) / 2;
        if (row % 2 == 0 && lag == 0)
            sums->equal += x == y && a[(row + 1) * LANES + lane_a] == b[(row + 1) * LANES + lane_b];
    }
}

static void check_independent(const pairing *sums) {
    double plain = 0, squared = 0;
    for (int row = 0; row < ROWS; row++) {
        ck_assert_double_lt(fabs(sums->plain[row]), 5 * sqrt(sums->count));
        plain += sums->plain[row];
        squared += sums->squared[row];
    }
    ck_assert_double_lt(fabs(plain), 5 * sqrt(sums->count * ROWS));
    ck_assert_double_lt(fabs(squared), 5 * sqrt(sums->count * ROWS));
    /* Without the unused draws, some 2e-3 of the neighbours' draws are equal. */
    ck_assert_double_le(sums->equal, 1e-5 * sums->count * DRAWS);
}

START_TEST(neighbouring_streams_seeds_and_steps_are_independent) {
    static parasde_streams other;
    static const int lags[] = {1, 2, 2 * PARASDE_SHORT_LAG, 2 * PARASDE_LONG_LAG};
    static pairing next_stream, next_but_one, next_seed, later[4];
    parasde_streams_init(&streams, 42);
    parasde_streams_init(&other, 43);
    for (uint64_t block = 0; block < 8000; block++) {
        _Alignas(64) float a[ROWS * LANES], b[ROWS * LANES];
        first_normals(&streams, block * LANES, a);
        first_normals(&other, block * LANES, b);
        for (int lane = 0; lane < LANES; lane += 2) {
            pair_up(&next_stream, a, a, lane, lane + 1, 0);
            pair_up(&next_but_one, a, a, lane - lane % 4 / 2, lane - lane % 4 / 2 + 2, 0);
            pair_up(&next_seed, a, b, lane, lane + lane % 4 / 2, 0);
            pair_up(&later[lane / 2 % 4], a, a, lane, lane, lags[lane / 2 % 4]);
        }
    }
    check_independent(&next_stream);
    check_independent(&next_but_one);
    check_independent(&next_seed);
    for (int i = 0; i < 4; i++) check_independent(&later[i]);
}
END_TEST

SUITE("normals", normals_follow_the_documented_formula, normals_are_pinned,
      every_generator_agrees_on_every_radius_and_angle, the_tail_is_gaussian_to_six_and_a_half,
      moments_and_tails_are_gaussian, neighbouring_streams_seeds_and_steps_are_independent)
