#include "driver/run.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/hash.h"
#include "driver/given.h"
#include "driver/initial.h"

const char *parasde_method_name(parasde_method method) {
    return method == PARASDE_REFERENCE ? "reference" : "parareal";
}

double parasde_run_count_time(parasde_run *run) {
    const double now = parasde_wall_seconds(), seconds = now - run->counted_until;
    run->counted_until = now;
    run->times.total += seconds;
    return seconds;
}

static parasde_status resolve_here(parasde_resolved *resolved, const parasde_case *settings,
                                   const char *output, parasde_error *error) {
    if (!settings) return PARASDE_FAIL(error, PARASDE_BAD_INPUT, "no case was given");
    parasde_resolved fresh;
    PARASDE_TRY(parasde_case_resolve(settings, &fresh, error));
    *resolved = fresh;
    if (!output) return PARASDE_OK;
    free(resolved->output_file);
    resolved->output_file = strdup(output);
    return resolved->output_file ? PARASDE_OK : PARASDE_NO_MEMORY(error, "the case");
}

static parasde_status write_case(parasde_run *run, char **text, parasde_error *error) {
    *text = parasde_case_text(&run->resolved);
    return parasde_comm_agree(run->comm, *text ? PARASDE_OK : PARASDE_NO_MEMORY(error, "the case"),
                              error);
}

/* Ranks with different cases would wait for each other for ever, or worse, finish. */
static parasde_status compare_with_root(parasde_run *run, parasde_error *error) {
    const char *source = parasde_model_source(run->resolved.problem.model);
    if (!parasde_ranks_share(run->comm, parasde_hash_text(run->method, source)))
        return parasde_comm_agree(
            run->comm,
            PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                         "the ranks do not all have the same model and method"),
            error);
    if (run->method != PARASDE_PARAREAL && run->method != PARASDE_REFERENCE)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT, "there is no method %d", (int)run->method);
    if (run->comm->size == 1) return PARASDE_OK;
    char *own = NULL;
    parasde_status status = write_case(run, &own, error);
    char *roots = NULL;
    if (status == PARASDE_OK) status = parasde_comm_share_text(run->comm, own, &roots, error);
    parasde_error reason;
    if (status == PARASDE_OK)
        status = parasde_comm_agree(run->comm,
                                    parasde_case_differs(roots, own, &reason)
                                        ? PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                                                       "rank %d has another case than rank 0: %s",
                                                       run->comm->rank, reason.message)
                                        : PARASDE_OK,
                                    error);
    free(roots);
    free(own);
    return status;
}

parasde_status parasde_run_resolve(parasde_run *run, const parasde_case *settings,
                                   const parasde_request *request, parasde_error *error) {
    PARASDE_TRY(parasde_comm_agree(
        run->comm, resolve_here(&run->resolved, settings, request->output_file, error), error));
    run->resolved.problem.ignores_grid = request->ignores_grid;
    PARASDE_TRY(compare_with_root(run, error));
    PARASDE_TRY(parasde_adopt_particles(run, &request->options, error));
    if (run->resolved.problem.initial_file) PARASDE_TRY(parasde_initial_examine(run, error));
    return write_case(run, &run->requested_case, error);
}

parasde_status parasde_run_restate(parasde_run *run, parasde_error *error) {
    free(run->resolved_case);
    return write_case(run, &run->resolved_case, error);
}

parasde_status parasde_run_create_solver(parasde_run *run, parasde_error *error) {
    parasde_problem *problem = &run->resolved.problem;
    for (const char *line = run->resolved.notices; *line;) {
        const size_t length = strcspn(line, "\n");
        if (length) PARASDE_NOTIFY(run, false, "%.*s", (int)length, line);
        line += length + (line[length] == '\n');
    }
    if (problem->read_initial)
        PARASDE_NOTIFY(run, false,
                       "starting at time 0 from the %zu particles of %s; they key the random "
                       "streams with the seed, so the Brownian paths are fresh",
                       problem->particles,
                       problem->initial_file ? problem->initial_file : "the caller");
    return parasde_solver_create(run->comm, problem, run->method, &run->observer, &run->solver,
                                 error);
}

void parasde_run_release(parasde_run *run) {
    parasde_derivatives_destroy(run->derivatives);
    if (run->solver) parasde_solver_destroy(run->solver);
    if (run->resolved.problem.model) parasde_resolved_destroy(&run->resolved);
    free(run->requested_case);
    free(run->resolved_case);
}
