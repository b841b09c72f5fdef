/* A model: the Itô system dZ = drift(t, Z) dt + noise(t, Z) dW, with the slow variable first.
 *
 * A model file includes this header, defines
 *
 *     static const parasde_variable variables[] = {...};
 *     enum { WIENERS = ... };
 *     PARASDE_INLINE void coefficients(const double *constant, const double *z, const double *dw,
 *                                      double *drift, double *noise);
 *
 * and ends with
 *
 *     #include <parasde/compile.h>
 *     PARASDE_MODEL(.name = "...", PARASDE_PARAMETERS(parameters));
 *
 * `coefficients` is a pure function of one particle. For every variable v it sets drift[v], and
 * noise[v] = sum over w of sigma[v][w] dw[w]. It has no way to fail: a non-finite value stops the
 * run with a message. A model that depends on time takes it as a second argument:
 *
 *     PARASDE_INLINE void coefficients(const double *constant, double t, const double *z,
 *                                      const double *dw, double *drift, double *noise);
 *
 * Where each Wiener process pushes in a fixed direction, as with additive, diagonal and reaction
 * noise, a step of order 2 needs just two evaluations. A model says so by defining the macro
 * PARASDE_FIXED_DIRECTIONS, and the two halves from which its `coefficients` is made:
 *
 *     PARASDE_INLINE void rates(const double *constant, double t, const double *z, double *drift,
 *                               double *variance);
 *     PARASDE_INLINE void spread(const double *constant, const double *variance, const double *dw,
 *                                double *noise);
 *
 * `rates` sets drift[v] and variance[w], and `spread` sets noise[v] = sum over w of
 * direction[v][w] sqrt(variance[w]) dw[w].
 *
 * The interface grows by appending. parasde_model, parasde_kernels and parasde_steps each hold the
 * size that their maker knew, and a field beyond it counts as 0. parasde_variable is an element of
 * an array and cannot grow: a new property of variables gets a table of its own. */
#ifndef PARASDE_MODEL_H
#define PARASDE_MODEL_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

/* Rises when an older parasde would run a new model wrongly. parasde runs every version up to its
 * own. */
#define PARASDE_MODEL_INTERFACE 3

/* Particles that a kernel advances together. */
#define PARASDE_LANES 64

#define PARASDE_MAX_WELLS 8

/* For every function that `coefficients` calls: a call that remains stops vectorisation. */
#define PARASDE_INLINE static inline __attribute__((always_inline, unused))

/* Before every loop inside `coefficients`, for the same reason. */
#ifdef __clang__
#define PARASDE_UNROLL _Pragma("clang loop unroll(full)")
#else
#define PARASDE_UNROLL _Pragma("GCC unroll 1024")
#endif

/* Before a loop over lanes, whose arrays don't overlap. */
#ifdef __clang__
#define PARASDE_EACH_LANE _Pragma("clang loop vectorize(assume_safety)")
#else
#define PARASDE_EACH_LANE _Pragma("GCC ivdep")
#endif

typedef struct {
    const char *name;
    const char *initial; /* as in a case file: "100", "normal(0, 1)", ... */
    double lower, upper; /* bounds: +-INFINITY for none; both 0 for neither */
} parasde_variable;

typedef enum {
    PARASDE_REFLECT,
    PARASDE_ABSORB,   /* the variable stays at the bound, while the others go on */
    PARASDE_PERIODIC, /* at both bounds: it wraps round, and stays below the upper */
    PARASDE_TRUNCATE  /* it may pass the bound within a slice; the coefficients see it clipped */
} parasde_rule;

/* Bounds reflect, unless a table by variable comes before <parasde/compile.h>, such as
 *
 *     #define PARASDE_BOUNDS {[1] = {.at_lower = PARASDE_ABSORB}} */
typedef struct {
    parasde_rule at_lower, at_upper;
} parasde_bounds;

/* A bound that follows the parameters is a constant, numbered from 1. For an upper bound in
 * constant[0], the table of variables has any finite one, and before <parasde/compile.h> comes
 *
 *     #define PARASDE_BOUND_CONSTANTS {[1] = {.upper = 1}} */
typedef struct {
    int lower, upper; /* 0 for a bound that the table of variables gives */
} parasde_bound_constants;

/* A variable that the result leaves out. Its name has a '.' in it. */
#define PARASDE_HIDDEN(name)                                                                       \
    { name, "0", -INFINITY, INFINITY }

/* A path can reach an absorbing bound and return within a step, and missing those costs an error
 * of the order of sqrt(dt). So the step's normal kick is tested at this much beyond its length. For
 * that share a random walk from afar is absorbed with a mean overshoot of 0, as Brownian motion is,
 * and the error is of the order of dt. */
#define PARASDE_OVERSHOOT 0.4623

/* A step wider than the interval ends on a bound, unless it is infinite. */
PARASDE_INLINE double parasde_reflect(double value, double lower, double upper,
                                      parasde_bounds rules) {
    if (rules.at_lower == PARASDE_REFLECT) value = value < lower ? lower + (lower - value) : value;
    if (rules.at_upper == PARASDE_REFLECT) value = value > upper ? upper - (value - upper) : value;
    if (rules.at_upper == PARASDE_ABSORB) value = value > upper ? upper + (value - value) : value;
    if (rules.at_lower != PARASDE_TRUNCATE) value = value < lower ? lower + (value - value) : value;
    return value;
}

PARASDE_INLINE double parasde_wrap(double value, double lower, double upper) {
    const double period = upper - lower;
    const double wrapped = value - period * __builtin_floor((value - lower) / period);
    const double inside = wrapped < lower || wrapped >= upper ? lower : wrapped; /* by rounding */
    return value < lower || value >= upper ? inside : value;
}

typedef struct {
    const char *name;
    double value;
} parasde_parameter;

typedef enum { PARASDE_PORTABLE, PARASDE_AVX2, PARASDE_AVX512, PARASDE_ISA_COUNT } parasde_isa;

/* Takes `steps` Euler-Maruyama steps of state[variable][lane] with the standard normals
 * normal[step][wiener][lane], and returns how many values of the first `used` lanes it reflected.
 * Both arrays are aligned to 64 bytes. */
typedef uint64_t parasde_advance(const double *constant, double dt, int steps, const float *normal,
                                 double *state, int used);

/* A run of equal steps for one block of particles. Every array is aligned to 64 bytes. */
typedef struct {
    int size;
    int count; /* of steps */
    int used;  /* lanes that hold a particle */
    const double *constant;
    double dt;
    double first;           /* step m begins at the time (first + m) dt */
    const float *increment; /* [step][row][lane], with mean 0 and variance 1 */
    double *state;          /* [variable][lane] */
    double *room;           /* for the scheme's own use */
    double *pushed;         /* [variable][lane], to which reflections add their moves; or NULL */
    int halved; /* 1 if each is half of a step, and is to be cut into parts as that one would be */
} parasde_steps;

/* The time after `taken` steps, which need not be whole. It errs late by a few roundings: 30 * 0.03
 * is less than 0.9, and yet the step that begins there must see what switches on at 0.9. */
PARASDE_INLINE double parasde_time_after(const parasde_steps *steps, double taken) {
    return (steps->first + taken) * (steps->dt * (1 + 0x1p-49));
}

/* Takes the steps, and returns how many values of the used lanes it reflected. */
typedef uint64_t parasde_stepper(const parasde_steps *steps);

/* `coefficients` for a block: dw is [wiener][lane], and the others are [variable][lane]. */
typedef void parasde_evaluator(const double *constant, double t, const double *state,
                               const float *dw, double *drift, double *noise);

/* The same, with time[lane] in place of t. */
typedef void parasde_evaluator_at(const double *constant, const double *time, const double *state,
                                  const float *dw, double *drift, double *noise);

/* The share of a step that the first stage of the two-stage scheme covers. */
#define PARASDE_FIRST_STAGE 0.75

/* A model's vector code for one instruction set. */
typedef struct {
    int size;
    parasde_stepper *euler; /* with one row of increments for each Wiener process */
    parasde_evaluator *evaluate;
    /* With fixed directions. Each stage takes a row of increments for each Wiener process. */
    parasde_stepper *two_stage;
    int room; /* the rows of doubles that the steppers need */
    /* With the bits of `evaluate`. NULL in a model without time, and in some older ones. */
    parasde_evaluator_at *evaluate_at;
} parasde_kernels;

/* What the coefficients take from the time alone, so that a run can warn of a pulse that its steps
 * miss. Switches are constant, but for wherever a level may jump or turn. Levels are the functions
 * of time themselves. The first of them are measured inputs, which are NaN beyond their tables. */
typedef struct {
    void (*evaluate)(const double *constant, double t, double *value); /* switches, then levels */
    int count, switch_count, input_count;
    const char *const *input_names;
} parasde_forcing;

typedef struct parasde_model {
    /* Set by PARASDE_MODEL. */
    int interface;
    int size; /* of this struct, so that later versions can append fields */
    int variable_count, wiener_count;
    const parasde_variable *variables;
    /* These two know no time, and are NULL in a model that uses it. */
    void (*coefficients)(const double *constant, const double *z, const double *dw, double *drift,
                         double *noise);
    parasde_advance *advance[PARASDE_ISA_COUNT]; /* NULL for another architecture's */
    const char *source; /* the model file's text, or the macro PARASDE_SOURCE where defined */

    /* Set by the model; all but the name are optional. */
    const char *name;
    int parameter_count;
    const parasde_parameter *parameters;
    /* Computes, once, the constants that `coefficients` gets. Without it they are
     * the parameters. */
    int constant_count;
    void (*prepare)(const double *parameter, double *constant);
    /* The well, 0 to well_count - 1, that a state lies in. Other values count as the nearest. */
    int well_count;
    int (*well)(const double *constant, const double *z);
    /* Case-file text with the model's own defaults, such as its [time] and [grid]. */
    const char *defaults;

    /* Since interface 2, and set by PARASDE_MODEL. A model without time needs none of them. */
    int uses_time;
    void (*coefficients_at)(const double *constant, double t, const double *z, const double *dw,
                            double *drift, double *noise);
    const parasde_kernels *kernels[PARASDE_ISA_COUNT];
    const parasde_bounds *bounds; /* [variable] */

    /* Since interface 2, and set by the model. */
    const char *warnings; /* for every run to give, one a line */
    const parasde_forcing *forcing;
    /* Tables that have headers of their own. */
    const struct parasde_events *events;
    const struct parasde_observables *observables;
    const struct parasde_reactions *reactions;
    const struct parasde_ranges *ranges;

    /* Since interface 3, and set by PARASDE_MODEL. NULL if no bound follows the parameters. */
    const parasde_bound_constants *bound_constants; /* [variable] */

    /* Since interface 3, and set by the model. Each table has the header of its name. */
    const struct parasde_channels *channels;
    const struct parasde_extremes *extremes;
    const struct parasde_fields *fields;
    const struct parasde_starts *starts;
    /* The same model with its reactions as optional channels, so that some of them can jump. */
    const struct parasde_model *hybrid;
    /* The hidden variables of extremes, fields and the events' seed. They follow the others, but
     * come before those of <parasde/events.h>. */
    int memory_count;
    const struct parasde_jacobian *jacobian;
} parasde_model;

#define PARASDE_PARAMETERS(table)                                                                  \
    .parameter_count = (int)(sizeof(table) / sizeof((table)[0])), .parameters = (table)

/* sqrt(variance) * dw, as precise as dw itself, which is single precision, and three times as fast
 * as the double root. The variance must be 0 or lie between 1e-37 and 1e38. */
PARASDE_INLINE double parasde_noise(double variance, double dw) {
    return (double)(__builtin_sqrtf((float)variance) * (float)dw);
}

/* The same bits there, and as precise for a variance of any size. That is scaled by 2^(992 - e),
 * where e is its biased exponent rounded down to a multiple of 64, and the root is scaled back. */
PARASDE_INLINE double parasde_any_noise(double variance, double dw) {
    typedef union {
        double value;
        uint64_t bits;
    } number;
    const uint64_t e = (number){variance}.bits & UINT64_C(0x7c0) << 52;
    const number down = {.bits = (UINT64_C(2015) << 52) - e};
    const number up = {.bits = (UINT64_C(527) << 52) + e / 2};
    return up.value * parasde_noise(variance * down.value, dw);
}

#endif
