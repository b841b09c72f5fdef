/* A run from its settings to its result: the one driver of the program and the library. Functions
 * that take an error are collective. */
#ifndef PARASDE_DRIVER_RUN_H
#define PARASDE_DRIVER_RUN_H

#include <omp.h>

#include "case/case.h"
#include "derivative/derivative.h"
#include "parareal/solver.h"

/* Wall seconds, summed over the jobs of a resumed run. */
typedef struct {
    double setup, checkpoint, output, total;
} parasde_times;

typedef struct parasde_output parasde_output;

/* What a caller asks beyond the case. Whatever stays zero is not used. */
typedef struct {
    parasde_options options;
    const char *output_file; /* in place of the key output.file */
    /* The claim on the result file, which the driver then writes, with its checkpoint beside it.
     * Release it whatever the outcome. */
    parasde_output *output;
    /* Called with the observer's context once the particles are in place. */
    void (*started)(void *context, const parasde_run *run);
    /* Held around every use of HDF5, by runs that share a process. */
    omp_lock_t *files;
    bool ignores_grid; /* see parasde_problem */
} parasde_request;

/* It starts zeroed but for its method, comm, observer and counted_until, and is to be released
 * whatever the outcome. */
struct parasde_run {
    parasde_method method;
    parasde_comm *comm;
    parasde_observer observer;

    parasde_resolved resolved;
    char *requested_case; /* as text, before the run has chosen what it leaves open */
    char *resolved_case;  /* and after */
    parasde_solver *solver;
    parasde_derivatives *derivatives; /* or NULL */

    parasde_times times;
    double counted_until; /* the wall clock up to which times.total goes */
};

/* Does all of it. With an output that is complete already, it succeeds and makes no solver. */
parasde_status parasde_drive(parasde_run *run, const parasde_case *settings,
                             const parasde_request *request, parasde_error *error);

/* Its first steps: resolving the case and examining the initial particles; then giving the notices
 * about the case, and creating the solver. */
parasde_status parasde_run_resolve(parasde_run *run, const parasde_case *settings,
                                   const parasde_request *request, parasde_error *error);
parasde_status parasde_run_create_solver(parasde_run *run, parasde_error *error);

/* Whether a run that has ended so has a result. A model with no steady state falls short with none.
 */
static inline bool parasde_has_result(const parasde_run *run, parasde_status status) {
    return (status == PARASDE_OK || status == PARASDE_NOT_CONVERGED) && run->solver &&
           parasde_solver_verdict(run->solver)->finished;
}

/* Brings resolved_case up to what the run has chosen so far. */
parasde_status parasde_run_restate(parasde_run *run, parasde_error *error);

/* Brings times.total up to the present, and returns the seconds that it added. */
double parasde_run_count_time(parasde_run *run);

void parasde_run_release(parasde_run *run);

const char *parasde_method_name(parasde_method method);

static inline const char *parasde_model_source(const parasde_model *model) {
    return model->source ? model->source : "";
}

#endif
