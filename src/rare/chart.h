/* Up to three axes in the space of states, and a grid of cells along them. */
#ifndef PARASDE_RARE_CHART_H
#define PARASDE_RARE_CHART_H

#include "rare/forecast.h"

enum { PARASDE_MOST_AXES = 3 };

typedef struct {
    int variable;     /* that it is; or -1 for a sum of: */
    double progress;  /* this times the progress, */
    double *weight;   /* and [variable] times each; NULL for none */
    bool logarithmic; /* the cells are even in its logarithm */
    double low, high; /* of that */
} parasde_chart_axis;

typedef struct {
    int axes, side, cells; /* the first axis's cells are the farthest apart in number */
    parasde_chart_axis axis[PARASDE_MOST_AXES];
    parasde_forecast forecast; /* if there is one, it is the only axis */
} parasde_chart;

/* One of the progress alone; or of the variables that are not `idle`, which may be NULL. That has
 * no axes if there are too many. */
parasde_chart parasde_chart_of_progress(void);
parasde_chart parasde_chart_of_variables(int variables, const bool *idle);
void parasde_chart_set_axes(parasde_chart *chart, int axes);
/* As its last axis, or in place of it if there is no room. */
void parasde_chart_add_variable(parasde_chart *chart, int variable);

void parasde_chart_destroy(parasde_chart *chart);

/* Returns the values along each axis, before any logarithm, in `along`. Those that are no variables
 * go to room[axis][particle]. */
void parasde_project(const parasde_chart *chart, parasde_family *family, double t, double *room,
                     const double *along[PARASDE_MOST_AXES]);

/* The cell of each particle, on a grid with that many times the chart's cells along each axis. The
 * outermost cells take what lies beyond, and the first what is not a number. */
void parasde_locate(const parasde_chart *chart, int refinement,
                    const double *const along[PARASDE_MOST_AXES], size_t count, parasde_isa isa,
                    int32_t *cell);

/* The value along an axis that lies so many cells above its start. */
double parasde_axis_value(const parasde_chart *chart, int axis, double cells);

static inline int parasde_cell_stride(const parasde_chart *chart, int axis) {
    int stride = 1;
    for (int later = axis + 1; later < chart->axes; later++) stride *= chart->side;
    return stride;
}

static inline int parasde_cell_place(const parasde_chart *chart, int cell, int axis) {
    return cell / parasde_cell_stride(chart, axis) % chart->side;
}

/* Of the 2 * axes that a cell may have; -1 beyond the grid. */
int parasde_neighbour(const parasde_chart *chart, int cell, int which);

#endif
