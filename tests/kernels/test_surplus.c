/* Matching between wells. With one cell, there is nothing to match within them. */
#include "kernels/matcher.h"

enum { COUNT = 120 };

static matcher all_in_first_well(int cells, int wells) {
    matcher m = random_matcher(0, COUNT, cells, wells, true);
    memset(m.well, 0, COUNT);
    return m;
}

START_TEST(picks_evenly_and_redraws) {
    matcher m = all_in_first_well(1, 2);
    match(&m, parasde_matchings, (double[]){0.8, 0.2});
    for (int p = 0; p < COUNT; p++) {
        ck_assert_int_eq(m.well[p], p % 5 == 2);
        ck_assert_double_eq(parasde_ensemble_row(&m.ensemble, 2)[p], m.well[p] ? -2 : 2 * p);
    }
    matcher_destroy(&m);
}
END_TEST

START_TEST(several_receivers_fill_evenly) {
    matcher m = all_in_first_well(1, 3);
    match(&m, parasde_matchings, (double[]){0.4, 0.2, 0.4});
    int first_half[3] = {0};
    for (int p = 0; p < COUNT / 2; p++) first_half[m.well[p]]++;
    ck_assert(first_half[0] == 24 && first_half[1] == 12 && first_half[2] == 24);
    assert_close(m.posterior, (double[]){0.4, 0.2, 0.4}, 3, 1e-15);
    matcher_destroy(&m);
}
END_TEST

START_TEST(moves_only_to_come_nearer) {
    for (int expected = 0; expected <= 1; expected++) {
        matcher m = all_in_first_well(1, 2);
        const double lack = (expected ? 0.51 : 0.49) / COUNT;
        match(&m, parasde_matchings, (double[]){1 - lack, lack});
        ck_assert_int_eq(m.redraws, expected);
        matcher_destroy(&m);
    }
    /* Shared among three receivers, a surplus of 0.6 particles is better left where it is. */
    matcher m = all_in_first_well(1, 4);
    const double lack = 0.2 / COUNT;
    match(&m, parasde_matchings, (double[]){1 - 3 * lack, lack, lack, lack});
    ck_assert_int_eq(m.redraws, 0);
    matcher_destroy(&m);
}
END_TEST

static bool refuses_early_particles(size_t particle, int well) {
    (void)well;
    return particle < COUNT / 2;
}

START_TEST(a_refused_move_passes_to_later_particles) {
    matcher m = all_in_first_well(1, 2);
    m.refuses = refuses_early_particles;
    match(&m, parasde_matchings, (double[]){0.75, 0.25});
    ck_assert_ptr_null(memchr(m.well, 1, COUNT / 2));
    assert_close(m.posterior, (double[]){0.75, 0.25}, 2, 1e-15);
    matcher_destroy(&m);
}
END_TEST

static bool refuses_second_well(size_t particle, int well) {
    (void)particle;
    return well == 1;
}

START_TEST(an_unreachable_well_does_not_block_the_others) {
    matcher m = all_in_first_well(1, 3);
    m.refuses = refuses_second_well;
    match(&m, parasde_matchings, (double[]){0.4, 0.4, 0.2});
    ck_assert_double_eq(m.posterior[1], 0);
    ck_assert_double_eq_tol(m.posterior[2], 0.2, 1.001 / COUNT);
    matcher_destroy(&m);
}
END_TEST

START_TEST(wells_without_target_or_weight_are_left_alone) {
    for (const parasde_matching *matching = parasde_matchings; matching->name; matching++) {
        matcher m = all_in_first_well(2, 2);
        m.refuses = refuses_second_well;
        m.well[7] = 1;
        m.ensemble.weight[0] += m.ensemble.weight[7];
        m.ensemble.weight[7] = 0;
        parasde_ensemble before = duplicate(&m.ensemble);
        match(&m, matching, (double[]){0, 0, 0.1, 0.9});
        ck_assert(same_ensemble(&m.ensemble, &before));
        parasde_ensemble_destroy(&before);
        matcher_destroy(&m);
    }
}
END_TEST

SUITE("surplus", picks_evenly_and_redraws, several_receivers_fill_evenly, moves_only_to_come_nearer,
      a_refused_move_passes_to_later_particles, an_unreachable_well_does_not_block_the_others,
      wells_without_target_or_weight_are_left_alone)
