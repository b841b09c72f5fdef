#include "method/axes.h"

#include <stdlib.h>

#include "method/extent.h"

/* The grid reaches beyond the particles' range by this share of it on each side. For a Gaussian
 * that is about six standard deviations in all. */
static const double MARGIN = 0.5;

/* Outwards to a multiple of a power of ten that is small beside the width. */
static double rounded(double value, double width, double (*outwards)(double)) {
    double scale = 1;
    if (width < 10) {
        while (width * scale < 10) scale *= 10;
        return outwards(value * scale) / scale + 0.0;
    }
    while (width >= 100 * scale) scale *= 10;
    return outwards(value / scale) * scale + 0.0;
}

parasde_status parasde_choose_grid(parasde_context *context, double low, double high,
                                   const char *source, parasde_error *error) {
    double ends[2] = {-low, high}, lower, upper;
    parasde_comm_largest(context->comm, ends, 2);
    PARASDE_TRY(parasde_comm_agree(context->comm, PARASDE_OK, error));
    low = -ends[0];
    high = ends[1];
    parasde_grid *grid = &context->problem->grid;
    const double size = fmax(fabs(low), fabs(high));
    const double width = high - low > 1e-9 * size ? high - low : size + !size;
    parasde_system_bounds(&context->system, 0, &lower, &upper);
    if (size < 1e300 && width > 1e-290) {
        if (isnan(grid->min)) grid->min = fmax(rounded(low - MARGIN * width, width, floor), lower);
        if (isnan(grid->max)) grid->max = fmin(rounded(high + MARGIN * width, width, ceil), upper);
    }
    if (!(grid->min < grid->max))
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "%s found %s between %g and %g, which gives no grid with the case's "
                            "settings; set both grid.min and grid.max",
                            source, context->system.model->variables[0].name, low, high);
    /* The answers of a target or of the steady state have bins of their own. */
    if (!parasde_runs_families(context->problem))
        PARASDE_NOTIFY(context, false,
                       "%s chose the grid, %g to %g; set grid.min and grid.max to compare runs",
                       source, grid->min, grid->max);
    return PARASDE_OK;
}

static void team_sum(void *context, double *values, size_t count) {
    parasde_comm_sum(((parasde_context *)context)->comm, values, count);
}

static parasde_status team_agree(void *context, parasde_status status, parasde_error *error) {
    return parasde_rejoin(context, status, error);
}

static bool team_halted(void *context) {
    return parasde_halted(context);
}

parasde_status parasde_derive_averages(parasde_context *context, const parasde_system *system,
                                       parasde_averages *table, parasde_error *error) {
    const parasde_problem *problem = context->problem;
    const parasde_comm *comm = context->comm;
    parasde_averaging task = {
        .chain = *parasde_fine_chain(context->fine),
        .threads = context->cores.threads,
        .team = {comm->rank, comm->size, team_sum, team_agree, team_halted, context},
        .grid = problem->grid,
        .sample = &context->sample,
        .split = parasde_tells_wells_apart(problem),
        .slice_steps = problem->steps,
        .budget = context->well_effort.budget * parasde_serial_steps(problem),
        .fewest_paths = context->well_effort.fewest_paths,
        .limit = context->well_effort.limit * parasde_serial_steps(problem),
        .key = parasde_sampling_key(problem)};
    task.chain.system = system;
    return parasde_average(&task, table, error);
}

static void tell_of_curtailed_wells(const parasde_context *context) {
    const parasde_averages *wells = &context->wells;
    if (wells->curtailed)
        PARASDE_NOTIFY(context, false,
                       "/wells may take %g%% of the work, so %s; parareal.coarse = wells derives "
                       "it in full",
                       100 * context->well_effort.limit,
                       wells->sampling_steps > 0 ? "it is sampled more coarsely"
                                                 : "its means and rates are left NaN");
}

static bool label_axes(parasde_context *context) {
    const parasde_problem *problem = context->problem;
    const int slices = problem->slices, cells = problem->grid.cells;
    context->time = malloc(((size_t)slices + 1) * sizeof(double));
    context->edges = malloc(((size_t)cells + 1) * sizeof(double));
    if (!context->time || !context->edges) return false;
    for (int n = 0; n <= slices; n++) context->time[n] = parasde_boundary_time(problem, n);
    for (int i = 0; i < cells; i++) context->edges[i] = parasde_grid_point(&problem->grid, i);
    context->edges[cells] = problem->grid.max;
    return parasde_history_reserve(&context->history, 0);
}

bool parasde_grid_matters(const parasde_context *context) {
    const parasde_well_effort *effort = &context->well_effort;
    const bool corrects_by_wells = effort->fewest_paths > 0 && effort->limit == 0;
    return !context->problem->ignores_grid || corrects_by_wells ||
           !parasde_has_particles(context->problem);
}

parasde_status parasde_fix_axes(parasde_context *context, parasde_error *error) {
    if (context->history.wells > 0) return PARASDE_OK;
    parasde_grid *grid = &context->problem->grid;
    const bool matters = parasde_grid_matters(context);
    if (!matters && isnan(grid->min) && isnan(grid->max)) *grid = (parasde_grid){0, 1, grid->cells};
    if (parasde_grid_is_open(grid)) {
        double range[2];
        PARASDE_TRY(parasde_find_extent(context, range, error));
        PARASDE_TRY(parasde_choose_grid(context, range[0], range[1], "a small serial run", error));
    }
    if (matters && context->well_effort.fewest_paths > 0) {
        parasde_averages_destroy(&context->wells);
        PARASDE_TRY(
            parasde_derive_averages(context, &context->coarse_system, &context->wells, error));
        tell_of_curtailed_wells(context);
    }
    context->history.wells = context->wells.wells > 0 ? context->wells.wells : 1;
    return parasde_comm_agree_on_room(
        context->comm, !parasde_on_root(context) || label_axes(context), "the grid", error);
}
