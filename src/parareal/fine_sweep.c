/* Propagating this rank's pieces under the watch. */
#include "base/clock.h"
#include "parareal/state.h"

/* However short the interval, some work gets done between two checkpoints. */
static const double SHORTEST_INTERVAL = 0.05;

bool parasde_fine_sweep_poll(void *context, double share) {
    parasde_solver *solver = context;
    if (parasde_is_root(solver->comm) && solver->observer.progress)
        solver->observer.progress(solver->observer.context,
                                  solver->share_before + share * solver->share_each);
    return parasde_watch_poll(&solver->watch);
}

static parasde_status propagate_pieces(parasde_solver *solver, int count, parasde_error *error) {
    const bool parareal = solver->method == PARASDE_PARAREAL;
    solver->share_each = 1.0 / (parareal ? count : solver->problem->slices);
    parasde_watch_poll(&solver->watch);
    for (int i = 0; i < count && !solver->watch.halted; i++) {
        parasde_piece *piece = &solver->live[i];
        solver->share_before = solver->share_each * (parareal ? i : solver->position);
        const double start = parasde_processor_seconds();
        PARASDE_TRY(solver->level->propagate(solver, piece, error));
        *(parareal ? &piece->carry[PARASDE_CARRY_SECONDS] : &solver->fine_seconds) +=
            parasde_processor_seconds() - start;
    }
    return PARASDE_OK;
}

parasde_status parasde_fine_sweep(parasde_solver *solver, int count, parasde_event *event,
                                  parasde_error *error) {
    *event = PARASDE_ADVANCED;
    if (!solver->level->propagate) return PARASDE_OK;
    const double interval = solver->problem->checkpoint;
    if (isnan(solver->deadline))
        solver->deadline =
            interval > 0 ? parasde_wall_seconds() + fmax(interval, SHORTEST_INTERVAL) : INFINITY;
    parasde_watch_begin(&solver->watch, solver->comm, &solver->observer, solver->deadline);
    const parasde_status status = propagate_pieces(solver, count, error);
    PARASDE_TRY(parasde_watch_end(&solver->watch, status, event, error));
    if (*event != PARASDE_ADVANCED) solver->deadline = NAN;
    return PARASDE_OK;
}
