#include "kernels/restrict.h"

#include <string.h>

#include "kernels/cells.h"
#include "kernels/scratch.h"

static uint64_t weight_units(double weight) {
    /* The bits of the doubles from 0 to 1 are the integers up to 1's, so one test checks both. */
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    if (bits > UINT64_C(0x3ff0000000000000)) weight = parasde_clamp(weight, 0, 1);
    return (uint64_t)(int64_t)(weight * 0x1p62);
}

static void tally_range(const parasde_grid *grid, const parasde_ensemble *ensemble,
                        const uint8_t *well, int wells, size_t first, size_t end, uint64_t *tally) {
    const parasde_locator locator = parasde_locator_of(grid);
    const size_t cells = (size_t)grid->cells;
    const size_t size = parasde_tally_size(grid->cells, wells);
    const double *x = ensemble->state;
    const double *weight = ensemble->weight;
    memset(tally, 0, size * sizeof *tally);
    for (size_t p = first; p < end; p++) {
        const uint64_t units = weight_units(weight[p]);
        const double position = parasde_position(&locator, x[p]);
        uint64_t *row = tally + (well ? well[p] * cells : 0);
        if (__builtin_expect(position > 0 && position < locator.last, 1)) {
            row[(int64_t)position] += units;
            continue;
        }
        row[parasde_cell(&locator, x[p])] += units;
        if (!parasde_is_inside(&locator, x[p])) tally[size - 1] += units;
    }
}

void parasde_restrict(const parasde_grid *grid, const parasde_ensemble *ensemble,
                      const uint8_t *well, int wells, uint64_t *tally, parasde_workspace *work) {
    const size_t count = ensemble->count;
    const int threads = parasde_threads_for(work, count);
#pragma omp parallel for num_threads(threads) if (threads > 1)
    for (int t = 0; t < threads; t++)
        tally_range(grid, ensemble, well, wells, parasde_part_start(count, t, threads),
                    parasde_part_start(count, t + 1, threads),
                    t == 0 ? tally : parasde_thread_words(work, t));
    const size_t size = parasde_tally_size(grid->cells, wells);
    for (int t = 1; t < threads; t++) {
        const uint64_t *part = parasde_thread_words(work, t);
        for (size_t i = 0; i < size; i++) tally[i] += part[i];
    }
}

/* The whole weight, or 1 if there is none, so that an empty tally gives zeros. */
static double divisor(const uint64_t *tally, size_t count) {
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) total += tally[i];
    return total > 0 ? (double)total : 1;
}

void parasde_tally_state(const uint64_t *tally, int cells, int wells, double *mass) {
    const size_t count = (size_t)cells * (size_t)wells;
    const double total = divisor(tally, count);
    for (size_t i = 0; i < count; i++) mass[i] = (double)tally[i] / total;
}

double parasde_tally_marginal(const uint64_t *tally, int cells, int wells, double *mass) {
    const size_t count = (size_t)cells * (size_t)wells;
    const double total = divisor(tally, count);
    for (int cell = 0; cell < cells; cell++) {
        uint64_t units = 0;
        for (size_t i = (size_t)cell; i < count; i += (size_t)cells) units += tally[i];
        mass[cell] = (double)units / total;
    }
    return (double)tally[count] / total;
}
