#include <float.h>

#include "kernels/exact_sum.h"
#include "kernels/inputs.h"
#include "kernels/moments.h"

enum { VARIABLES = 3, WORDS = (VARIABLES + 1) * PARASDE_SUM_WORDS };

typedef struct {
    double mean[VARIABLES], sd[VARIABLES];
} moments;

static moments moments_of(const parasde_ensemble *ensemble, int threads, parasde_share_sum *sum,
                          void *context) {
    parasde_workspace *work = parasde_workspace_create(ensemble->count, VARIABLES, 1, 1, threads);
    moments result = {{0}, {0}};
    parasde_moments(ensemble, sum, context, result.mean, result.sd, work);
    parasde_workspace_destroy(work);
    return result;
}

static double exact_sum(const double *terms, int count) {
    uint64_t sum[PARASDE_SUM_WORDS] = {0};
    for (int i = 0; i < count; i++) parasde_exact_add(sum, terms[i]);
    return parasde_exact_value(sum);
}

START_TEST(exact_sums_lose_nothing) {
    uint64_t counter = 0;
    for (int exponent = -1074; exponent <= 1023; exponent++) {
        const double term = ldexp(1 + draw(&counter), exponent) * (exponent % 3 ? 1 : -1);
        const double sum = exact_sum((double[]){DBL_MAX, 1, term, -DBL_MAX, -1}, 5);
        assert_close(&sum, &term, 1, 0);
    }
    ck_assert_double_eq(exact_sum((double[]){0.1, 0.2, -0.3}, 3), 0x1p-55);
    ck_assert_double_eq(exact_sum((double[]){-0.0, 3, -3}, 3), 0);
    ck_assert(exact_sum((double[]){-DBL_MAX, -DBL_MAX}, 2) == -INFINITY);
    ck_assert_double_nan(exact_sum((double[]){INFINITY, -INFINITY}, 2));
}
END_TEST

START_TEST(divides_by_the_total_weight) {
    const parasde_ensemble ensemble = {3, 2, (double[]){1, 5, 99, -2, 6, 99}, (double[]){3, 1, 0}};
    const moments result = moments_of(&ensemble, 1, NULL, NULL);
    assert_close(result.mean, (double[]){2, 0}, 2, 0);
    assert_close(result.sd, (double[]){sqrt(3), sqrt(12)}, 2, 0);
}
END_TEST

START_TEST(a_large_mean_does_not_spoil_the_sd) {
    enum { COUNT = 1001 };
    uint64_t counter = 0;
    parasde_ensemble ensemble = random_ensemble(&counter, COUNT, 2, 123.456, 123.456, true);
    for (int p = 0; p < COUNT; p++) ensemble.state[COUNT + p] += 1e11;
    const moments result = moments_of(&ensemble, 1, NULL, NULL);
    /* A term meets 11 roundings in its block, and so does a weight; half an epsilon each. */
    const double rounding = 13 * DBL_EPSILON;
    ck_assert_double_eq_tol(result.mean[0], 123.456, 123.456 * rounding);
    ck_assert_double_le(result.sd[0], 123.456 * rounding);
    ck_assert_double_eq_tol(result.mean[1], 1e11 + 500, 1e11 * rounding);
    ck_assert_double_eq_tol(result.sd[1], sqrt((COUNT * COUNT - 1) / 12.0), 1e-9);
    parasde_ensemble_destroy(&ensemble);
}
END_TEST

START_TEST(overflow_spoils_only_its_variable) {
    double state[] = {1e200, -1e200, NAN, 1, 1, 3};
    const parasde_ensemble ensemble = {2, 3, state, (double[]){0.5, 0.5}};
    const moments result = moments_of(&ensemble, 1, NULL, NULL);
    ck_assert(result.mean[0] == 0 && !isfinite(result.sd[0]));
    ck_assert(isnan(result.mean[1]) && isnan(result.sd[1]));
    ck_assert(result.mean[2] == 2 && result.sd[2] == 1);
}
END_TEST

/* Plays an all-reduce with one share at a time: each round over the shares settles one call. */
typedef struct {
    int round, call;
    uint64_t total[2][WORDS];
} exchange;

static void add_share(void *context, uint64_t *values, size_t count) {
    exchange *shared = context;
    ck_assert(count <= WORDS && shared->call < 2);
    uint64_t *total = shared->total[shared->call];
    if (shared->call == shared->round)
        for (size_t i = 0; i < count; i++) total[i] += values[i];
    if (shared->call < shared->round) memcpy(values, total, count * sizeof *values);
    shared->call++;
}

static parasde_ensemble share_of(const parasde_ensemble *all, size_t first, size_t end) {
    parasde_ensemble share;
    if (!parasde_ensemble_create(&share, end - first, VARIABLES)) abort();
    const size_t bytes = share.count * sizeof(double);
    for (int v = 0; v < VARIABLES; v++)
        memcpy(parasde_ensemble_row(&share, v), parasde_ensemble_row(all, v) + first, bytes);
    memcpy(share.weight, all->weight + first, bytes);
    return share;
}

START_TEST(same_bits_for_any_threads_and_shares) {
    enum { COUNT = 40003 };
    uint64_t counter = 0;
    parasde_ensemble all = random_ensemble(&counter, COUNT, VARIABLES, -1e3, 1e3, false);
    const moments expected = moments_of(&all, 1, NULL, NULL);
    for (int threads = 2; threads <= 4; threads++) {
        const moments result = moments_of(&all, threads, NULL, NULL);
        ck_assert_mem_eq(&result, &expected, sizeof result);
    }
    const size_t cuts[] = {0, 64, 64, 64 * 301, 64 * 625, COUNT};
    exchange shared = {0};
    for (; shared.round <= 2; shared.round++)
        for (int s = 0; s + 1 < LENGTH(cuts); s++) {
            parasde_ensemble share = share_of(&all, cuts[s], cuts[s + 1]);
            shared.call = 0;
            const moments result = moments_of(&share, 2, add_share, &shared);
            ck_assert_int_eq(shared.call, 2);
            if (shared.round == 2) ck_assert_mem_eq(&result, &expected, sizeof result);
            parasde_ensemble_destroy(&share);
        }
    parasde_ensemble_destroy(&all);
}
END_TEST

SUITE("moments", exact_sums_lose_nothing, divides_by_the_total_weight,
      a_large_mean_does_not_spoil_the_sd, overflow_spoils_only_its_variable,
      same_bits_for_any_threads_and_shares)
