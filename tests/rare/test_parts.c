/* Resampling, the chain between cells, and leaps, each against its definition. */
#include <stdlib.h>

#include "rare/chain.h"
#include "rare/leap.h"
#include "support/suite.h"

enum { COUNT = 128, BINS = 5, TRIALS = 4000 };

/* The bin 3 is empty, and the weights fall by 30 decades from one bin to the next. */
static void fill(parasde_family *family, double *weight) {
    for (int p = 0; p < COUNT; p++) {
        family->bin[p] = p % 7 < 4 ? 0 : p % 7 == 6 ? 4 : p % 7 - 3;
        weight[p] = family->ensemble.weight[p] = (1 + p % 3) * pow(1e-30, family->bin[p]);
        family->ensemble.state[p] = p;
    }
}

START_TEST(resampling_keeps_each_bins_weight_and_each_particles_mean) {
    static uint8_t wells[2][COUNT];
    static int32_t bin[COUNT], parent[COUNT + 1];
    static double room[4][BINS], weight[COUNT], mean[COUNT];
    parasde_family family = {.well = wells[0],
                             .spare_well = wells[1],
                             .bin = bin,
                             .parent = parent,
                             .seed_row = -1,
                             .bins = BINS,
                             .mass = room[0],
                             .rate = room[1],
                             .reached = room[2],
                             .each = room[3]};
    ck_assert(parasde_ensemble_create(&family.ensemble, COUNT, 1) &&
              parasde_ensemble_create(&family.spare, COUNT, 1));
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        double after[BINS] = {0};
        fill(&family, weight);
        parasde_weigh_bins(&family);
        ck_assert(parasde_resample_family(&family, (const double[]){1, 2, 0, 1, 1}, 0.1, trial));
        for (int child = 0; child < COUNT; child++) {
            const int from = (int)family.ensemble.state[child];
            after[bin[from]] += family.ensemble.weight[child];
            mean[from] += family.ensemble.weight[child] / TRIALS;
        }
        for (int b = 0; b < BINS; b++)
            ck_assert(fabs(after[b] - family.mass[b]) <= 1e-13 * family.mass[b]);
    }
    /* A particle's weight after resampling scatters by at most about that of a child. */
    for (int p = 0; p < COUNT; p++)
        ck_assert(fabs(mean[p] - weight[p]) < 4.5 * family.each[bin[p]] / sqrt(TRIALS));
    parasde_ensemble_destroy(&family.ensemble);
    parasde_ensemble_destroy(&family.spare);
}

/* A walk that steps up once in 50 lags, so that the chances span over 150 decades. */
START_TEST(the_resolvent_keeps_tiny_chances_exact) {
    enum { EACH = 50 };
    parasde_atlas atlas = {.chart = parasde_chart_of_progress(), .windows = {.count = 1}};
    const int cells = atlas.chart.cells;
    atlas.first_move = (size_t[]){0, (size_t)cells * EACH};
    atlas.moves = calloc(atlas.first_move[1], sizeof *atlas.moves);
    double *direct = calloc(3 * (size_t)cells, sizeof *direct), *iterated = direct + cells,
           *reward = iterated + cells;
    for (int m = 0; m < cells * EACH; m++) {
        const int from = m / EACH, to = m % EACH ? from - (from > 0) : from + 1;
        atlas.moves[m] = (parasde_move){false, (uint16_t)from,
                                        (uint16_t)(to < cells ? to : PARASDE_MOVE_HITS), 1};
    }
    parasde_cell_chain chain;
    ck_assert(parasde_cell_chain_create(&chain, &atlas, -1, 0.1));
    for (int cell = 0; cell < cells; cell++) direct[cell] = reward[cell] = chain.hits[cell];
    for (int lag = 0; lag < 600; lag++) parasde_expect_next(&chain, reward, iterated);
    parasde_cell_chain_destroy(&chain);
    ck_assert(parasde_cell_chain_create(&chain, &atlas, -1, 0.1));
    parasde_factor_chain(&chain);
    parasde_expect_later(&chain, direct);
    ck_assert(direct[0] > 0 && direct[0] < 1e-150);
    for (int cell = 0; cell < cells; cell++)
        ck_assert(fabs(direct[cell] / iterated[cell] - 1) < 1e-10);
    parasde_cell_chain_destroy(&chain);
    free(atlas.moves);
    free(direct);
}

START_TEST(a_leap_is_exact_at_any_time) {
    const double out = 1e-20, back = 1e-3;
    const parasde_coarse_model two = {.wells = 2, .rate = {{0, out}, {back, 0}}, .start = {1}};
    for (int decade = -3; decade < 30; decade++) {
        const double time = pow(10, decade),
                     exact = -expm1(-(out + back) * time) * out / (out + back);
        ck_assert(fabs(parasde_leap_over(&two, time).weight[1] / exact - 1) < 1e-6);
    }
    const parasde_coarse_model chain = {
        .wells = 2, .rate = {{0, 1e-12}, {3e-4, 0}}, .drain = {0, 1e-4}, .start = {1}};
    const parasde_leap_outcome all = parasde_leap_over(&chain, INFINITY);
    ck_assert(fabs(all.integral[0][1] * 1e-4 - 1) < 1e-6);
    ck_assert(fabs(all.integral[1][1] * 1e-4 / (4e12 + 1e4) - 1) < 1e-6);
}

SUITE("rare events", resampling_keeps_each_bins_weight_and_each_particles_mean,
      the_resolvent_keeps_tiny_chances_exact, a_leap_is_exact_at_any_time)
