/* A pilot of the atlas. scout.c sends one to find the extent of the chart and the goals, and
 * atlas.c another to record the moves between the cells. */
#ifndef PARASDE_RARE_EXPLORER_H
#define PARASDE_RARE_EXPLORER_H

#include "rare/atlas.h"

typedef struct {
    parasde_groundwork *ground;
    parasde_atlas *atlas;
    parasde_atlas_plan plan;
    parasde_course course;
    parasde_windows spells; /* of brief and usual lags in turn; or none */
    parasde_family family;  /* a bin for each cell, and a last one for what is dropped */
    double *room;           /* for parasde_project */
    const double *along[PARASDE_MOST_AXES];
    double floor; /* the weight of a cell, below which it is dropped */
    int lags;     /* that it took the scout to settle */
} parasde_explorer;

/* The usual lags up to that pause. */
static inline double parasde_lags_to(const parasde_explorer *explorer, int pause) {
    return explorer->spells.count
               ? parasde_pause_time(&explorer->course, pause) / explorer->atlas->lag
               : pause;
}

/* Whether the particle goes on: it has not stopped, and is finite along every axis. */
bool parasde_explores_on(const parasde_explorer *explorer, size_t particle);

/* With the particles' cells as their bins. False if none is left. */
bool parasde_split_into_cells(parasde_explorer *explorer, int pause);

/* After parasde_read_all. */
bool parasde_is_in_goal(const parasde_goal *goal, const parasde_reader *reader, size_t particle);
void parasde_note_ranges(parasde_explorer *explorer);

/* scout.c, collective. Sets the chart's extent, the goals, the floor and the lags. With `directed`
 * it adds the directions that matter to the chart, which then needs another scout. */
parasde_status parasde_scout(parasde_explorer *explorer, bool directed, parasde_error *error);

#endif
