/* The bounds are derived in docs/kernels.md. */
#include "kernels/matcher.h"

#define ROUNDING 1e-12

START_TEST(its_own_histogram_changes_nothing) {
    for (const parasde_matching *matching = parasde_matchings; matching->name; matching++)
        for (int trial = 0; trial < 12; trial++) {
            matcher m = random_matcher(trial, 501, 5 + 10 * trial, 1 + trial % 3, trial % 2);
            parasde_ensemble before = duplicate(&m.ensemble);
            match(&m, matching, NULL);
            ck_assert(same_ensemble(&m.ensemble, &before));
            ck_assert_int_eq(m.redraws, 0);
            parasde_ensemble_destroy(&before);
            matcher_destroy(&m);
        }
}
END_TEST

/* The most target mass in a run of cells that the prior leaves empty. */
static double largest_unsupported(const double *prior, const double *target, int cells) {
    double most = 0;
    double run = 0;
    for (int i = 0; i < cells; i++) {
        run = prior[i] > 0 ? 0 : run + target[i];
        most = fmax(most, run);
    }
    return most;
}

static double bound(const char *name, const double *prior, const double *target, int cells,
                    size_t members) {
    if (strcmp(name, "transport") == 0) return largest(prior, (size_t)cells);
    const double strata = strcmp(name, "stratified") == 0      ? 1
                          : strcmp(name, "deterministic") == 0 ? 0.5
                                                               : 0;
    return largest_unsupported(prior, target, cells) + strata / (double)members;
}

static void leave_alone(const parasde_match_task *task, parasde_workspace *work) {
    (void)task;
    (void)work;
}

/* `moved` is the same ensemble after the move between wells alone. */
static void check_well(const char *name, matcher *m, matcher *moved, double *target, int well) {
    const int cells = m->grid.cells;
    double *prior = moved->posterior + well * cells;
    double *posterior = m->posterior + well * cells;
    target += well * cells;
    const double mass = parasde_histogram_normalise(prior, (size_t)cells);
    ck_assert_double_eq_tol(parasde_histogram_normalise(posterior, (size_t)cells), mass, ROUNDING);
    if (mass == 0 || parasde_histogram_normalise(target, (size_t)cells) == 0) return;
    size_t members = 0;
    for (size_t p = 0; p < m->ensemble.count; p++) members += !m->well || m->well[p] == well;
    const double distance = parasde_histogram_distance(posterior, target, cells);
    const double limit = bound(name, prior, target, cells, members);
    ck_assert_msg(distance <= limit + ROUNDING, "%s: %g > %g", name, distance, limit);
}

START_TEST(any_target_is_met_within_the_bound) {
    const parasde_matching nothing = {"nothing", leave_alone, false};
    uint64_t counter = 0;
    for (const parasde_matching *matching = parasde_matchings; matching->name; matching++)
        for (int trial = 0; trial < 300; trial++) {
            const int wells = 1 + trial % 4;
            const int cells = 1 + draw_below(&counter, trial % 3 ? 100 : 8);
            const size_t count = 1 + (size_t)draw_below(&counter, trial % 5 ? 2000 : 12);
            matcher m = random_matcher(trial, count, cells, wells, trial % 8 < 4);
            matcher moved = random_matcher(trial, count, cells, wells, trial % 8 < 4);
            const double heaviest = largest(m.ensemble.weight, count);
            double target[MOST_ENTRIES];
            random_state(&counter, cells, wells, target);
            match(&m, matching, target);
            match(&moved, &nothing, target);
            assert_distribution(m.ensemble.weight, count, ROUNDING);
            for (int w = 0; w < wells; w++) {
                const double error = well_mass(&m, m.posterior, w) - well_mass(&m, target, w);
                ck_assert_double_le(fabs(error),
                                    heaviest * (wells == 2 ? 0.5 : wells - 1) + ROUNDING);
                check_well(matching->name, &m, &moved, target, w);
            }
            matcher_destroy(&m);
            matcher_destroy(&moved);
        }
}
END_TEST

START_TEST(only_what_is_declared_changes) {
    enum { COUNT = 1000, CELLS = 40 };
    double target[CELLS];
    gaussian(24, 4, CELLS, target);
    for (const parasde_matching *matching = parasde_matchings; matching->name; matching++) {
        matcher m = random_matcher(1, COUNT, CELLS, 1, false);
        parasde_ensemble before = duplicate(&m.ensemble);
        match(&m, matching, target);
        const double *origin = parasde_ensemble_row(&m.ensemble, 1);
        if (matching->moves_slow) {
            ck_assert(same_bits(origin, parasde_ensemble_row(&before, 1), 2 * COUNT));
            ck_assert(same_bits(m.ensemble.weight, before.weight, COUNT));
        } else {
            /* Each is a whole copy of a particle that had weight and is still in its place. */
            for (int p = 0; p < COUNT; p++) {
                const int parent = (int)origin[p];
                ck_assert(m.ensemble.state[p] == before.state[parent] &&
                          m.ensemble.state[2 * COUNT + p] == 2 * parent &&
                          origin[parent] == parent &&
                          (before.weight[parent] > 0 || m.ensemble.weight[p] == 0));
            }
        }
        parasde_ensemble_destroy(&before);
        matcher_destroy(&m);
    }
}
END_TEST

START_TEST(same_bits_on_any_threads) {
    enum { COUNT = 60001, CELLS = 100 };
    double target[2 * CELLS];
    gaussian(60, 9, CELLS, target);
    gaussian(40, 12, CELLS, target + CELLS);
    for (int i = 0; i < 2 * CELLS; i++) target[i] *= i < CELLS ? 0.4 : 0.6;
    for (const parasde_matching *matching = parasde_matchings; matching->name; matching++) {
        matcher one = random_matcher(2, COUNT, CELLS, 2, false);
        matcher many = random_matcher(2, COUNT, CELLS, 2, false);
        many.threads = 3;
        match(&one, matching, target);
        match(&many, matching, target);
        ck_assert(same_ensemble(&one.ensemble, &many.ensemble));
        ck_assert(memcmp(one.well, many.well, COUNT) == 0);
        matcher_destroy(&one);
        matcher_destroy(&many);
    }
}
END_TEST

/* On the cells [0, 1), [1, 2), ... */
static void match_arrays(const char *name, size_t count, double *x, double *weight, int cells,
                         const double *target) {
    matcher m = {.grid = {0, cells, cells}, .wells = 1, .ensemble = {count, 1, x, weight}};
    match(&m, matching_named(name), target);
}

/* Transport keeps 2^-32 of a cell away from the edges. */
#define MARGIN 1e-9

START_TEST(transport_by_hand) {
    /* The prior's cdf at the particles is 1/8, 3/8, 5/8 and 7/8. */
    double x[] = {0.25, 0.75, 2.25, 2.75};
    match_arrays("transport", 4, x, (double[]){.25, .25, .25, .25}, 4, (double[]){0, .25, 0, .75});
    assert_close(x, (double[]){1.5, 3 + 1 / 6., 3.5, 3 + 5 / 6.}, 4, 1e-15);
}
END_TEST

START_TEST(transport_at_and_beyond_the_ends) {
    double x[] = {0, 4, -1, INFINITY, 1.5, NAN};
    double weight[] = {.25, .25, .25, .25, 0, 0};
    match_arrays("transport", 6, x, weight, 4, (double[]){0, .25, .75, 0});
    assert_close(x, (double[]){1, 3, -1}, 3, MARGIN);
    ck_assert(x[0] >= 1 && x[1] < 3 && x[3] == INFINITY && isnan(x[5]));
    ck_assert_double_eq_tol(x[4], 2 + 1 / 3., 1e-15);
}
END_TEST

START_TEST(transport_spreads_a_point_mass) {
    double x[] = {2, 2, 2, 2};
    match_arrays("transport", 4, x, (double[]){.25, .25, .25, .25}, 4,
                 (double[]){1e-20, .5, .5, 0});
    assert_close(x, (double[]){1.25, 1.75, 2.25, 2.75}, 4, 1e-15);
}
END_TEST

START_TEST(transport_keeps_the_structure_within_cells) {
    enum { COUNT = 2000, CELLS = 50, SHIFT = 3 };
    matcher m = random_matcher(3, COUNT, CELLS, 1, true);
    m.grid = (parasde_grid){-3, 7, CELLS};
    parasde_ensemble expected = duplicate(&m.ensemble);
    for (int p = 0; p < COUNT; p++) expected.state[p] += SHIFT * parasde_grid_width(&m.grid);
    match(&m, parasde_matchings, NULL);
    double target[CELLS] = {0};
    memcpy(target + SHIFT, m.prior, (CELLS - SHIFT) * sizeof *target);
    match(&m, matching_named("transport"), target);
    assert_close(m.ensemble.state, expected.state, COUNT, MARGIN);
    parasde_ensemble_destroy(&expected);
    matcher_destroy(&m);
}
END_TEST

START_TEST(transport_is_exact_for_an_even_spread) {
    enum { COUNT = 1000, CELLS = 200 };
    uint64_t counter = 0;
    for (int trial = 0; trial < 50; trial++) {
        matcher m = random_matcher(4, COUNT, CELLS, 1, true);
        const int occupied = trial % 2 ? 2 : 100;
        for (int p = 0; p < COUNT; p++)
            m.ensemble.state[p] = parasde_grid_point(&m.grid, 50 + occupied * (p + 0.5) / COUNT);
        double target[CELLS];
        random_histogram(&counter, CELLS, target);
        match(&m, matching_named("transport"), target);
        ck_assert_double_le(parasde_histogram_distance(m.posterior, target, CELLS),
                            0.5 / COUNT + ROUNDING);
        matcher_destroy(&m);
    }
}
END_TEST

/* The map by its definition, with a plain search. Positions are in cells. */
static double mapped(const double *prior, const double *target, int cells, double position) {
    const int from = (int)position;
    double left = parasde_histogram_total(prior, (size_t)from) + (position - from) * prior[from];
    int to = 0;
    for (; to + 1 < cells && left >= target[to]; to++) left -= target[to];
    return to + left / target[to];
}

START_TEST(transport_follows_its_formula) {
    enum { COUNT = 500, CELLS = 60 };
    uint64_t counter = 0;
    for (int trial = 0; trial < 100; trial++) {
        matcher m = random_matcher(trial, COUNT, CELLS, 1, true);
        parasde_ensemble expected = duplicate(&m.ensemble);
        double target[CELLS];
        random_histogram(&counter, CELLS, target);
        match(&m, matching_named("transport"), target);
        for (int p = 0; p < COUNT; p++) {
            const double position = (expected.state[p] - m.grid.min) / parasde_grid_width(&m.grid);
            expected.state[p] =
                parasde_grid_point(&m.grid, mapped(m.prior, target, CELLS, position));
        }
        assert_close(m.ensemble.state, expected.state, COUNT, MARGIN);
        parasde_ensemble_destroy(&expected);
        matcher_destroy(&m);
    }
}
END_TEST

START_TEST(reweight_by_hand) {
    /* Cell 1 gets 0.1 + 0.2 + 0.3/2, and cell 4 gets 0.3/2 + 0.3 + 0.1. Cell 2 has no weight. */
    double x[] = {1.2, 1.7, 2.5, 4.5};
    double weight[] = {.25, .5, 0, .25};
    match_arrays("reweight", 4, x, weight, 6, (double[]){.1, .2, .1, .2, .3, .1});
    assert_close(weight, (double[]){.15, .3, 0, .55}, 4, 1e-15);
}
END_TEST

START_TEST(reweight_revives_the_tiniest_weight) {
    double weight[] = {1, 1e-320, 0x1.8p-62};
    match_arrays("reweight", 3, (double[]){0.5, 1.5, 2.5}, weight, 3, (double[]){.2, .3, .5});
    assert_close(weight, (double[]){.2, .3, .5}, 3, 1e-15);
}
END_TEST

START_TEST(deterministic_by_hand) {
    /* In order of cell the weights add up to 0.7, 0.7, 0.85 and 1; the points are 1/8, ... 7/8. */
    double x[] = {2.1, 1.5, 0.5, 2.9};
    double weight[] = {.25, .25, .25, .25};
    match_arrays("deterministic", 4, x, weight, 3, (double[]){.7, 0, .3});
    assert_close(x, (double[]){0.5, 0.5, 0.5, 2.9}, 4, 0);
    assert_close(weight, (double[]){.25, .25, .25, .25}, 4, 1e-15);
}
END_TEST

START_TEST(stratified_is_unbiased) {
    enum { TRIALS = 2000 };
    double mean = 0;
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        const parasde_ensemble pair = {2, 1, (double[]){0.5, 1.5}, (double[]){.5, .5}};
        matcher m = {.grid = {0, 2, 2}, .wells = 1, .ensemble = pair, .counter = trial << 32};
        match(&m, matching_named("stratified"), (double[]){.15, .85});
        mean += m.posterior[0] / TRIALS;
    }
    /* Cell 0 gets 1/2 with probability 0.3. Four standard errors. */
    ck_assert_double_eq_tol(mean, 0.15, 4 * 0.5 * sqrt(0.3 * 0.7 / TRIALS));
}
END_TEST

SUITE("matchings", its_own_histogram_changes_nothing, any_target_is_met_within_the_bound,
      only_what_is_declared_changes, same_bits_on_any_threads, transport_by_hand,
      transport_at_and_beyond_the_ends, transport_spreads_a_point_mass,
      transport_keeps_the_structure_within_cells, transport_is_exact_for_an_even_spread,
      transport_follows_its_formula, reweight_by_hand, reweight_revives_the_tiniest_weight,
      deterministic_by_hand, stratified_is_unbiased)
