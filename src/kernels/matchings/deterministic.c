/* Reweights, then resamples at the middle of each stratum. */
#include "kernels/matchings/matchings.h"

static double middle(void *context) {
    (void)context;
    return 0.5;
}

void parasde_match_deterministic(const parasde_match_task *task, parasde_workspace *work) {
    parasde_match_reweight(task, work);
    parasde_resample(task, middle, NULL, work);
}
