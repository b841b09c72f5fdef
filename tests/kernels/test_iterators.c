#include "kernels/inputs.h"
#include "kernels/iterator.h"

enum { MOST = 600, TRIALS = 400 };

/* Sums of up to MOST roundings of numbers below 1. */
#define ROUNDING 2e-13

static const parasde_iterator *named(const char *name) {
    const parasde_iterator *iterator = parasde_iterators;
    while (strcmp(iterator->name, name) != 0) iterator++;
    return iterator;
}

/* With `wells` 0, calls the iterator itself. The workspace fits exactly, for the sanitizer. */
static void correct(const parasde_iterator *iterator, int cells, int wells, const double *coarse,
                    const double *fine, const double *old, double *result) {
    parasde_workspace *work = parasde_workspace_create(0, 1, cells, wells ? wells : 1, 1);
    if (wells)
        parasde_correct(iterator, cells, wells, coarse, fine, old, result, work);
    else
        iterator->correct(cells, coarse, fine, old, result, work);
    parasde_workspace_destroy(work);
}

START_TEST(every_result_is_a_distribution) {
    uint64_t counter = 0;
    double in[3][MOST];
    double result[MOST];
    for (const parasde_iterator *iterator = parasde_iterators; iterator->name; iterator++)
        for (int trial = 0; trial < 4 * TRIALS; trial++) {
            const int wells = trial % 4;
            const int rows = wells ? wells : 1;
            const int cells = 1 + draw_below(&counter, trial % 3 ? 12 : MOST / 3);
            for (int k = 0; k < 3; k++) random_state(&counter, cells, rows, in[k]);
            correct(iterator, cells, wells, in[0], in[1], in[2], result);
            assert_distribution(result, (size_t)cells * rows, ROUNDING);
        }
}
END_TEST

START_TEST(equal_coarse_states_give_the_fine_one) {
    uint64_t counter = 0;
    double coarse[MOST];
    double fine[MOST];
    double result[MOST];
    for (const parasde_iterator *iterator = parasde_iterators; iterator->name; iterator++)
        for (int trial = 0; trial < TRIALS; trial++) {
            const int wells = 1 + trial % 3;
            const int cells = 1 + draw_below(&counter, MOST / 3);
            const int size = cells * wells;
            random_state(&counter, cells, wells, coarse);
            random_state(&counter, cells, wells, fine);
            correct(iterator, cells, wells, coarse, fine, coarse, result);
            ck_assert(same_bits(result, fine, (size_t)size));
            /* The formula itself has the property too, so the short cut is no discontinuity. */
            correct(iterator, size, 0, coarse, fine, coarse, result);
            assert_close(result, fine, size, ROUNDING);
        }
}
END_TEST

START_TEST(an_exact_coarse_model_is_believed) {
    uint64_t counter = 0;
    double coarse[MOST];
    double old[MOST];
    double result[MOST];
    const char *names[] = {"quantile", "additive", "rotation"};
    for (int trial = 0; trial < 3 * TRIALS; trial++) {
        const int cells = 1 + draw_below(&counter, 100);
        random_histogram(&counter, cells, coarse);
        random_histogram(&counter, cells, old);
        correct(named(names[trial % 3]), cells, 0, coarse, old, old, result);
        assert_close(result, coarse, cells, ROUNDING);
    }
}
END_TEST

typedef struct {
    const char *iterator;
    double coarse[4], fine[4], old[4], expected[4];
} example;

static void check_examples(const example *examples, int count, int cells, int wells) {
    for (const example *e = examples; e < examples + count; e++) {
        double result[4] = {0};
        correct(named(e->iterator), cells, wells, e->coarse, e->fine, e->old, result);
        assert_close(result, e->expected, 4, 1e-14);
    }
}

START_TEST(worked_examples) {
    const example examples[] = {
        /* -0.25 is clipped, which leaves a mass of 1.25. */
        {"additive", {0, .5, .5}, {.25, .25, .5}, {.5, .25, .25}, {0, .4, .6}},
        /* Ratios of 2, 1/2, 0 (no old mass) and 1 (0/0) give 1/2, 1/8, 0 and 1/4. */
        {"multiplicative",
         {.4, .4, .2},
         {.25, .25, .25, .25},
         {.2, .8},
         {4 / 7., 1 / 7., 0, 2 / 7.}},
        {"multiplicative", {.5, .5}, {.5, .5}, {1, 1e-320}, {0, 1}},
        /* In the plane, angles add: 30 + (60 - 45) degrees. */
        {"rotation", {.25, .75}, {.75, .25}, {.5, .5}, {.5, .5}},
        /* A quarter turn swaps two cells, and leaves what is perpendicular. */
        {"rotation", {0, 1}, {.1, .2, .3, .4}, {1}, {.2, .1, .3, .4}},
        /* q = 2p + 2p - p. */
        {"quantile", {.5, .5}, {.5, .5}, {1}, {1 / 3., 1 / 3., 1 / 3.}},
        /* A shift keeps a gap empty, and what passes an end stays there. */
        {"quantile", {0, 1}, {.3, 0, .7}, {1}, {0, .3, 0, .7}},
        {"quantile", {0, 0, 1}, {.1, .2, .3, .4}, {1}, {0, 0, .1, .9}},
        {"quantile", {1}, {.1, .2, .3, .4}, {0, 0, 1}, {.6, .4}},
        /* q decreases throughout, and is pooled into its mean, 1.5 + 2.5 - 2.25. */
        {"quantile", {0, 1}, {0, 0, 1}, {.25, .25, 0, .5}, {0, 1}},
        /* q is 2, 1.5 and 2 at p = 0, 1/4 and 1, so all of it stays below the edge at 2. */
        {"quantile", {0, 1}, {0, 1}, {.25, .75}, {0, 1}},
        /* q is 2, 7/4, 13/6 and 3 at p = 0, 1/4, 1/2 and 1. The first two weigh 1 and 2, and pool
         * at 11/6, so the cdf at 2 is half way from 1/4 to 1/2. */
        {"quantile", {0, 1}, {0, .5, .5}, {.25, .75}, {0, .375, .625}},
    };
    check_examples(examples, LENGTH(examples), 4, 0);
}
END_TEST

START_TEST(disjoint_supports) {
    const example examples[] = {
        {"additive", {0, 1}, {0, 0, 1}, {1}, {0, .5, .5}},
        {"multiplicative", {0, 1}, {0, 0, 1}, {1}, {0, 0, 1}},
        {"multiplicative", {0, 1}, {.5, .5}, {1}, {.5, .5}},
        {"rotation", {0, 1}, {0, 0, 1}, {1}, {0, 0, 1}},
        {"quantile", {0, 1}, {0, 0, 1}, {1}, {0, 0, 0, 1}},
    };
    check_examples(examples, LENGTH(examples), 4, 0);
}
END_TEST

START_TEST(empty_wells) {
    for (const parasde_iterator *iterator = parasde_iterators; iterator->name; iterator++) {
        const char *name = iterator->name;
        const example examples[] = {
            {name, {.6, 0, .1, .3}, {1}, {.8, 0, .2, 0}, {.8, 0, .05, .15}},
            {name, {.8, 0, .2, 0}, {.6, 0, .1, .3}, {1}, {.4, 0, .15, .45}},
            {name, {1}, {.6, 0, .1, .3}, {.8, 0, .2, 0}, {.8, 0, .05, .15}},
            /* The second well's mass, 0.1 + 0.1 - 0.6, is clipped. */
            {name, {.9, 0, .1, 0}, {.9, 0, 0, .1}, {.4, 0, .3, .3}, {1}},
            {name, {0}, {.6, 0, .1, .3}, {.6, 0, .4, 0}, {.6, 0, .1, .3}},
            {name, {0}, {0}, {1}, {0}},
        };
        check_examples(examples, LENGTH(examples), 2, 2);
    }
}
END_TEST

START_TEST(no_mass_at_all_gives_zeros) {
    for (const parasde_iterator *iterator = parasde_iterators; iterator->name; iterator++)
        check_examples(&(example){.iterator = iterator->name}, 1, 4, 0);
}
END_TEST

START_TEST(quantile_shifts_and_scales_gaussians_in_each_well) {
    const double mean[2][3] = {{310.3, 280, 295.5}, {200, 260.7, 150}};
    const double sd[2][3] = {{25, 18, 20}, {12, 30, 16}};
    const double lower_mass[3] = {0.5, 0.3, 0.6};
    double in[3][2 * MOST];
    double result[2 * MOST];
    double expected[MOST];
    for (int k = 0; k < 3; k++) {
        for (int w = 0; w < 2; w++) gaussian(mean[w][k], sd[w][k], MOST, in[k] + w * MOST);
        for (int i = 0; i < 2 * MOST; i++) in[k][i] *= i < MOST ? lower_mass[k] : 1 - lower_mass[k];
    }
    correct(named("quantile"), MOST, 2, in[0], in[1], in[2], result);
    for (int w = 0; w < 2; w++) {
        double *shape = result + w * MOST;
        ck_assert_double_eq_tol(parasde_histogram_normalise(shape, MOST), w ? 0.8 : 0.2, ROUNDING);
        const double new_sd = sd[w][0] + sd[w][1] - sd[w][2];
        gaussian(mean[w][0] + mean[w][1] - mean[w][2], new_sd, MOST, expected);
        /* A chord misplaces the quantile z by at most z / (8 sd) cells, and z phi(z) < 1/4. */
        const double bound = (1 / sd[w][0] + 1 / sd[w][1] + 1 / sd[w][2]) / (32 * new_sd);
        ck_assert_double_le(parasde_histogram_distance(shape, expected, MOST), bound);
    }
}
END_TEST

START_TEST(quantile_resolves_both_far_tails) {
    const double coarse[8] = {0, 0, 0, 1};
    const double fine[8] = {1e-14, 0, 0.3, 0.7 - 2e-14, 0, 1e-14};
    const double old[8] = {0, 0, 1};
    double result[8];
    correct(named("quantile"), 8, 1, coarse, fine, old, result);
    ck_assert_double_eq_tol(result[1], 1e-14, 0x1p-52);
    ck_assert_double_eq_tol(result[6], 1e-14, 0x1p-52);
}
END_TEST

START_TEST(quantile_ignores_a_long_light_tail) {
    double coarse[MOST];
    double old[MOST];
    double fine[MOST] = {[100] = 0.25, 0.5, 0.25};
    double result[MOST];
    gaussian(101.5, 1, MOST, coarse);
    for (int i = 0; i < MOST; i++) old[i] = coarse[i] + 1e-14;
    parasde_histogram_normalise(old, MOST);
    correct(named("quantile"), MOST, 1, coarse, fine, old, result);
    /* The tail's 6e-12, at most 600 cells away, pools with a probability p of the bulk, whose
     * density is 1/4 or more: 2 p^2 <= 600 * 6e-12. */
    ck_assert_double_le(parasde_histogram_distance(result, fine, MOST), 1e-4);
}
END_TEST

SUITE("iterators", every_result_is_a_distribution, equal_coarse_states_give_the_fine_one,
      an_exact_coarse_model_is_believed, worked_examples, disjoint_supports, empty_wells,
      no_mass_at_all_gives_zeros, quantile_shifts_and_scales_gaussians_in_each_well,
      quantile_resolves_both_far_tails, quantile_ignores_a_long_light_tail)
