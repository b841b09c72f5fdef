#include "fine/step/rounding.h"

#include <string.h>

#include "base/hash.h"
#include "base/lanes.h"

static const double NUDGE = 0x1p-24;

/* Each lane moves every variable by a small share of its own, so that the terms cancel no more. */
PARASDE_INLINE void nudge(double *probe, size_t size) {
    for (size_t i = 0; i < size; i++) probe[i] *= 1 - NUDGE * 0x1p-64 * (double)parasde_hash(0, i);
}

PARASDE_COPY_FOR_EACH_ISA(nudge, (double *probe, size_t size), (probe, size));

/* Of the changes in a row; NaN counts as 0. */
static double largest_change(const double *here, const double *there) {
    double largest[8] = {0};
    for (int first = 0; first < PARASDE_LANES; first += 8)
        for (int k = 0; k < 8; k++)
            largest[k] = parasde_greater(largest[k], fabs(there[first + k] - here[first + k]));
    for (int k = 1; k < 8; k++) largest[0] = parasde_greater(largest[0], largest[k]);
    return largest[0];
}

const double *parasde_drift_terms(const parasde_pair *pair) {
    const parasde_block *block = pair->block;
    const size_t variables = (size_t)block->chain->system->variables,
                 size = variables * PARASDE_LANES;
    double *const probe = pair->room, *const here = probe + size, *const there = here + size;
    double *const noise = there + size, *const terms = noise + size;
    memcpy(probe, pair->fine, size * sizeof *probe);
    for (double *row = probe; row < probe + size; row += PARASDE_LANES)
        for (int lane = block->used; lane < PARASDE_LANES; lane++)
            row[lane] = row[lane - block->used];
    for (int moved = 0; moved < 2; moved++) {
        if (moved) nudge_for[block->vector.isa](probe, size);
        parasde_vector_evaluate(&block->vector, block->clock * block->dt, probe, pair->halved,
                                moved ? there : here, noise, pair->scratch);
    }
    for (size_t v = 0; v < variables; v++)
        terms[v] = largest_change(parasde_row(here, v), parasde_row(there, v)) / NUDGE;
    return terms;
}
