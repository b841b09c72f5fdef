#include "rare/course.h"

#include <stdlib.h>

static const double MOST_PAUSES = 2e7;

/* Shares of the duration that are this close are the same time. */
static const double SAME = 2e-9;

static bool add_stretch(parasde_mesh *mesh, const parasde_course_plan *plan, double until,
                        double length) {
    const double begin = mesh->count ? mesh->stretch[mesh->count - 1].end : 0;
    const double share = until / plan->duration, end = share > 1 - SAME ? 1 : share;
    if (end <= begin + SAME / 2) return true;
    return parasde_mesh_append(
        mesh, (parasde_stretch){0, begin, end,
                                ceil((end - begin) * plan->duration / length * (1 - SAME))});
}

/* Only a window with a shorter lag cuts the steps. */
static bool add_stretches(parasde_mesh *mesh, const parasde_course_plan *plan,
                          const parasde_windows *windows, double until, double step) {
    const double wanted = plan->coarsening * step,
                 longest = fmax(plan->longest, plan->subdivision * plan->lag);
    const int last = windows ? parasde_window_at(windows, until) : 0;
    for (int w = 0; w < last; w++)
        if (windows->share[w] * windows->share[w + 1] < 1 &&
            !add_stretch(mesh, plan, fmin(until, windows->end[w]),
                         fmin(wanted, longest * windows->share[w])))
            return false;
    return add_stretch(mesh, plan, until,
                       fmin(wanted, longest * (windows ? windows->share[last] : 1)));
}

static bool lay_steps(parasde_mesh *mesh, const parasde_stepping *stepping,
                      const parasde_course_plan *plan) {
    const parasde_mesh *base = &stepping->mesh;
    parasde_mesh plain = {.slice_length = plan->duration};
    bool room = true;
    for (size_t s = 0; room && s < base->count; s++)
        room = add_stretches(&plain, plan, stepping->windows,
                             (base->stretch[s].slice + base->stretch[s].end) * base->slice_length,
                             parasde_stretch_step(base, base->stretch + s));
    room = room &&
           add_stretches(&plain, plan, stepping->windows, plan->duration, stepping->late_step) &&
           parasde_mesh_land(mesh, &plain, plan->duration, plan->marks, plan->mark_count);
    parasde_mesh_destroy(&plain);
    return room;
}

/* Counts them, and sets them too if there is room. */
static int lay_pauses(parasde_course *course, const parasde_course_plan *plan,
                      const parasde_windows *windows) {
    const parasde_mesh *mesh = &course->mesh;
    int count = 0, mark = 0;
    int64_t steps = 0;
    double last = 0;
    for (const parasde_stretch *stretch = mesh->stretch; stretch < mesh->stretch + mesh->count;
         stretch++) {
        const double step = parasde_stretch_step(mesh, stretch),
                     begin = stretch->begin * plan->duration;
        for (double done = 0; done < stretch->steps;) {
            const double to_mark =
                mark < plan->mark_count ? round((plan->marks[mark] - begin) / step) : INFINITY;
            const bool marked = mark < plan->mark_count &&
                                plan->marks[mark] <= (stretch->end + SAME) * plan->duration;
            const double lag =
                plan->lag *
                (windows ? windows->share[parasde_window_at(windows, begin + done * step)] : 1);
            const double to_lag = fmax(done + 1, round((last + lag - begin) / step));
            done = fmin(fmin(to_lag, marked ? to_mark : INFINITY), stretch->steps);
            const bool at_mark = marked && to_mark <= done;
            if (!at_mark && done < to_lag &&
                !(done == stretch->steps && parasde_stretch_ends_slice(stretch)))
                break;
            last = at_mark ? plan->marks[mark] : fmin(begin + done * step, plan->duration);
            if (course->pause)
                course->pause[count] =
                    (parasde_course_pause){steps + (int64_t)done, last, at_mark ? mark : -1};
            count++;
            mark += at_mark;
            if (at_mark && done == stretch->steps && mark < plan->mark_count &&
                plan->marks[mark] <= (stretch->end + SAME) * plan->duration)
                done--;
        }
        steps += (int64_t)stretch->steps;
    }
    return count;
}

parasde_status parasde_course_create(parasde_course *course, const parasde_context *context,
                                     const parasde_stepping *stepping, parasde_course_plan plan,
                                     parasde_error *error) {
    *course =
        (parasde_course){.chain = *parasde_fine_chain(context->fine), .duration = plan.duration};
    if (plan.duration / plan.lag > MOST_PAUSES)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "splitting up to the time %g would take %.1g resamplings; `run` leaps "
                            "over such times, if the model settles and has no forcing",
                            plan.duration, plan.duration / plan.lag);
    if (!lay_steps(&course->mesh, stepping, &plan)) return PARASDE_NO_MEMORY(error, "the steps");
    for (size_t s = 0; s < course->mesh.count; s++)
        course->mesh.stretch[s].steps *= plan.subdivision;
    course->count = lay_pauses(course, &plan, stepping->windows);
    course->pause = malloc(((size_t)course->count + 1) * sizeof *course->pause);
    if (!course->pause) return PARASDE_NO_MEMORY(error, "the pauses");
    lay_pauses(course, &plan, stepping->windows);
    course->steps = parasde_mesh_most_steps(&course->mesh);
    course->chain.mesh = &course->mesh;
    course->chain.dt = plan.duration / (double)course->steps;
    course->chain.scheme = stepping->scheme;
    course->chain.prompted = stepping->prompted;
    course->chain.courant = fmin(1, stepping->courant * plan.coarsening) / plan.subdivision;
    return PARASDE_OK;
}

void parasde_course_destroy(parasde_course *course) {
    parasde_mesh_destroy(&course->mesh);
    free(course->pause);
    *course = (parasde_course){0};
}

typedef struct {
    const parasde_course *course;
    parasde_at_pause *call;
    void *context;
} runner;

static int64_t pause_step(void *context, int pause) {
    return ((const runner *)context)->course->pause[pause].step;
}

static bool call_at(void *context, int pause, size_t first, size_t count) {
    (void)first, (void)count;
    const runner *r = context;
    return r->call(r->context, pause);
}

parasde_fine_outcome parasde_run_course(const parasde_course *course, parasde_fine *fine,
                                        parasde_ensemble *ensemble, uint64_t key,
                                        parasde_at_pause *call, void *context, parasde_error *why) {
    runner r = {course, call, context};
    const parasde_fine_task task = {.ensemble = ensemble,
                                    .key = key,
                                    .steps = course->steps,
                                    .keep_going = !why,
                                    .pauses = {.count = course->count,
                                               .step = pause_step,
                                               .family = parasde_block_count(ensemble->count),
                                               .call = call_at,
                                               .context = &r,
                                               .final = true}};
    const parasde_fine_outcome outcome = parasde_fine_advance(fine, &task);
    if (outcome.end == PARASDE_FINE_NOT_FINITE)
        parasde_explain_breakdown(fine, &task, &outcome, why);
    return outcome;
}
