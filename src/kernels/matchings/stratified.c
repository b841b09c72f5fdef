/* Reweights, then resamples at a random point of each stratum. */
#include "kernels/matchings/matchings.h"

void parasde_match_stratified(const parasde_match_task *task, parasde_workspace *work) {
    parasde_match_reweight(task, work);
    parasde_resample(task, task->sampler->uniform, task->sampler->context, work);
}
