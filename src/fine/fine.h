/* The fine propagator, and all that the rest of the program sees of this folder. It advances
 * ensembles through a slice on one rank's threads, tries and explains a model, and settles its
 * steps. Another back end would be another implementation of this header. */
#ifndef PARASDE_FINE_FINE_H
#define PARASDE_FINE_FINE_H

#include <parasde/status.h>

#include "kernels/ensemble.h"
#include "kernels/mesh.h"
#include "kernels/moments.h"
#include "models/forcing.h"
#include "models/listener.h"
#include "models/system.h"
#include "random/distribution.h"
#include "random/lanes.h"

/* Particles move in blocks of PARASDE_LANES. */
static inline size_t parasde_block_count(size_t particles) {
    return (particles + PARASDE_LANES - 1) / PARASDE_LANES;
}

/* ---- Schemes and kernels ---- */

typedef struct parasde_scheme parasde_scheme;

typedef struct {
    const char *name;
    int most_variables; /* 0 for any number */
    bool takes_sparse;  /* models of more variables too, if their Jacobian is sparse */
    bool counts;        /* firings of reactions, so it needs a model that is a jump process */
    bool adapts;        /* each particle cuts the mesh's steps as short as it needs */
    bool exact;         /* its steps cause no bias */
} parasde_scheme_traits;

#define PARASDE_DEFAULT_COURANT 0.1
#define PARASDE_LEAST_COURANT 1e-4

/* Numbered from 0, which is Euler-Maruyama. NULL beyond the last. */
const parasde_scheme *parasde_scheme_numbered(int number);
const parasde_scheme *parasde_scheme_named(const char *name); /* NULL if there is none */
int parasde_scheme_number(const parasde_scheme *scheme);
const parasde_scheme_traits *parasde_traits_of(const parasde_scheme *scheme);
bool parasde_scheme_fits(const parasde_scheme *scheme, int variables);

/* The generator with that name, or with NULL or "" the fastest that the processor and the model
 * support. */
parasde_status parasde_choose_kernel(const char *name, const parasde_model *model,
                                     const parasde_generator **generator, parasde_error *error);

/* The jumps that a chain leaves out, for its caller to prompt. Both are 0 for none. */
typedef struct {
    double slow;  /* the rate below which a jump is left out */
    double tails; /* the most, as a rate, that is left out of a jump with a random size */
} parasde_prompted;

/* The Markov chain that stands for the equation, and the code that computes it. */
typedef struct {
    const parasde_system *system;
    const parasde_streams *streams;
    const parasde_generator *generator;
    double dt;
    const parasde_scheme *scheme; /* NULL for Euler-Maruyama */
    const parasde_mesh *mesh;     /* the steps of each slice, in place of dt; may be NULL */
    /* That a particle's own steps keep to, if the scheme adapts; 0 for the default. */
    double courant;
    bool antithetic; /* particles 2k and 2k + 1 get opposite normals */
    parasde_prompted prompted;
    /* If the scheme adapts: the rate of a layer at a bound that is to be resolved at every pause;
     * or 0. */
    double layer_rate;
} parasde_chain;

typedef struct parasde_fine parasde_fine;

/* NULL when out of memory. It copies the chain, whose parts must outlive it. With one thread it may
 * be used inside a parallel region. */
parasde_fine *parasde_fine_create(const parasde_chain *chain, int threads);
void parasde_fine_destroy(parasde_fine *fine);

/* Its scheme is never NULL. */
const parasde_chain *parasde_fine_chain(const parasde_fine *fine);

static inline const parasde_scheme_traits *parasde_fine_traits(const parasde_fine *fine) {
    return parasde_traits_of(parasde_fine_chain(fine)->scheme);
}

/* It hears of all firings from now on, by the particles' places in their ensemble. */
void parasde_fine_listen(parasde_fine *fine, parasde_listener listener);

/* ---- Advancing a task ---- */

/* Steps of the slice at which the particles rest in the ensemble, where a call may read and change
 * them. Their streams stay open, so a pause costs little and changes no bit. */
typedef struct {
    int count;
    int64_t (*step)(void *context, int pause); /* never falls */
    /* The call is for so many blocks at a time, on the thread that advances them, while other
     * threads go on. With 0 it is for the whole ensemble, on the calling thread, and may be
     * collective. */
    size_t family;
    /* For `count` particles from `first` on. False halts the task. When a halted task goes on, its
     * families pass over the pauses that they have had, and a list for the whole ensemble must
     * leave those out. */
    bool (*call)(void *context, int pause, size_t first, size_t count);
    void *context;
    bool final; /* the task ends at the last pause, and not with the slice */
} parasde_pauses;

/* The memory that pauses of the whole ensemble take, for each particle. */
double parasde_pause_bytes(void);

/* Makes the particles' noise nearly the same: each increment is a common +1 or -1, plus this share
 * of the particle's own. */
typedef struct {
    double own_share; /* 0 for independent noise */
    uint64_t seed;
} parasde_common_noise;

typedef struct {
    parasde_ensemble *ensemble;
    uint64_t key;        /* of the first particle's stream */
    int64_t steps;       /* in a slice; with a mesh, at least the most that any slice has */
    int64_t *steps_done; /* by each block so far; NULL if a halted task is never to go on */
    /* Called on the calling thread every 20 ms with the share done; true halts. May be NULL. */
    bool (*poll)(void *context, double share);
    void *context;
    int slice;       /* that the particles run through */
    bool keep_going; /* past particles that become non-finite, which then stay so */
    parasde_pauses pauses;
    parasde_common_noise common;
    /* The fast process alone: the first variable stays as it is, for `steps` steps of the chain's
     * dt from time 0. Each pause then ends a draw. */
    bool frozen;
    /* Its pauses call parasde_fields_update before every step. Otherwise each block of a model with
     * mean fields takes its own particles for the whole ensemble. */
    bool shares_fields;
} parasde_fine_task;

typedef enum {
    PARASDE_FINE_DONE,
    PARASDE_FINE_HALTED, /* the same task goes on from steps_done, to the same bits */
    PARASDE_FINE_NOT_FINITE,
    PARASDE_FINE_NO_MEMORY
} parasde_fine_end;

typedef struct {
    parasde_fine_end end;
    uint64_t reflections;
    size_t particle; /* one that is not finite */
    int64_t step;    /* of the slice, before it broke down, at which the ensemble now holds it */
} parasde_fine_outcome;

parasde_fine_outcome parasde_fine_advance(parasde_fine *fine, const parasde_fine_task *task);

typedef enum {
    PARASDE_STEP_TOO_LONG,
    PARASDE_UNDEFINED,  /* a coefficient is, at a state that the particle reached */
    PARASDE_EXPLOSION,  /* of the equation's own solution */
    PARASDE_UNEXPLAINED /* it came so, or memory ran out */
} parasde_breakdown;

/* After `task` has ended with PARASDE_FINE_NOT_FINITE. Runs the particle's last steps again, once
 * as before and once with the drift resolved. The text goes on from "the particle became
 * non-finite", with the time, the last state, the cause and the remedy. */
parasde_breakdown parasde_explain_breakdown(parasde_fine *fine, const parasde_fine_task *task,
                                            const parasde_fine_outcome *outcome,
                                            parasde_error *text);

/* ---- Jumps beside the drift ---- */

typedef struct {
    double firings; /* in a particle, on average */
    /* A firing is too large for Langevin noise: at some time, and by far at most times. */
    bool is_coarse, is_very_coarse;
} parasde_channel_survey;

/* Fills found[channel] from a rough run of 64 particles through the span, with a chain whose system
 * has channels. It chooses its own scheme and steps. False when out of memory. */
bool parasde_survey_channels(const parasde_chain *langevin, const parasde_ensemble *sample,
                             double span, parasde_channel_survey *found);

/* ---- Mean fields ---- */

/* For a model that has them, and a share of that many particles. NULL when out of memory. */
typedef struct parasde_field_room parasde_field_room;
parasde_field_room *parasde_field_room_create(const parasde_fine *fine, size_t particles);
void parasde_field_room_destroy(parasde_field_room *room);

typedef struct {
    parasde_ensemble *ensemble;
    parasde_share_sum *sum; /* NULL for a whole ensemble */
    void *context;
} parasde_field_share;

/* Collective over the shares: gives every particle the ensemble's means. The first is for the time
 * 0, and also does what parasde_begin_particles has left for it. The second is for a step of the
 * task's slice. */
void parasde_fields_start(const parasde_fine *fine, parasde_field_room *room,
                          const parasde_field_share *share);
void parasde_fields_update(const parasde_fine *fine, parasde_field_room *room,
                           const parasde_field_share *share, const parasde_fine_task *task,
                           int64_t step);

/* ---- Setting and evaluating states ---- */

/* Draws each variable from its distribution, with the streams key, key + 1, ... The state is
 * reflected into the bounds, and begun. False when out of memory. */
bool parasde_draw_particles(const parasde_fine *fine, const parasde_distribution *distributions,
                            uint64_t key, parasde_ensemble *ensemble);

/* Stops the particles that meet a condition at the time 0, and fires their events. One whose events
 * fail is left as it is, for the first step to report. With mean fields that has to wait. */
void parasde_begin_particles(const parasde_fine *fine, uint64_t key, parasde_ensemble *ensemble);

typedef struct {
    double rate;           /* of the fastest decay at the states tried, per unit time */
    double stable_step;    /* the step times that rate from which the scheme is unstable */
    bool broke;            /* a particle became non-finite */
    bool kernels_differ;   /* the chosen kernel's bits are not the portable one's */
    parasde_error warning; /* may be empty */
    double step_seconds;   /* for one particle */
} parasde_trial;

/* Fails if the coefficients are unusable at a state of `sample`. Otherwise takes up to `steps`
 * steps from some of them. It does less for a large model, and so lasts under half a second. */
parasde_status parasde_try_model(const parasde_chain *chain, const parasde_ensemble *sample,
                                 int64_t steps, parasde_trial *trial, parasde_error *error);

/* Whether the model changes with the time before `end`. Any model with a condition is given the
 * time, so its interface does not tell. */
bool parasde_is_forced(const parasde_system *system, const parasde_ensemble *sample, double end);

/* ---- Choosing and checking the steps ---- */

/* Wall seconds of the coupled pairs: as they passed, and of the jobs that the team shared.
 * `longest` adds up each level's longest job, which no larger team would shorten. */
typedef struct {
    double wall, jobs, longest;
} parasde_pilot_time;

/* The ranks that share the work. Each stretch of it closes with `end`. */
typedef struct {
    int rank, size, threads;
    void *context;
    bool (*poll)(void *context); /* not collective: whether to put the work down */
    /* Agrees on the status, which is PARASDE_STOPPED if the work was put down. */
    parasde_status (*end)(void *context, parasde_status status, parasde_error *error);
    void (*sum)(void *context, double *values, size_t count);
    parasde_pilot_time *time; /* is added to */
} parasde_pilot_team;

/* A small run that stands for the real one. What it finds depends on neither the team nor the
 * kernel. */
typedef struct {
    /* Its streams are the pilot's own, its scheme is NULL if open, and dt and mesh are not read. */
    parasde_chain chain;
    const parasde_ensemble *sample; /* of the initial particles, the same on every rank */
    int slices;
    double slice_length, end;
    double particles;      /* of the run, which set the sampling error */
    double accuracy;       /* relative, for a quantity with next to no spread */
    parasde_breaks breaks; /* for chosen steps to land on */
    const double *times;   /* of the output, besides the boundaries; may be NULL */
    int time_count;
    bool continuous; /* a corrector may move the particles, so they are no counts */
    parasde_pilot_team team;
} parasde_pilot;

/* Each text may be empty. */
typedef struct {
    const parasde_scheme *scheme;
    parasde_mesh mesh; /* of chosen steps, not yet cut at the output times; destroy it */
    double courant;    /* NaN unless the scheme adapts */
    double bias;       /* in standard errors: 0 if none could be seen, and NaN if it is unknown */
    double price;      /* of a particle's chosen steps, in Euler steps */
    parasde_error warning, notice;
    bool skips_fast_motion; /* is what the warning says */
    parasde_error remark;   /* on a choice among jumps, leaps and the Langevin equation */
    bool remark_warns;
    bool layered; /* the mesh grows finer before each output, for a layer at a bound */
} parasde_settled_steps;

/* Collective. For `steps` equal ones in each slice, or with 0 for steps of its own choice. */
parasde_status parasde_settle_steps(const parasde_pilot *pilot, int64_t steps,
                                    parasde_settled_steps *settled, parasde_error *error);

/* Counts of states, by what a step from each can reach. */
typedef struct {
    double states;
    double hard;           /* a place that the step is too long for */
    double rough;          /* a jump of the noise, or a singular point */
    double near_condition; /* a stop, an event or an absorbing bound */
    double vanishing;      /* a bound where the noise vanishes */
    double irregular;      /* a wall, a jump of the drift, or for a leap the last few molecules */
    double hardest;        /* no count, but the factor by which the step is too long at worst */
} parasde_survey;

/* The rate at which the noise crosses the thinnest layer at a bound that an observable tells apart,
 * near those particles; or 0. False when out of memory. */
bool parasde_layer_rate(parasde_fine *fine, const parasde_ensemble *ensemble, double *rate);

/* Finds whether those variables, as they go on from the first particles' values, come to act on
 * another, on a rate or on a condition far more than they do within `time`. A phase that has gone
 * round by then does not. False when out of memory. */
bool parasde_variables_creep(parasde_fine *fine, const parasde_ensemble *ensemble,
                             const bool *which, double time, bool *found);

/* From the time t to a particle's next delayed firing; or 0. */
double parasde_longest_wait(parasde_fine *fine, const parasde_ensemble *ensemble, double t);

/* The reactions or channels that may jump in that chain. */
int parasde_jump_count(const parasde_chain *chain);
bool parasde_jump_has_size(const parasde_chain *chain, int jump); /* a random one */
const char *parasde_jump_name(const parasde_chain *chain, int jump);

/* Their rates at the time t, as [jump][lane], for the block that begins at the particle `first`.
 * They last until the next call. */
const double *parasde_jump_rates(parasde_fine *fine, const parasde_ensemble *ensemble, size_t first,
                                 double t);

/* A block's particles each fire one of the jumps that the chain leaves out, once or twice. After a
 * second time they leave out none. */
typedef struct {
    double time[2];                 /* the second may be infinite */
    double rate[2][PARASDE_LANES];  /* is set to what each firing stands for */
    double left_out[PARASDE_LANES]; /* is set to the sum of such rates, at the first time */
} parasde_block_prompts;

typedef struct {
    size_t first; /* particle that has prompts */
    parasde_block_prompts *blocks;
    uint64_t seed;
} parasde_prompt_order;

/* For the tasks to come, which may change the order at their pauses. Not for leaps. */
void parasde_fine_prompt(parasde_fine *fine, const parasde_prompt_order *order);

/* Carries out its first firing at once, for the block that begins at the order's first particle. */
void parasde_prompt_now(parasde_fine *fine, parasde_ensemble *ensemble,
                        const parasde_prompt_order *order);

/* Adds some of a share's particles, which begins at the particle `first`, for a step of that length
 * from the time t. It takes a small part of the work of so many `steps`. False when out of memory.
 */
bool parasde_survey_particles(parasde_fine *fine, const parasde_ensemble *ensemble, size_t first,
                              double t, double length, double steps, parasde_survey *survey);

/* Whether the hard or rough places matter to a run of that many particles. If so, it says what they
 * are. */
bool parasde_survey_warns(const parasde_survey *survey, double particles, parasde_error *text);

#endif
