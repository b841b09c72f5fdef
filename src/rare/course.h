/* The steps that lead from time 0 through some duration, and the pauses among them. */
#ifndef PARASDE_RARE_COURSE_H
#define PARASDE_RARE_COURSE_H

#include "method/context.h"

enum { PARASDE_USUAL_WINDOWS = 12, PARASDE_MOST_WINDOWS = 48 };

/* Stretches of time, each with its own share of the lag. The last has no end. */
typedef struct {
    int count;
    double end[PARASDE_MOST_WINDOWS], share[PARASDE_MOST_WINDOWS];
} parasde_windows;

static inline int parasde_window_at(const parasde_windows *windows, double t) {
    int window = 0;
    while (window < windows->count - 1 && t >= windows->end[window] * (1 - 1e-8)) window++;
    return window;
}

/* Steps that serve the bulk of the particles. Beyond the mesh they are `late_step` long. */
typedef struct {
    const parasde_scheme *scheme;
    double courant;
    parasde_mesh mesh; /* may be empty */
    double late_step;
    double price;                   /* of a particle through the mesh, in Euler steps */
    const parasde_windows *windows; /* may be NULL */
    parasde_prompted prompted;
} parasde_stepping;

typedef struct {
    double duration, lag;
    double coarsening;   /* of the stepping's steps */
    int subdivision;     /* of each of those, into steps that last a lag at most */
    const double *marks; /* rising times above 0 at which to pause too; may be NULL */
    int mark_count;
    double longest; /* that a step may be, if it is more than a lag */
} parasde_course_plan;

typedef struct {
    int64_t step;
    double time;
    int mark; /* or -1 */
} parasde_course_pause;

typedef struct {
    parasde_chain chain;
    parasde_mesh mesh; /* of one slice */
    double duration;
    int64_t steps;
    int count; /* of the pauses, of which the last is at the end */
    parasde_course_pause *pause;
} parasde_course;

static inline double parasde_pause_time(const parasde_course *course, int pause) {
    return pause < 0 ? 0 : course->pause[pause].time;
}

/* Not collective. Destroy it either way, and do not move it.  */
parasde_status parasde_course_create(parasde_course *course, const parasde_context *context,
                                     const parasde_stepping *stepping, parasde_course_plan plan,
                                     parasde_error *error);
void parasde_course_destroy(parasde_course *course);

/* At the pause with that number. False ends the run there. */
typedef bool parasde_at_pause(void *context, int pause);

/* Takes the ensemble along the course on one thread, with the streams from `key` on. `fine` has the
 * course's chain. `why` may be NULL, and particles that become non-finite then go on so. */
parasde_fine_outcome parasde_run_course(const parasde_course *course, parasde_fine *fine,
                                        parasde_ensemble *ensemble, uint64_t key,
                                        parasde_at_pause *call, void *context, parasde_error *why);

#endif
