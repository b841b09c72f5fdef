/* Resampling in place. The weights accumulate in order of cell, so the particles below any edge
 * take up one run of strata, and only the last stratum of that run is in doubt. */
#include <string.h>

#include "kernels/cells.h"
#include "kernels/matchings/matchings.h"
#include "kernels/scratch.h"

/* Lists the members that have weight by cell, then by index, and returns how many there are. */
static size_t sort_by_cell(const parasde_match_task *task, int64_t *start, uint32_t *order) {
    const parasde_locator locator = parasde_locator_of(task->grid);
    const int cells = task->grid->cells;
    const double *x = task->ensemble->state;
    const double *weight = task->ensemble->weight;
    memset(start, 0, ((size_t)cells + 1) * sizeof *start);
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t p = task->members[k];
        if (weight[p] > 0) start[parasde_cell(&locator, x[p]) + 1]++;
    }
    for (int i = 0; i < cells; i++) start[i + 1] += start[i];
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t p = task->members[k];
        if (weight[p] > 0) order[start[parasde_cell(&locator, x[p])]++] = p;
    }
    return (size_t)start[cells];
}

/* A survivor stays at its index, and its further copies overwrite the particles that died. */
static void fill_dead_slots(const parasde_match_task *task, const uint32_t *copies) {
    const uint32_t *dead = task->members;
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t parent = task->members[k];
        for (uint32_t copy = 1; copy < copies[parent]; copy++, dead++) {
            while (copies[*dead] > 0) dead++;
            for (int v = 0; v < task->ensemble->variables; v++) {
                double *row = parasde_ensemble_row(task->ensemble, v);
                row[*dead] = row[parent];
            }
        }
    }
}

void parasde_resample(const parasde_match_task *task, double (*offset)(void *context),
                      void *context, parasde_workspace *work) {
    double *weight = task->ensemble->weight;
    uint32_t *order = parasde_particle_row(work, 0);
    uint32_t *copies = parasde_particle_row(work, 1);
    const size_t living = sort_by_cell(task, parasde_scratch_row(work, 0), order);
    if (living == 0) return;
    double total = 0;
    for (size_t k = 0; k < living; k++) total += weight[order[k]];
    const double stratum = total / (double)task->count;

    for (size_t k = 0; k < task->count; k++) copies[task->members[k]] = 0;
    size_t chosen = 0;
    double reached = weight[order[0]];
    for (size_t j = 0; j < task->count; j++) {
        const double point = ((double)j + offset(context)) * stratum;
        while (reached <= point && chosen + 1 < living) reached += weight[order[++chosen]];
        copies[order[chosen]]++;
    }
    fill_dead_slots(task, copies);
    for (size_t k = 0; k < task->count; k++) weight[task->members[k]] = stratum;
}
