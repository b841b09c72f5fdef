#include "learn/levels.h"

#include <string.h>

#include "base/bins.h"
#include "base/order.h"

enum { MIDDLE = PARASDE_LEVELS / 2, OUTER = PARASDE_OUTER_LEVELS, INNER = MIDDLE - 1 - OUTER };

/* The mass beyond each inner edge, from the median outwards. */
static const double BEYOND[INNER] = {0.468, 0.436, 0.404, 0.372, 0.34,  0.308, 0.276,
                                     0.244, 0.212, 0.18,  0.15,  0.122, 0.096, 0.073,
                                     0.054, 0.038, 0.026, 0.017, 0.01};

/* How far the outer edges lie beyond the last of those, in units of the distance between the
 * quantiles of 1% and 5%. For a Gaussian they are at 2.5 to 130 standard deviations. */
static const double REACH[OUTER] = {0.3, 0.65, 1.1, 1.6, 2.2, 3, 4.2, 6.5, 11, 22, 55, 190};

/* By what share a variable that has no spread may differ and yet count as the same. */
static const double SAME = 1e-10;

static double quantile(const double *sorted, size_t count, double beyond, int side) {
    const size_t place = (size_t)(beyond * (double)count);
    return sorted[side < 0 ? place : count - 1 - place];
}

static void place_side(const double *sorted, size_t count, int side, double *middle) {
    for (int k = 0; k < INNER; k++)
        middle[side * (k + 1)] = quantile(sorted, count, BEYOND[k], side);
    const double last = middle[side * INNER];
    double unit = fabs(last - quantile(sorted, count, 0.05, side));
    if (unit == 0) unit = (sorted[count - 1] - sorted[0]) / 16;
    for (int k = 0; k < OUTER; k++) middle[side * (INNER + 1 + k)] = last + side * unit * REACH[k];
}

void parasde_place_levels(parasde_range bounds, const double *values, size_t count, double *scratch,
                          parasde_levels *levels) {
    double *sorted = memcpy(scratch, values, count * sizeof *values);
    parasde_sort(sorted, count, scratch + count);
    double *edge = levels->edge;
    const double median = edge[0] = edge[MIDDLE] = count ? sorted[count / 2] : 0;
    if (!count || !parasde_has_spread((parasde_range){sorted[0], sorted[count - 1]})) {
        const double margin = SAME * fabs(median) + 1e-300;
        for (int l = 1; l < PARASDE_LEVELS; l++) edge[l] = median + (l > MIDDLE ? margin : -margin);
        return;
    }
    place_side(sorted, count, -1, edge + MIDDLE);
    place_side(sorted, count, 1, edge + MIDDLE);
    bounds.low = nextafter(bounds.low, INFINITY);
    for (int l = 1; l < PARASDE_LEVELS; l++) edge[l] = parasde_within(bounds, edge[l]);
    /* A value that several edges share gets a level of its own. */
    for (int l = PARASDE_LEVELS - 2; l > 1; l--)
        if (edge[l] == edge[l - 1] && edge[l] < edge[l + 1]) edge[l] = nextafter(edge[l], INFINITY);
}

void parasde_find_levels(const parasde_levels *levels, const double *values, int count,
                         uint8_t *level) {
    parasde_find_bins(levels->edge, PARASDE_LEVELS, values, count, level);
}

double parasde_level_value(const parasde_levels *levels, int level) {
    const double *edge = levels->edge;
    if (level == 0) return edge[1];
    return level == PARASDE_LEVELS - 1 ? edge[level] : edge[level] / 2 + edge[level + 1] / 2;
}
