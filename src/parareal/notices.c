/* What the set-up tells the user. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parareal/state.h"

/* Of step * rate. Euler's method is unstable from 2, and from a half it overstates the variance of
 * the fastest mode by a third. */
static const double UNSTABLE_STEP = 2, ROUGH_STEP = 0.5;

void parasde_notify(const parasde_solver *solver, bool warning, const char *format, ...) {
    if (!parasde_is_root(solver->comm) || !solver->observer.notice) return;
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    solver->observer.notice(solver->observer.context, warning, text);
}

void parasde_tell_of_cores(const parasde_solver *solver) {
    const parasde_cores *cores = &solver->cores;
    const bool bound_by_open_mpi = getenv("OMPI_MCA_orte_bound_at_launch") &&
                                   !getenv("SLURM_JOB_ID") && !getenv("PBS_JOBID") &&
                                   !getenv("OMP_NUM_THREADS");
    if (!cores->funneled)
        parasde_notify(solver, false,
                       "MPI was started without MPI_THREAD_FUNNELED, so each rank has one thread");
    else if (cores->threads > cores->allowed && cores->allowed < cores->node_online)
        parasde_notify(solver, true,
                       "%d threads share the %d core%s that this rank is bound to; pass --bind-to "
                       "none or --map-by slot:PE=%d to mpirun, or -c %d to srun",
                       cores->threads, cores->allowed, cores->allowed == 1 ? "" : "s",
                       cores->threads, cores->threads);
    else if (bound_by_open_mpi && 2 * cores->node_used <= cores->node_online)
        parasde_notify(solver, false,
                       "mpirun has bound the ranks to %d of this node's %d cores; pass --bind-to "
                       "none to use them all",
                       cores->node_used, cores->node_online);
}

parasde_status parasde_solver_check(const parasde_solver *solver, parasde_error *error) {
    const double step = parasde_step_length(solver->problem), rate = solver->trial.rate;
    if (step * rate >= UNSTABLE_STEP)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "time.step = %g is too long for the fast dynamics, whose time scale is "
                            "%.2g: the scheme is unstable; use a step of %.1g or less",
                            step, 1 / rate, 0.1 / rate);
    if (solver->trial.broke)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "a particle became non-finite in a short trial. Either time.step = %g "
                            "is too long for the fast dynamics, or a coefficient is undefined "
                            "somewhere and its variable needs a bound",
                            step);
    return PARASDE_OK;
}

void parasde_tell_of_trial(const parasde_solver *solver) {
    const double step = parasde_step_length(solver->problem), rate = solver->trial.rate;
    parasde_error fault;
    if (parasde_solver_check(solver, &fault) != PARASDE_OK)
        parasde_notify(solver, true, "%s", fault.message);
    else if (step * rate >= ROUGH_STEP)
        parasde_notify(
            solver, true,
            "time.step = %g is long for the fast dynamics, whose time scale is %.2g, and "
            "biases their variance; use a step of %.1g or less",
            step, 1 / rate, 0.1 / rate);
    if (solver->trial.kernels_differ)
        parasde_notify(solver, true,
                       "the model's kernels round differently, so its results depend on the "
                       "processor; compile it with -ffp-contract=off");
}

static void tell_of_well(const parasde_solver *solver, int node, int well) {
    const parasde_averages *table = &solver->table;
    if (!table->found[well]) {
        parasde_notify(solver, false, "well %d: never reached while sampling the fast process",
                       well);
        return;
    }
    const size_t entry = parasde_entry(table, node, well);
    char rates[512] = "";
    for (int to = 0; to < table->wells; to++) {
        const double rate = table->rate[entry * table->wells + to];
        if (to != well && (rate > 0 || abs(to - well) == 1))
            snprintf(rates + strlen(rates), sizeof rates - strlen(rates), ", rate %.3g to well %d",
                     rate, to);
    }
    const char *name = solver->system.model->variables[1].name;
    const double *boundary = table->boundary + node * (table->wells - 1);
    double lower, upper;
    parasde_system_bounds(&solver->system, 1, &lower, &upper);
    if (well > 0) lower = boundary[well - 1];
    if (well < table->wells - 1) upper = boundary[well];
    if (table->sampled)
        parasde_notify(solver, false, "well %d: mean of %s %.4g%s", well, name,
                       table->mean[entry * table->fast], rates);
    else if (lower < upper)
        parasde_notify(solver, false, "well %d: %s from %.4g to %.4g, mean %.4g%s", well, name,
                       lower, upper, table->mean[entry], rates);
    else
        parasde_notify(solver, false, "well %d: only at other values of %s", well,
                       solver->system.model->variables[0].name);
}

void parasde_tell_of_wells(const parasde_solver *solver, const parasde_ensemble *sample) {
    const parasde_averages *table = &solver->table;
    if (!table->settled)
        parasde_notify(solver, false,
                       "the fast variables reach no equilibrium within a few slices, so the first "
                       "guess keeps their initial values; expect more iterations");
    if (solver->problem->coarse != PARASDE_COARSE_WELLS || table->fast == 0) return;
    if (table->wells == 1) {
        parasde_notify(solver, false, "%s; using the averaged coarse model",
                       table->sampled
                           ? "no wells, since the model has no function that labels them"
                           : "no separate wells: the fast equilibrium has no deep barrier");
        return;
    }
    double x = 0;
    for (size_t p = 0; p < sample->count; p++) x += sample->state[p] / (double)sample->count;
    const int node = parasde_averages_node(table, x);
    if (table->moving)
        parasde_notify(solver, false, "%d wells, here at %s = %.4g", table->wells,
                       solver->system.model->variables[0].name, table->node[node]);
    for (int well = 0; well < table->wells; well++) tell_of_well(solver, node, well);
}
