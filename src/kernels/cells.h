/* Private to the kernels: finding a particle's cell, and small operations on histograms. */
#ifndef PARASDE_KERNELS_CELLS_H
#define PARASDE_KERNELS_CELLS_H

#include <float.h>
#include <stdbool.h>

#include "kernels/histogram.h"

/* A grid prepared for look-ups. Restriction and matching share it, so they agree on every cell. */
typedef struct {
    double min, max;
    double scale; /* cells for each unit of x */
    double last;  /* the last cell's index */
} parasde_locator;

/* NaN gives `low`. */
static inline double parasde_clamp(double value, double low, double high) {
    const double raised = value > low ? value : low;
    return raised < high ? raised : high;
}

static inline parasde_locator parasde_locator_of(const parasde_grid *grid) {
    return (parasde_locator){grid->min, grid->max, grid->cells / (grid->max - grid->min),
                             grid->cells - 1};
}

static inline bool parasde_is_inside(const parasde_locator *locator, double x) {
    return (x >= locator->min) & (x <= locator->max);
}

/* In cells above the grid's start. */
static inline double parasde_position(const parasde_locator *locator, double x) {
    return (x - locator->min) * locator->scale;
}

/* A valid cell for any double: the end cell outside the grid, and the first for NaN. */
static inline int parasde_cell(const parasde_locator *locator, double x) {
    return (int)parasde_clamp(parasde_position(locator, x), 0, locator->last);
}

static inline bool parasde_histograms_equal(const double *a, const double *b, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i]) return false;
    return true;
}

/* Sets `shape` to the histogram at unit mass, or to zeros, and returns the histogram's mass. */
static inline double parasde_histogram_shape(const double *mass, int cells, double *shape) {
    const double total = parasde_histogram_total(mass, (size_t)cells);
    /* Multiplying is quicker than dividing, but a subnormal total has no finite reciprocal. */
    if (total >= DBL_MIN) {
        const double scale = 1 / total;
        for (int i = 0; i < cells; i++) shape[i] = mass[i] * scale;
    } else {
        for (int i = 0; i < cells; i++) shape[i] = total > 0 ? mass[i] / total : 0;
    }
    return total;
}

#endif
