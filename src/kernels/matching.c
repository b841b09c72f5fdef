#include "kernels/matching.h"

#include "kernels/cells.h"
#include "kernels/matchings/matchings.h"
#include "kernels/restrict.h"
#include "kernels/scratch.h"
#include "kernels/surplus.h"

const parasde_matching parasde_matchings[] = {
    {"transport", parasde_match_transport, true},
    {"reweight", parasde_match_reweight, false},
    {"stratified", parasde_match_stratified, false},
    {"deterministic", parasde_match_deterministic, false},
    {NULL, NULL, false},
};

static size_t list_members(const uint8_t *well, int label, size_t particles, uint32_t *members) {
    size_t count = 0;
    for (size_t p = 0; p < particles; p++) {
        members[count] = (uint32_t)p;
        count += !well || well[p] == label;
    }
    return count;
}

void parasde_match(const parasde_matching *matching, const parasde_grid *grid, int wells,
                   const double *prior, const double *target, parasde_ensemble *ensemble,
                   uint8_t *well, const parasde_sampler *sampler, parasde_workspace *work) {
    const int cells = grid->cells;
    if (parasde_histograms_equal(prior, target, (size_t)cells * (size_t)wells)) return;
    if (wells > 1 && parasde_move_surplus(cells, wells, prior, target, ensemble, well, sampler)) {
        parasde_restrict(grid, ensemble, well, wells, work->tally, work);
        parasde_tally_state(work->tally, cells, wells, work->state);
        prior = work->state;
    }
    double *prior_shape = work->shapes;
    double *target_shape = prior_shape + work->row;
    parasde_match_task task = {grid,          prior_shape, target_shape, ensemble,
                               work->members, 0,           sampler};
    for (int w = 0; w < wells; w++, prior += cells, target += cells) {
        if (!(parasde_histogram_shape(prior, cells, prior_shape) > 0) ||
            !(parasde_histogram_shape(target, cells, target_shape) > 0) ||
            parasde_histograms_equal(prior_shape, target_shape, (size_t)cells))
            continue;
        task.count = list_members(well, w, ensemble->count, work->members);
        if (task.count > 0) matching->match(&task, work);
    }
}
