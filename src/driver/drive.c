/* The loop of a run: set up, start or resume, step, checkpoint, finish. */
#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "driver/checkpoint.h"
#include "driver/output.h"
#include "driver/result.h"
#include "method/axes.h"

/* The checkpoint's path is empty where there is to be none. */
typedef struct {
    parasde_run *run;
    const parasde_request *request;
    char *checkpoint;
    bool resumed, chooses_grid;
} run_job;

static void lock_files(const parasde_request *request) {
    if (request->files) omp_set_lock(request->files);
}

static parasde_status unlock_files(const parasde_request *request, parasde_status status) {
    if (request->files) omp_unset_lock(request->files);
    return status;
}

#define WITH_FILES(request, call) (lock_files(request), unlock_files(request, call))

static parasde_words work_done(const parasde_run *run) {
    const parasde_cursor *cursor = &parasde_solver_context(run->solver)->cursor;
    return parasde_count((size_t)cursor->position, parasde_solver_at_work(run->solver)->unit);
}

static parasde_status find_checkpoint(run_job *job, parasde_error *error) {
    parasde_run *run = job->run;
    const parasde_output *output = job->request->output;
    const char *path = output ? output->checkpoint.text : job->request->options.checkpoint;
    PARASDE_TRY(parasde_comm_share_text(run->comm, path ? path : "", &job->checkpoint, error));
    job->resumed = output && output->start == PARASDE_START_RESUMED;
    if (!output && *job->checkpoint)
        PARASDE_TRY(parasde_output_find(run->comm, job->checkpoint, &job->resumed, error));
    return job->resumed
               ? WITH_FILES(job->request, parasde_checkpoint_adopt(run, job->checkpoint, error))
               : PARASDE_OK;
}

static parasde_status start(const run_job *job, parasde_error *error) {
    parasde_run *run = job->run;
    PARASDE_TRY(parasde_run_create_solver(run, error));
    PARASDE_TRY(parasde_solver_fit(run->solver, error));
    const parasde_status status = parasde_solver_prepare(run->solver, error);
    if (status == PARASDE_STOPPED)
        return PARASDE_FAIL(error, status, "stopped on request during the set-up; %s",
                            job->resumed ? "the checkpoint stands"
                                         : "there was nothing to save yet");
    PARASDE_TRY(status);
    PARASDE_TRY(parasde_derivatives_create(&run->resolved, parasde_solver_context(run->solver),
                                           run->method, &run->derivatives, error));
    run->times.setup += parasde_run_count_time(run);
    PARASDE_TRY(job->resumed
                    ? WITH_FILES(job->request, parasde_checkpoint_read(run, job->checkpoint, error))
                    : parasde_solver_start(run->solver, error));
    if (job->request->started) job->request->started(run->observer.context, run);
    if (job->resumed)
        PARASDE_NOTIFY(run, false, "resumed from %s, after %s", job->checkpoint,
                       work_done(run).text);
    parasde_solver_report(run->solver);
    return PARASDE_OK;
}

static parasde_status save(const run_job *job, parasde_error *error) {
    return WITH_FILES(job->request, parasde_checkpoint_write(job->run, job->checkpoint, error));
}

static void save_and_go_on(const run_job *job) {
    parasde_error cause;
    if (save(job, &cause) == PARASDE_OK)
        PARASDE_NOTIFY(job->run, false, "saved %s", job->checkpoint);
    else
        PARASDE_NOTIFY(job->run, true, "%s; the run goes on, and any earlier checkpoint stands",
                       cause.message);
}

static parasde_status save_and_stop(const run_job *job, parasde_error *error) {
    parasde_run *run = job->run;
    parasde_error cause;
    if (!*job->checkpoint || parasde_solver_corrector(run->solver)->saves_nothing)
        return PARASDE_FAIL(error, PARASDE_STOPPED,
                            "stopped on request after %s, with no checkpoint", work_done(run).text);
    if (save(job, &cause) != PARASDE_OK)
        return PARASDE_FAIL(error, PARASDE_FAILED, "%s; any earlier checkpoint stands",
                            cause.message);
    return PARASDE_FAIL(error, PARASDE_STOPPED, "stopped on request after %s; %s goes on from %s",
                        work_done(run).text, job->request->output ? "--resume" : "the same call",
                        job->checkpoint);
}

static parasde_status iterate(const run_job *job, parasde_error *error) {
    parasde_solver *solver = job->run->solver;
    /* The derivatives come first, since a solver that has finished can't be saved. */
    bool differentiating = job->run->derivatives;
    while (differentiating || !parasde_solver_verdict(solver)->finished) {
        parasde_event event;
        PARASDE_TRY(differentiating
                        ? parasde_derivatives_advance(job->run->derivatives, &event, error)
                        : parasde_solver_step(solver, &event, error));
        differentiating &= event != PARASDE_ADVANCED;
        if (event == PARASDE_CHECKPOINT_DUE && *job->checkpoint) save_and_go_on(job);
        if (event == PARASDE_STOP_REQUESTED) return save_and_stop(job, error);
    }
    PARASDE_TRY(parasde_solver_finish(solver, error));
    parasde_run_count_time(job->run);
    return parasde_run_restate(job->run, error);
}

static void warn_of_mass_outside(const run_job *job, const parasde_result *result) {
    const parasde_run *run = job->run;
    if (!parasde_grid_matters(parasde_solver_context(run->solver))) return;
    /* The grid of a steady state need not hold the start. */
    int worst = run->resolved.problem.steady ? result->slices : 0;
    for (int boundary = 1; boundary <= result->slices; boundary++)
        if (result->outside[boundary] > result->outside[worst]) worst = boundary;
    /* A grid that the run chose itself is worth a word only for more than the sampling error. */
    const double harmless =
        job->chooses_grid ? 1 / sqrt((double)run->resolved.problem.particles) : 0;
    if (result->outside[worst] > harmless)
        PARASDE_NOTIFY(run, true,
                       "up to %.3g%% of the mass lies outside the grid from %g to %g (at time "
                       "%g) and is counted in the end cells; widen grid.min and grid.max",
                       100 * result->outside[worst], result->edges[0], result->edges[result->cells],
                       result->time[worst]);
}

/* Only rank 0 knows why a run fell short. */
static parasde_status judge(const run_job *job, parasde_error *error) {
    parasde_run *run = job->run;
    const parasde_result *result = parasde_solver_result(run->solver);
    const char *shortfall = parasde_solver_verdict(run->solver)->shortfall;
    const double tolerance = run->resolved.problem.tolerance;
    if (parasde_is_root(run->comm)) warn_of_mass_outside(job, result);
    if (parasde_solver_corrector(run->solver)->conclude && !result->converged) {
        parasde_describe(error, "%s", shortfall);
        return parasde_comm_agree(run->comm, PARASDE_NOT_CONVERGED, error);
    }
    if (result->converged || tolerance == 0) return PARASDE_OK;
    parasde_describe(
        error, "the limit parareal.iterations = %d came before the tolerance of %g was met%s%s",
        result->iterations, tolerance, *shortfall ? ": " : "", shortfall);
    return parasde_comm_agree(run->comm, PARASDE_NOT_CONVERGED, error);
}

static parasde_status deliver(parasde_run *run, const parasde_output *output,
                              parasde_error *error) {
    PARASDE_TRY(parasde_result_write(run, output->result, output->overwrite, &run->times, error));
    parasde_output_tidy(output, run, true);
    return PARASDE_OK;
}

static parasde_status claim(const parasde_run *run, parasde_output *output, parasde_error *error) {
    PARASDE_TRY(parasde_output_claim(output, run, error));
    if (output->start == PARASDE_ALREADY_DONE) parasde_output_tidy(output, run, true);
    return PARASDE_OK;
}

static parasde_status solve(run_job *job, parasde_error *error) {
    parasde_run *run = job->run;
    parasde_output *output = job->request->output;
    PARASDE_TRY(find_checkpoint(job, error));
    PARASDE_TRY(start(job, error));
    if (output) parasde_output_tidy(output, run, false);
    PARASDE_TRY(iterate(job, error));
    if (output) PARASDE_TRY(WITH_FILES(job->request, deliver(run, output, error)));
    return judge(job, error);
}

parasde_status parasde_drive(parasde_run *run, const parasde_case *settings,
                             const parasde_request *request, parasde_error *error) {
    parasde_output *output = request->output;
    PARASDE_TRY(parasde_run_resolve(run, settings, request, error));
    if (output) PARASDE_TRY(WITH_FILES(request, claim(run, output, error)));
    if (output && output->start == PARASDE_ALREADY_DONE) {
        PARASDE_NOTIFY(run, false, "%s is already complete", output->result);
        return PARASDE_OK;
    }
    run_job job = {.run = run,
                   .request = request,
                   .chooses_grid = parasde_grid_is_open(&run->resolved.problem.grid)};
    const parasde_status status = solve(&job, error);
    free(job.checkpoint);
    return status;
}
