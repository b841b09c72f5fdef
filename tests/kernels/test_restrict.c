#include <float.h>

#include "kernels/inputs.h"

START_TEST(counts_a_small_ensemble) {
    const parasde_grid grid = {-1, 7, 4};
    double x[] = {-1, 1, 2.5, 7, -3, 9};
    double weight[] = {0.25, 0.125, 0.125, 0.25, 0.0625, 0.1875};
    const uint8_t well[] = {0, 1, 0, 1, 1, 0};
    const parasde_ensemble ensemble = {6, 1, x, weight};
    parasde_workspace *work = parasde_workspace_create(6, 1, 4, 2, 1);
    uint64_t tally[9];
    double mass[8];
    parasde_restrict(&grid, &ensemble, well, 2, tally, work);
    parasde_tally_state(tally, 4, 2, mass);
    assert_close(mass, (double[]){0.25, 0.125, 0, 0.1875, 0.0625, 0.125, 0, 0.25}, 8, 0);
    ck_assert_double_eq(parasde_tally_marginal(tally, 4, 2, mass), 0.25);
    assert_close(mass, (double[]){0.3125, 0.25, 0, 0.4375}, 4, 0);
    parasde_workspace_destroy(work);
}
END_TEST

START_TEST(takes_any_double) {
    const parasde_grid grid = {0, 0.3, 3};
    double x[] = {NAN, -INFINITY, -DBL_MAX, -DBL_TRUE_MIN, INFINITY, DBL_MAX, 0.3, -0.0, 0.15};
    double weight[] = {0.125, 0.125, 0.125, 0.125, 0.125, 0.125, 0.125, 0.125, NAN};
    const parasde_ensemble ensemble = {9, 1, x, weight};
    parasde_workspace *work = parasde_workspace_create(9, 1, 3, 1, 1);
    uint64_t tally[4];
    double mass[3];
    parasde_restrict(&grid, &ensemble, NULL, 1, tally, work);
    ck_assert_double_eq(parasde_tally_marginal(tally, 3, 1, mass), 0.75);
    assert_close(mass, (double[]){0.625, 0, 0.375}, 3, 0);
    parasde_workspace_destroy(work);
}
END_TEST

START_TEST(no_particles_give_zeros) {
    const parasde_grid grid = {0, 1, 2};
    parasde_ensemble ensemble;
    ck_assert(parasde_ensemble_create(&ensemble, 0, 2));
    parasde_workspace *work = parasde_workspace_create(0, 2, 2, 1, 4);
    double mass[2] = {1, 1};
    state_of(&grid, &ensemble, NULL, 1, mass, work);
    ck_assert_double_eq(parasde_histogram_normalise(mass, 2), 0);
    assert_close(mass, (double[]){0, 0}, 2, 0);
    parasde_ensemble_destroy(&ensemble);
    ck_assert_ptr_null(ensemble.state);
    parasde_ensemble_destroy(&ensemble);
    parasde_workspace_destroy(work);
}
END_TEST

START_TEST(same_bits_for_any_threads_shares_and_labels) {
    enum { COUNT = 40003, CELLS = 37, WELLS = 3, SIZE = CELLS * WELLS + 1, CUT = 12345 };
    const parasde_grid grid = {0, 10, CELLS};
    uint64_t counter = 0;
    parasde_ensemble all = random_ensemble(&counter, COUNT, 1, -1, 11, false);
    uint8_t *well = allocate(COUNT, 1);
    for (int p = 0; p < COUNT; p++) well[p] = (uint8_t)draw_below(&counter, WELLS);
    const parasde_ensemble head = {CUT, 1, all.state, all.weight};
    const parasde_ensemble tail = {COUNT - CUT, 1, all.state + CUT, all.weight + CUT};
    uint64_t expected[SIZE];
    uint64_t tally[SIZE];
    for (int threads = 1; threads <= 4; threads++) {
        parasde_workspace *work = parasde_workspace_create(COUNT, 1, CELLS, WELLS, threads);
        if (threads == 1) {
            parasde_restrict(&grid, &head, well, WELLS, expected, work);
            parasde_restrict(&grid, &tail, well + CUT, WELLS, tally, work);
            for (int i = 0; i < SIZE; i++) expected[i] += tally[i];
        }
        parasde_restrict(&grid, &all, well, WELLS, tally, work);
        ck_assert_mem_eq(tally, expected, sizeof tally);

        double labelled[CELLS];
        double plain[CELLS];
        ck_assert_double_gt(parasde_tally_marginal(tally, CELLS, WELLS, labelled), 0);
        state_of(&grid, &all, NULL, 1, plain, work);
        ck_assert(same_bits(labelled, plain, CELLS));
        parasde_workspace_destroy(work);
    }
    free(well);
    parasde_ensemble_destroy(&all);
}
END_TEST

START_TEST(distance_is_between_cdfs) {
    const double a[] = {0.25, 0.25, 0.5, 0};
    ck_assert_double_eq(parasde_histogram_distance(a, (double[]){0, 0.125, 0.625, 0.25}, 4), 0.375);
    ck_assert_double_eq(parasde_histogram_distance(a, (double[]){1, 0, 0, 0}, 4), 0.75);
    ck_assert_double_nan(parasde_histogram_distance(a, (double[]){0.25, NAN, 0.5, 0}, 4));
}
END_TEST

SUITE("restrict", counts_a_small_ensemble, takes_any_double, no_particles_give_zeros,
      same_bits_for_any_threads_shares_and_labels, distance_is_between_cdfs)
