/* x becomes c^-1(cbar(x)), with the piecewise linear cdfs cbar of the prior and c of the target. */
#include "kernels/cells.h"
#include "kernels/matchings/matchings.h"
#include "kernels/scratch.h"

/* The map is tabulated for this many parts of each cell of the prior; a power of two. */
enum { PARTS = 2 };

/* A steeper line would magnify the rounding of its kink. */
#define STEEPEST 16

/* In cells. A particle stays this far from the edges, so that rounding cannot carry it into an
 * empty cell. */
#define MARGIN 0x1p-32

/* The largest probability that lies within a cell of the target. */
#define ALMOST_ONE (1 - 0x1p-53)

/* The map on a part that lands in two adjacent cells of the target: two lines that meet at the
 * edge between them. Most parts do. */
typedef struct {
    double kink;     /* the position that goes to that edge; negative for any other part */
    double edge;     /* its x */
    double slope[2]; /* x for each cell of position, below and above the kink */
} bent_line;

typedef struct {
    parasde_locator locator;
    double width;
    const double *prior, *target; /* cdfs at the edges */
    const int64_t *guide;         /* the target's cell at the start of each part of a prior cell */
    const bent_line *lines;       /* for each part */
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

static bent_line line_for(const transport_map *map, int64_t part) {
    const bent_line none = {.kink = -1};
    const int64_t from = part / PARTS;
    const int64_t to = map->guide[part];
    const double mass = map->prior[from + 1] - map->prior[from];
    if (mass == 0 || to < 1 || (double)(to + 2) > map->locator.last) return none;
    const double *cdf = map->target + to;
    const double lower = cdf[1] - cdf[0];
    const double upper = cdf[2] - cdf[1];
    const bool fits = probability_at(map->prior, from, (double)(part + 1) / PARTS) <= cdf[2];
    /* A line keeps no margin, so the cells on either side must have mass. */
    const bool has_neighbours = cdf[-1] < cdf[0] && cdf[2] < cdf[3];
    if (!fits || !has_neighbours || mass > STEEPEST * lower || mass > STEEPEST * upper) return none;
    const double kink = (double)from + (cdf[1] - map->prior[from]) / mass;
    return (bent_line){kink,
                       map->locator.min + (double)(to + 1) * map->width,
                       {mass / lower * map->width, mass / upper * map->width}};
}

static transport_map build_map(const parasde_match_task *task, parasde_workspace *work) {
    const int64_t cells = task->grid->cells;
    double *prior = parasde_scratch_row(work, 0);
    double *target = parasde_scratch_row(work, 1);
    int64_t *guide = parasde_scratch_row(work, 2);
    bent_line *lines = parasde_scratch_row(work, 2 + PARTS);
    const transport_map map = {parasde_locator_of(task->grid),
                               parasde_grid_width(task->grid),
                               prior,
                               target,
                               guide,
                               lines};
    cumulate(task->prior, task->grid->cells, prior);
    cumulate(task->target, task->grid->cells, target);
    int64_t cell = 0;
    for (int64_t part = 0; part < PARTS * cells; part++) {
        const double probability = probability_at(prior, part / PARTS, (double)part / PARTS);
        while (target[cell + 1] <= probability) cell++;
        guide[part] = cell;
        lines[part] = line_for(&map, part);
    }
    guide[PARTS * cells] = cells - 1;
    return map;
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

static double map_by_search(const transport_map *map, int64_t part, double position) {
    const double probability = probability_at(map->prior, part / PARTS, position);
    const int64_t cell = bisect(map->target, map->guide[part], map->guide[part + 1], probability);
    return quantile_in(map, cell, probability);
}

static void move_range(transport_map map, const uint32_t *members, size_t first, size_t end,
                       double *x) {
    const double top = (map.locator.last + 1) * ALMOST_ONE;
    for (size_t k = first; k < end; k++) {
        double *particle = x + members[k];
        if (!parasde_is_inside(&map.locator, *particle)) continue;
        const double unbounded = parasde_position(&map.locator, *particle);
        const double position = unbounded < top ? unbounded : top;
        const int64_t part = (int64_t)(position * PARTS);
        const bent_line *line = map.lines + part;
        if (line->kink >= 0)
            *particle = line->edge + (position - line->kink) * line->slope[position > line->kink];
        else
            *particle = map_by_search(&map, part, position);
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
