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

/* A quantile function is a list of these, one for each cell that has mass. */
typedef struct {
    int64_t end; /* the probability at which the piece ends */
    int64_t cell;
    double slope; /* cells for each unit of probability */
} piece;

/* Points (probability, position), at most 3 cells + 1, with two at a jump. Pooling leaves one
 * position for each pool, and the pool's first point in `first`. */
typedef struct {
    int64_t count;
    double *probability; /* with a spare entry at either end */
    double *position;
    int64_t *first;
} curve;

/* False unless the histogram has about unit mass. */
static bool invert(const double *mass, int cells, piece *pieces) {
    piece *next = pieces;
    piece *heaviest = NULL;
    int64_t most = 0;
    int64_t total = 0;
    for (int64_t i = 0; i < cells; i++) {
        if (!(mass[i] >= 0x1p-52)) continue;
        const int64_t units = (int64_t)(mass[i] * 0x1p52);
        heaviest = units > most ? next : heaviest;
        most = units > most ? units : most;
        total += units;
        *next++ = (piece){total, i, 1 / (double)units};
    }
    /* The heaviest cell takes up the rounding error, which would swamp a tail. */
    const int64_t missing = CERTAIN - total;
    if (!heaviest || most + missing <= 0) return false;
    heaviest->slope = 1 / (double)(most + missing);
    for (piece *later = heaviest; later < next; later++) later->end += missing;
    return true;
}

static int64_t smaller(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* Merges the three lists of pieces; only a jump takes a branch. The position is kept as whole
 * cells plus a small rest, so that rounding does not pile up along the grid. */
static void combine(const piece *coarse, const piece *fine, const piece *old, curve *sum) {
    double *probability = sum->probability;
    double *position = sum->position;
    int64_t count = 0;
    int64_t continued = INT64_MIN; /* what `whole` is unless there is a jump */
    double rest = 0;
    for (int64_t reached = 0; reached < CERTAIN;) {
        const int64_t whole = fine->cell + coarse->cell - old->cell;
        if (whole != continued) {
            probability[count] = (double)reached;
            position[count++] = (double)whole + rest;
        }
        const int64_t next = smaller(smaller(coarse->end, fine->end), old->end);
        rest += (double)(next - reached) * (fine->slope + (coarse->slope - old->slope));
        probability[count] = (double)next;
        position[count++] = (double)whole + rest;
        reached = next;

        const int64_t coarse_step = coarse->end == next;
        const int64_t fine_step = fine->end == next;
        const int64_t old_step = old->end == next;
        coarse += coarse_step;
        fine += fine_step;
        old += old_step;
        continued = whole + (fine_step + coarse_step - old_step);
        rest -= (double)(continued - whole);
    }
    probability[-1] = 0;
    probability[count] = (double)CERTAIN;
    sum->count = count;
}

/* Pools adjacent violators. A point weighs as much as the probability on either side of it, which
 * keeps the mean and stops the many points of a far tail from dragging the bulk along. */
static void make_monotone(curve *sum) {
    const double *probability = sum->probability;
    double *position = sum->position;
    int64_t *first = sum->first;
    const int64_t count = sum->count;
    int64_t pools = 0;
    for (int64_t k = 0; k < count; k++) {
        double mean = position[k];
        int64_t start = k;
        while (pools > 0 && position[pools - 1] > mean) {
            const int64_t earlier = first[--pools];
            const double before = probability[earlier] + probability[earlier - 1];
            const double between = probability[start] + probability[start - 1];
            const double after = probability[k + 1] + probability[k];
            mean += (position[pools] - mean) * ((between - before) / (after - before));
            start = earlier;
        }
        position[pools] = mean;
        first[pools++] = start;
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
    piece *of_coarse = parasde_scratch_row(work, 0);
    piece *of_fine = parasde_scratch_row(work, 3);
    piece *of_old = parasde_scratch_row(work, 6);
    if (!invert(coarse, cells, of_coarse) || !invert(fine, cells, of_fine) ||
        !invert(old_coarse, cells, of_old)) {
        memcpy(result, fine, (size_t)cells * sizeof *result);
        return;
    }
    double *probability = parasde_scratch_row(work, 9);
    curve sum = {0, probability + 1, parasde_scratch_row(work, 12), parasde_scratch_row(work, 15)};
    combine(of_coarse, of_fine, of_old, &sum);
    make_monotone(&sum);
    to_histogram(&sum, cells, parasde_scratch_row(work, 18), result);
}
