/* q = q_coarse + q_fine - q_old for the quantile functions, with positions measured in cells.
 *
 * Each is linear within a cell and jumps across empty cells, so the sum is linear between the
 * values that any of the three cdfs takes at an edge. Probabilities are whole multiples of 2^-52:
 * their differences are exact, and the upper tail is resolved as well as the lower. */
#include <string.h>

#include "kernels/cells.h"
#include "kernels/iterators/iterators.h"
#include "kernels/scratch.h"

#define CERTAIN (INT64_C(1) << 52)

/* A quantile function, with one piece for each cell that has mass. */
typedef struct {
    int64_t *end;     /* the probability at which the piece ends */
    int64_t *skipped; /* the empty cells below it */
    double *slope;    /* cells for each unit of probability */
} pieces;

/* Points (probability, position), at most 3 cells + 1, with two at a jump. Pooling leaves one
 * position for each pool, and the pool's first point in `first`. */
typedef struct {
    int64_t count;
    double *probability;
    double *position;
    int64_t *first;
} curve;

static pieces pieces_in(const parasde_workspace *work, int slot) {
    return (pieces){parasde_integer_row(work, 2 * slot), parasde_integer_row(work, 2 * slot + 1),
                    parasde_real_row(work, slot)};
}

/* False unless the histogram has about unit mass. */
static bool invert(const double *mass, int cells, pieces out) {
    int count = 0;
    int heaviest = 0;
    int64_t most = 0;
    int64_t total = 0;
    for (int i = 0; i < cells; i++) {
        if (!(mass[i] >= 0x1p-52)) continue;
        const int64_t units = (int64_t)(mass[i] * 0x1p52);
        if (units > most) {
            most = units;
            heaviest = count;
        }
        total += units;
        out.end[count] = total;
        out.skipped[count] = i - count;
        out.slope[count++] = 1 / (double)units;
    }
    /* The heaviest cell takes up the rounding error, which would swamp a tail. */
    const int64_t missing = CERTAIN - total;
    if (count == 0 || most + missing <= 0) return false;
    out.slope[heaviest] = 1 / (double)(most + missing);
    for (int k = heaviest; k < count; k++) out.end[k] += missing;
    return true;
}

static int64_t smaller(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* Merges the three lists of pieces. Only a jump takes a branch. */
static void combine(pieces coarse, pieces fine, pieces old, curve *sum) {
    size_t c = 0;
    size_t f = 0;
    size_t o = 0;
    int64_t count = 0;
    int64_t skipped = 0;
    double position = 0;
    for (int64_t reached = 0; reached < CERTAIN;) {
        const int64_t jump = coarse.skipped[c] + fine.skipped[f] - old.skipped[o] - skipped;
        if (jump != 0 || count == 0) {
            skipped += jump;
            position += (double)jump;
            sum->probability[count] = (double)reached;
            sum->position[count++] = position;
        }
        const int64_t next = smaller(smaller(coarse.end[c], fine.end[f]), old.end[o]);
        position += (double)(next - reached) * (fine.slope[f] + (coarse.slope[c] - old.slope[o]));
        sum->probability[count] = (double)next;
        sum->position[count++] = position;
        c += coarse.end[c] == next;
        f += fine.end[f] == next;
        o += old.end[o] == next;
        reached = next;
    }
    sum->count = count;
}

/* Pools adjacent violators. A point weighs as much as the probability on either side of it, which
 * keeps the mean and stops the many points of a far tail from dragging the bulk along. */
static void make_monotone(curve *sum, double *pool_weight) {
    const double *probability = sum->probability;
    double *position = sum->position;
    const int64_t last = sum->count - 1;
    int64_t pools = 0;
    for (int64_t k = 0; k <= last; k++) {
        double weight = probability[k + (k < last)] - probability[k - (k > 0)];
        double mean = position[k];
        int64_t first = k;
        while (pools > 0 && position[pools - 1] > mean) {
            pools--;
            weight += pool_weight[pools];
            mean += (position[pools] - mean) * (pool_weight[pools] / weight);
            first = sum->first[pools];
        }
        position[pools] = mean;
        pool_weight[pools] = weight;
        sum->first[pools++] = first;
    }
    sum->count = pools;
}

/* The probability below an edge that has `below` pools under it. */
static double cdf_at(const curve *sum, int64_t below, int edge) {
    if (below == 0) return 0;
    if (below == sum->count) return (double)CERTAIN;
    const double *position = sum->position + below - 1;
    const double *probability = sum->probability + sum->first[below] - 1;
    const double fraction = (edge - position[0]) / (position[1] - position[0]);
    return probability[0] + fraction * (probability[1] - probability[0]);
}

/* Differences the cdf. What lies beyond the grid goes to the end cells. */
static void to_histogram(const curve *sum, int cells, int64_t *pools_to, double *mass) {
    memset(pools_to, 0, (size_t)cells * sizeof *pools_to);
    const int64_t pools = sum->count;
    for (int64_t k = 0; k < pools; k++)
        pools_to[(int)parasde_clamp(sum->position[k], 0, cells - 1)] = k + 1;
    int64_t below = 0;
    double reached = 0;
    for (int i = 0; i < cells; i++) {
        below = pools_to[i] > below ? pools_to[i] : below;
        const double next = cdf_at(sum, below, i + 1);
        mass[i] = (next - reached) * 0x1p-52;
        reached = next;
    }
}

void parasde_correct_quantile(int cells, const double *coarse, const double *fine,
                              const double *old_coarse, double *result, parasde_workspace *work) {
    const pieces of_coarse = pieces_in(work, 0);
    const pieces of_fine = pieces_in(work, 1);
    const pieces of_old = pieces_in(work, 2);
    if (!invert(coarse, cells, of_coarse) || !invert(fine, cells, of_fine) ||
        !invert(old_coarse, cells, of_old)) {
        memcpy(result, fine, (size_t)cells * sizeof *result);
        return;
    }
    curve sum = {0, parasde_real_row(work, 3), parasde_real_row(work, 6),
                 parasde_integer_row(work, 6)};
    combine(of_coarse, of_fine, of_old, &sum);
    make_monotone(&sum, parasde_real_row(work, 9));
    to_histogram(&sum, cells, parasde_integer_row(work, 9), result);
}
