/* A resolved case: everything that decides a result. src/case fills it from text. */
#ifndef PARASDE_METHOD_PROBLEM_H
#define PARASDE_METHOD_PROBLEM_H

#include <parasde/parasde.h>

#include "kernels/iterator.h"
#include "kernels/matching.h"
#include "kernels/mesh.h"
#include "random/distribution.h"

/* No resolved case has the first. */
typedef enum {
    PARASDE_COARSE_AUTO,
    PARASDE_COARSE_LEARNED,
    PARASDE_COARSE_WELLS,
    PARASDE_COARSE_AVERAGED
} parasde_coarse_kind;
typedef enum { PARASDE_LIFT_EQUILIBRIUM, PARASDE_LIFT_INITIAL } parasde_lift_kind;
typedef enum { PARASDE_FINE_PARTICLES, PARASDE_FINE_DENSITY } parasde_fine_kind;
typedef enum { PARASDE_SAVE_FINAL, PARASDE_SAVE_NONE, PARASDE_SAVE_ALL } parasde_save_kind;

typedef enum { PARASDE_JUMPS_NONE, PARASDE_JUMPS_AUTO, PARASDE_JUMPS_ALL } parasde_jumps_kind;

typedef struct parasde_problem parasde_problem;
struct parasde_problem {
    const parasde_model *model;
    void *own_model;          /* holds the model, where the parameters have set its bounds */
    double *parameter;        /* in the model's order */
    double *coarse_parameter; /* the same, with [coarse_parameters] laid over them */

    parasde_distribution *initial; /* for each variable; unused with an initial file */
    char *initial_file;            /* or NULL */
    const double *initial_state, *initial_weights; /* a library caller's, or NULL */
    /* With particles from either: a checksum of them, which keys the random streams along with
     * the seed, and a function that reads particles from `first` on. It is not collective. */
    uint64_t initial_checksum;
    double initial_weight; /* the sum of their weights; 0 where they are all equal */
    parasde_status (*read_initial)(const parasde_problem *problem, size_t first,
                                   parasde_ensemble *ensemble, parasde_error *error);

    double end; /* in a steady run it is only a unit of time */
    bool steady;
    int slices;
    double step; /* as the case states it, or NaN; parasde_step_length gives the one in use */
    int scheme;  /* one more than its number; 0 until the run has chosen */
    parasde_jumps_kind jumps; /* which reactions do, beside a scheme that does not count firings */
    bool partition_settled;   /* by another run, whose system's is_langevin follows */
    const bool *is_langevin;
    double accuracy;
    double courant; /* of a scheme that adapts; NaN for any other, and until the run has chosen */
    int64_t steps;  /* in a slice, or the most in any; a guess until the steps are settled */
    parasde_mesh mesh;  /* empty if they are all equal */
    bool steps_settled; /* they are chosen, and their bias is estimated */
    double step_bias;   /* in standard errors */

    parasde_grid grid; /* min or max is NaN until the run has chosen it */

    size_t particles;
    uint64_t seed;

    double tolerance;
    int iterations;         /* the limit, 0 to slices */
    int iterator, matching; /* in parasde_iterators and parasde_matchings */
    parasde_coarse_kind coarse;
    parasde_lift_kind lift;
    parasde_fine_kind fine; /* density: a Fokker-Planck solver, for models with no fast variable */

    struct {
        int stop, quantity; /* one more than the target's number; at least one of them is 0 */
        double error, work;
    } rare;
    double *lags; /* of the autocovariances, rising from 0; NULL for the run's own */

    double *times;     /* of the output, rising from 0; NULL for the slice boundaries */
    int lag_count;     /* of `lags`, or 0 */
    int time_count;    /* or 0 */
    int intervals;     /* between them, where the case gives that count; or 0 */
    int paths;         /* to record at those times */
    bool paths_only;   /* and to take no statistics */
    int slow;          /* coordinates to describe */
    bool ignores_grid; /* the caller keeps neither the histograms on the grid nor the wells */
    parasde_save_kind save;
    double checkpoint; /* seconds; 0 for none but on request */
};

/* What the case's choice of method implies, for code that runs before there is a corrector. */
static inline bool parasde_has_particles(const parasde_problem *problem) {
    return problem->fine == PARASDE_FINE_PARTICLES;
}

static inline bool parasde_has_target(const parasde_problem *problem) {
    return problem->rare.stop || problem->rare.quantity;
}

/* In place of one ensemble that goes through the slices. */
static inline bool parasde_runs_families(const parasde_problem *problem) {
    return problem->steady || parasde_has_target(problem);
}

static inline bool parasde_tells_wells_apart(const parasde_problem *problem) {
    return problem->coarse != PARASDE_COARSE_AVERAGED;
}

/* Matching moves particles to any value, even one between two counts. */
static inline bool parasde_moves_particles(const parasde_problem *problem) {
    return problem->coarse != PARASDE_COARSE_LEARNED;
}

static inline double parasde_slice_length(const parasde_problem *problem) {
    return problem->end / problem->slices;
}

static inline double parasde_boundary_time(const parasde_problem *problem, int boundary) {
    return boundary < problem->slices ? problem->end * boundary / problem->slices : problem->end;
}

/* Of one particle, over the whole time. */
static inline double parasde_total_steps(const parasde_problem *problem) {
    return problem->mesh.count ? parasde_mesh_total_steps(&problem->mesh)
                               : (double)problem->steps * problem->slices;
}

static inline int64_t parasde_slice_steps(const parasde_problem *problem, int slice) {
    return problem->mesh.count ? parasde_mesh_slice_steps(&problem->mesh, slice) : problem->steps;
}

/* With a mesh, the mean in the slice that has most steps. */
static inline double parasde_step_length(const parasde_problem *problem) {
    return parasde_slice_length(problem) / (double)problem->steps;
}

#endif
