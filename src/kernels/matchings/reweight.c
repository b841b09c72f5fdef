/* Scales the weights in each cell to the target's mass. No particle moves. */
#include <string.h>

#include "kernels/cells.h"
#include "kernels/matchings/matchings.h"
#include "kernels/scratch.h"

/* The target, with the mass of each cell that holds no weight given to the nearest that do: half
 * each way, or all one way beyond the last. */
static void support_target(const double *target, const double *held, int cells, double *goal) {
    int previous = -1;
    double stranded = 0;
    for (int i = 0; i < cells; i++) {
        goal[i] = 0;
        if (held[i] == 0) {
            stranded += target[i];
            continue;
        }
        if (previous >= 0) {
            stranded /= 2;
            goal[previous] += stranded;
        }
        goal[i] = target[i] + stranded;
        stranded = 0;
        previous = i;
    }
    if (previous >= 0) goal[previous] += stranded;
}

void parasde_match_reweight(const parasde_match_task *task, parasde_workspace *work) {
    const parasde_locator locator = parasde_locator_of(task->grid);
    const int cells = task->grid->cells;
    const double *x = task->ensemble->state;
    double *weight = task->ensemble->weight;
    double *held = parasde_scratch_row(work, 0);
    double *goal = parasde_scratch_row(work, 1);

    /* The prior is too coarse a divisor: it rounds weights to 2^-62, and they can be smaller. */
    memset(held, 0, (size_t)cells * sizeof *held);
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t p = task->members[k];
        held[parasde_cell(&locator, x[p])] += weight[p];
    }
    const double total = parasde_histogram_total(held, (size_t)cells);
    support_target(task->target, held, cells, goal);
    for (size_t k = 0; k < task->count; k++) {
        const uint32_t p = task->members[k];
        const int cell = parasde_cell(&locator, x[p]);
        if (held[cell] > 0) weight[p] = weight[p] / held[cell] * (goal[cell] * total);
    }
}
