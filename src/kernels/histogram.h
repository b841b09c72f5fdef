/* Histograms of the slow variable: `cells` non-negative masses on a uniform grid. A macroscopic
 * state is one for each well, mass[well][cell], with unit mass in all. */
#ifndef PARASDE_KERNELS_HISTOGRAM_H
#define PARASDE_KERNELS_HISTOGRAM_H

#include <stddef.h>

typedef struct {
    double min, max;
    int cells;
} parasde_grid;

static inline double parasde_grid_width(const parasde_grid *grid) {
    return (grid->max - grid->min) / grid->cells;
}

/* The point that lies `position` cells above the grid's start; whole numbers give the edges. */
static inline double parasde_grid_point(const parasde_grid *grid, double position) {
    return grid->min + (grid->max - grid->min) * position / grid->cells;
}

double parasde_histogram_total(const double *mass, size_t count);

/* Scales to unit mass and returns the mass before. All zeros stay as they are. */
double parasde_histogram_normalise(double *mass, size_t count);

/* The largest difference between the two cumulative histograms. D is sqrt(particles) times it. */
double parasde_histogram_distance(const double *a, const double *b, int cells);

#endif
