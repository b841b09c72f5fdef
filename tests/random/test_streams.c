/* The lanes against the SPRNG library. */
#include <sprng/sprng.h>

#include "base/hash.h"
#include "random/library.h"
#include "support/suite.h"
#include "support/systems.h"

static parasde_streams streams;

/* After a draw, the ring's newest word is that draw. */
static void check_uniforms(const parasde_generator *generator, uint64_t key, uint64_t skip) {
    parasde_lanes lanes;
    int *own[PARASDE_LANES];
    ck_assert(generator->open(&lanes, &streams, key, skip));
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const parasde_stream name = parasde_stream_of(streams.seed, key + lane);
        own[lane] = init_sprng(SPRNG_MLFG, (int)name.number, INT32_MAX, (int)name.seed, 0);
        for (uint64_t draw = 0; draw < PARASDE_UNUSED_DRAWS + skip; draw++) sprng(own[lane]);
    }
    int wrong = 0;
    for (int draw = 0; draw < 40; draw++) {
        _Alignas(64) float normal[2 * PARASDE_LANES];
        const int newest = lanes.oldest;
        generator->normals(&lanes, 1, normal);
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            wrong += (double)(lanes.x[newest][lane] >> 12) * 0x1p-52 != sprng(own[lane]);
    }
    for (int lane = 0; lane < PARASDE_LANES; lane++) free_sprng(own[lane]);
    ck_assert_msg(wrong == 0, "%s differs at key %llu", generator->name, (unsigned long long)key);
}

static void check_all(uint64_t key, uint64_t skip) {
    for (int g = 0; generator_number(g) != &parasde_generator_sprng; g++)
        check_uniforms(generator_number(g), key, skip);
}

START_TEST(uniforms_are_the_librarys_bits) {
    for (uint64_t round = 0; round < 100; round++) {
        parasde_streams_init(&streams, parasde_hash(1, round));
        check_all(parasde_hash(2, round) >> (20 + round % 40), round % 3 ? 0 : round);
    }
}
END_TEST

START_TEST(keys_carry_on_under_a_further_seed) {
    parasde_streams_init(&streams, 1);
    const parasde_stream last = parasde_stream_of(1, PARASDE_STREAMS - 1);
    const parasde_stream next = parasde_stream_of(1, PARASDE_STREAMS);
    ck_assert_uint_eq(last.number, PARASDE_STREAMS - 1);
    ck_assert_uint_eq(next.number, 0);
    ck_assert_uint_ne(next.seed, last.seed);
    check_all(PARASDE_STREAMS - 30, 0);
}
END_TEST

START_TEST(the_stream_whose_register_would_be_zero) {
    parasde_streams_init(&streams, 5);
    check_all((parasde_stream_of(5, 0).seed ^ 0x372f05acU) - 10, 0);
}
END_TEST

START_TEST(a_jump_lands_where_the_draws_do) {
    parasde_streams_init(&streams, 7);
    check_uniforms(generator_number(0), 1000, 123457);
}
END_TEST

static bool open_elsewhere(parasde_lanes *lanes, const parasde_streams *all, uint64_t key,
                           uint64_t skip) {
    return parasde_generator_portable.open(lanes, all, key, skip + 1);
}

START_TEST(the_start_up_comparison_can_fail) {
    parasde_streams_init(&streams, 1);
    parasde_generator faulty = parasde_generator_portable;
    ck_assert(parasde_generator_agrees(&faulty, &streams, 0));
    faulty.open = open_elsewhere;
    ck_assert(!parasde_generator_agrees(&faulty, &streams, 0));
}
END_TEST

SUITE("streams", uniforms_are_the_librarys_bits, keys_carry_on_under_a_further_seed,
      the_stream_whose_register_would_be_zero, a_jump_lands_where_the_draws_do,
      the_start_up_comparison_can_fail)
