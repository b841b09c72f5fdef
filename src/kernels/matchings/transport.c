/* x becomes c^-1(cbar(x)), with the piecewise linear cdfs cbar of the prior and c of the target. */
#include "kernels/cells.h"
#include "kernels/matchings/matchings.h"
#include "kernels/scratch.h"

/* Entries of the guide table for each cell of the prior; a power of two. */
enum { PARTS = 4 };

/* In cells. A particle stays this far from the edges, so that rounding cannot carry it into an
 * empty cell. */
#define MARGIN 0x1p-32

/* The largest probability that lies within a cell of the target. */
#define ALMOST_ONE (1 - 0x1p-53)

typedef struct {
    parasde_locator locator;
    double width;
    const double *prior, *target; /* cdfs at the edges */
    const int64_t *guide;         /* the target's cell at the start of each part of a prior cell */
} transport_map;

/* Ends at exactly 1. */
static void cumulate(const double *mass, int cells, double *cdf) {
    double total = 0;
    cdf[0] = 0;
    for (int i = 0; i < cells; i++) cdf[i + 1] = total += mass[i];
    for (int i = 1; i <= cells; i++) cdf[i] /= total;
}

/* Never decreases with `position`, rounding included, which the guide table relies on. */
static inline double probability_at(const double *cdf, int64_t cell, double position) {
    const double value = cdf[cell] + (position - (double)cell) * (cdf[cell + 1] - cdf[cell]);
    const double within = value < cdf[cell + 1] ? value : cdf[cell + 1];
    return within < ALMOST_ONE ? within : ALMOST_ONE;
}

static transport_map build_map(const parasde_match_task *task, parasde_workspace *work) {
    const int64_t cells = task->grid->cells;
    double *prior = parasde_real_row(work, 0);
    double *target = parasde_real_row(work, 1);
    int64_t *guide = parasde_integer_row(work, 0);
    cumulate(task->prior, task->grid->cells, prior);
    cumulate(task->target, task->grid->cells, target);
    int64_t cell = 0;
    for (int64_t part = 0; part < PARTS * cells; part++) {
        const double probability = probability_at(prior, part / PARTS, (double)part / PARTS);
        while (target[cell + 1] <= probability) cell++;
        guide[part] = cell;
    }
    guide[PARTS * cells] = cells - 1;
    return (transport_map){parasde_locator_of(task->grid), parasde_grid_width(task->grid), prior,
                           target, guide};
}

/* The cell from `low` to `high` with cdf[cell] <= probability < cdf[cell + 1]. */
static int64_t bisect(const double *cdf, int64_t low, int64_t high, double probability) {
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (cdf[middle + 1] <= probability)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static inline double quantile_in(const transport_map *map, int64_t cell, double probability) {
    const double *cdf = map->target + cell;
    const double fraction = (probability - cdf[0]) / (cdf[1] - cdf[0]);
    return map->locator.min +
           ((double)cell + parasde_clamp(fraction, MARGIN, 1 - MARGIN)) * map->width;
}

static void move_range(transport_map map, const uint32_t *members, size_t first, size_t end,
                       double *x) {
    const double top = (map.locator.last + 1) * ALMOST_ONE;
    for (size_t k = first; k < end; k++) {
        double *particle = x + members[k];
        if (!parasde_is_inside(&map.locator, *particle)) continue;
        const double unbounded = parasde_position(&map.locator, *particle);
        const double position = unbounded < top ? unbounded : top;
        const size_t part = (size_t)(int64_t)(position * PARTS);
        const double probability = probability_at(map.prior, (int64_t)(part / PARTS), position);
        /* A part seldom spans more than two cells of the target. */
        int64_t cell = map.guide[part];
        cell += map.target[cell + 1] <= probability;
        if (map.target[cell + 1] <= probability)
            cell = bisect(map.target, cell, map.guide[part + 1], probability);
        *particle = quantile_in(&map, cell, probability);
    }
}

static bool is_point_mass(const parasde_match_task *task) {
    const double *x = task->ensemble->state;
    for (size_t k = 1; k < task->count; k++)
        if (x[task->members[k]] != x[task->members[0]]) return false;
    return true;
}

/* The map would keep a point mass in one piece, and from a cell's edge send it to the end of the
 * target's tail. So the particles' order stands in for their rank. */
static void spread_point_mass(const transport_map *map, const parasde_match_task *task) {
    const double *weight = task->ensemble->weight;
    double total = 0;
    for (size_t k = 0; k < task->count; k++) total += weight[task->members[k]];
    double below = 0;
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t p = task->members[k];
        const double probability = parasde_clamp((below + weight[p] / 2) / total, 0, ALMOST_ONE);
        const int64_t cell = bisect(map->target, 0, task->grid->cells - 1, probability);
        task->ensemble->state[p] = quantile_in(map, cell, probability);
        below += weight[p];
    }
}

void parasde_match_transport(const parasde_match_task *task, parasde_workspace *work) {
    const transport_map map = build_map(task, work);
    double *x = task->ensemble->state;
    if (is_point_mass(task) && parasde_is_inside(&map.locator, x[task->members[0]])) {
        spread_point_mass(&map, task);
        return;
    }
    const int threads = parasde_threads_for(work, task->count);
#pragma omp parallel for num_threads(threads) if (threads > 1)
    for (int t = 0; t < threads; t++)
        move_range(map, task->members, parasde_part_start(task->count, t, threads),
                   parasde_part_start(task->count, t + 1, threads), x);
}
