/* A large function as a few loops and a table, which is how `parasde-tools model` writes one.
 *
 * The function is cut into tiles, and the tiles of one shape share a loop. For each tile the loop
 * takes some entries from the table, which say where its inputs are, and computes a row of lanes.
 * The table is a list of runs, and ends with -1:
 *
 *     the loop's number, a count of tiles, each tile's entries
 *
 * So the C compiler's work does not grow with the length of an array. */
#ifndef PARASDE_COMPILE_LOOPS_H
#define PARASDE_COMPILE_LOOPS_H

#include <parasde/bounds.h>
#include <parasde/targets.h>

/* Rows have PARASDE_LANES values, or one for a single particle. */
typedef struct {
    const double *row[2];    /* the state as the function sees it, and the temporary rows */
    const double *scalar[2]; /* the constants, and the numbers */
    const double *time;      /* a row */
    int one_time;            /* its lanes are all the same */
    const void *dw;          /* rows of floats, or doubles for a single particle */
    double *temporary, *out; /* `out` gets the values, the drifts or the next state */
    double *noise;           /* beside the drifts */
    const double *state;

    /* For a stage of a step. The first leaves its drifts and variances in the rows `kept`, which
     * are all one if their stride is 0. The second extrapolates from them. */
    const parasde_steps *steps;
    int second;
    double dt, root_dt, *kept;
    ptrdiff_t kept_stride;
    const int *kept_place; /* of each, if they share rows */
    uint64_t reflected;
} parasde_frame;

/* Takes the run whose count comes next, and returns what follows it. */
typedef const int *parasde_run(parasde_frame *frame, const int *table);

/* Its forms: for one particle, for the lanes on each instruction set, and likewise for a stage. */
enum { PARASDE_FORM_LANES = 1, PARASDE_FORM_MOVING = PARASDE_FORM_LANES + PARASDE_ISA_COUNT };
typedef parasde_run *parasde_loop[PARASDE_FORM_MOVING + PARASDE_ISA_COUNT];

typedef void parasde_routine(parasde_frame *frame, int form);

#define PARASDE_ROUTINE(name, loops, numbers, rows)                                                \
    static __attribute__((unused)) void name##_routine(parasde_frame *frame, int form) {           \
        static _Thread_local _Alignas(64) double temporary[((rows) + 1) * PARASDE_LANES];          \
        frame->row[1] = frame->temporary = temporary;                                              \
        frame->scalar[1] = numbers;                                                                \
        for (const int *at = name##_table; *at >= 0;) at = (loops)[*at][form](frame, at + 1);      \
    }

/* For both stages, with a frame each. A run's number is twice its loop's, plus 1 in the second. */
#define PARASDE_OVERLAPPED(name, loops, numbers, rows)                                             \
    static void name##_routine(parasde_frame *frames, int form) {                                  \
        static _Thread_local _Alignas(64) double temporary[2][((rows) + 1) * PARASDE_LANES];       \
        for (int stage = 0; stage < 2; stage++) {                                                  \
            frames[stage].row[1] = frames[stage].temporary = temporary[stage];                     \
            frames[stage].scalar[1] = numbers;                                                     \
            frames[stage].kept_place = name##_places;                                              \
        }                                                                                          \
        for (const int *at = name##_table; *at >= 0;)                                              \
            at = (loops)[*at >> 1][form](frames + (*at & 1), at + 1);                              \
    }

/* `stage` is 1 or 2, or 0 for none. */
#define PARASDE_LOOP_HEAD(name)                                                                    \
    PARASDE_INLINE void name(parasde_frame *frame, const int *entry, int lanes, int stage)

/* NOLINTBEGIN(bugprone-macro-parentheses): `target` is an attribute */
#define PARASDE_RUN(form, name, width, target, lanes, moves)                                       \
    static target __attribute__((unused))                                                          \
    const int *name##_##form(parasde_frame *frame, const int *table) {                             \
        const int count = *table++;                                                                \
        if ((moves) && frame->second)                                                              \
            for (int i = 0; i < count; i++, table += (width)) name(frame, table, lanes, 2);        \
        else                                                                                       \
            for (int i = 0; i < count; i++, table += (width)) name(frame, table, lanes, moves);    \
        return table;                                                                              \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

#ifdef __x86_64__
#define PARASDE_RUNS(form, name, width, moves)                                                     \
    PARASDE_RUN(form##_portable, name, width, , PARASDE_LANES, moves)                              \
    PARASDE_RUN(form##_avx2, name, width, PARASDE_FOR_AVX2, PARASDE_LANES, moves)                  \
    PARASDE_RUN(form##_avx512, name, width, PARASDE_FOR_AVX512, PARASDE_LANES, moves)
#define PARASDE_FORMS(name) name##_portable, name##_avx2, name##_avx512
#else
#define PARASDE_RUNS(form, name, width, moves)                                                     \
    PARASDE_RUN(form##_portable, name, width, , PARASDE_LANES, moves)
#define PARASDE_FORMS(name) name##_portable
#endif

/* Before the body for one tile, which has `width` entries. Only the forms that a parasde_loop lists
 * are compiled. */
#define PARASDE_LOOP(name, width)                                                                  \
    PARASDE_LOOP_HEAD(name);                                                                       \
    PARASDE_RUN(single, name, width, , 1, 0)                                                       \
    PARASDE_RUNS(lanes, name, width, 0)                                                            \
    PARASDE_RUNS(moving, name, width, 1)                                                           \
    PARASDE_LOOP_HEAD(name)
#define PARASDE_SINGLE(name) [0] = name##_single
#define PARASDE_IN_LANES(name) [PARASDE_FORM_LANES] = PARASDE_FORMS(name##_lanes)
#define PARASDE_MOVING(name) [PARASDE_FORM_MOVING] = PARASDE_FORMS(name)

/* A tile may write a row that it reads, but only lane for lane. */
#ifdef __clang__
#define PARASDE_FOR_LANES                                                                          \
    _Pragma(                                                                                       \
        "clang loop vectorize(assume_safety) unroll(disable) interleave(disable)") for (int lane = \
                                                                                            0;     \
                                                                                        lane <     \
                                                                                        lanes;     \
                                                                                        lane++)
#else
#define PARASDE_FOR_LANES                                                                          \
    _Pragma("GCC ivdep") _Pragma("GCC unroll 1") for (int lane = 0; lane < lanes; lane++)
#endif
#define PARASDE_FOR_TIMES for (int lane = 0; lane < (frame->one_time ? 1 : lanes); lane++)

PARASDE_INLINE void parasde_share_time(const parasde_frame *frame, double *row, int lanes) {
    if (!frame->one_time) return;
    const double value = row[0];
    for (int lane = 0; lane < lanes; lane++) row[lane] = value;
}

PARASDE_INLINE const void *parasde_increment_at(const parasde_frame *frame, int w, int lanes) {
    if (lanes == 1) return (const double *)frame->dw + w;
    return (const float *)frame->dw + (ptrdiff_t)w * lanes;
}

PARASDE_INLINE double parasde_increment(const void *row, int lane, int lanes) {
    return lanes == 1 ? *(const double *)row : ((const float *)row)[lane];
}

PARASDE_INLINE double *parasde_kept_at(const parasde_frame *frame, int row) {
    return frame->kept + (frame->kept_place ? frame->kept_place[row] : row) * frame->kept_stride;
}

/* A drift or a variance, as the stage takes it. */
PARASDE_INLINE double parasde_extrapolated(double *kept, int stage, double value) {
    const double beyond = 1 / (2 * PARASDE_FIRST_STAGE * (1 - PARASDE_FIRST_STAGE)) - 1;
    return stage == 2 ? __builtin_fma(value - *kept, beyond, value) : (*kept = value);
}

PARASDE_INLINE double parasde_staged(double *kept, int stage, double variance) {
    const double value = parasde_extrapolated(kept, stage, variance);
    return stage == 2 && value < 0 ? 0 : value;
}

/* The variable whose drift and noise a tile ends with. */
typedef struct {
    int variable, stage;
    const double *state, *seen;
    double *out, *noise, *kept;
    double lower, upper; /* the bounds that absorb */
    double dt, root_dt;
} parasde_target;

PARASDE_INLINE parasde_target parasde_target_at(const parasde_frame *frame, int v, int lanes,
                                                int stage) {
    const ptrdiff_t row = (ptrdiff_t)v * lanes;
    return (parasde_target){
        .variable = v,
        .stage = stage,
#ifdef PARASDE_LOOPS_CLIP
        .state = frame->state + row,
#else
        .state = frame->row[0] + row, /* the same, but now the compiler loads it once */
#endif
        .seen = frame->row[0] + row,
        .out = frame->out + row,
        .noise = stage ? NULL : frame->noise + row,
        .lower =
            parasde_below(v, PARASDE_ABSORB) ? parasde_lower_bound(frame->scalar[0], v) : -INFINITY,
        .upper =
            parasde_above(v, PARASDE_ABSORB) ? parasde_upper_bound(frame->scalar[0], v) : INFINITY,
        .dt = frame->dt,
        .root_dt = frame->root_dt,
        .kept = stage ? parasde_kept_at(frame, v) : NULL};
}

/* Stores the coefficients, or takes a stage with them, as <parasde/compile.h> does. */
PARASDE_INLINE void parasde_move(const parasde_target *to, double z, int lane, double drift,
                                 double noise, int absorbs) {
    const int rests = absorbs & ((z == to->lower) | (z == to->upper));
    if (!to->stage) {
        to->out[lane] = rests ? 0 : drift;
        to->noise[lane] = rests ? 0 : noise;
        return;
    }
    const double drifted =
        __builtin_fma(parasde_extrapolated(to->kept + lane, to->stage, drift), to->dt, z);
    const double next = __builtin_constant_p(noise) && noise == 0
                            ? drifted + noise
                            : __builtin_fma(noise, to->root_dt, drifted);
    const double reach = __builtin_fma(PARASDE_OVERSHOOT, noise * to->root_dt, next);
    const double low = (reach < next ? reach : next) < to->lower ? to->lower + (next - next) : next;
    const double high = (reach > next ? reach : next) > to->upper ? to->upper + (next - next) : low;
    to->out[lane] = !absorbs ? next : rests ? z : high;
}

static __attribute__((noinline, unused)) void parasde_settle_some(parasde_frame *frame, int v,
                                                                  double *row, uint64_t lanes) {
    const double lower = parasde_lower_bound(frame->scalar[0], v),
                 upper = parasde_upper_bound(frame->scalar[0], v);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        const double before = row[lane];
        if (parasde_below(v, PARASDE_PERIODIC)) {
            row[lane] = parasde_wrap(before, lower, upper);
            continue;
        }
        row[lane] = parasde_reflect(before, lower, upper, parasde_rules[v]);
        frame->reflected += lane < frame->steps->used;
        if (frame->steps->pushed)
            frame->steps->pushed[v * PARASDE_LANES + lane] += row[lane] - before;
    }
}

/* Reflects or wraps a row while it is in the cache. */
PARASDE_INLINE void parasde_settle_target(parasde_frame *frame, const parasde_target *to) {
    if (!to->stage) return;
    const int v = to->variable, wraps = parasde_below(v, PARASDE_PERIODIC);
    const double low = wraps || parasde_below(v, PARASDE_REFLECT)
                           ? parasde_lower_bound(frame->scalar[0], v)
                           : -INFINITY;
    const double high =
        parasde_above(v, PARASDE_REFLECT) ? parasde_upper_bound(frame->scalar[0], v) : INFINITY;
    const double seam = wraps ? parasde_upper_bound(frame->scalar[0], v) : NAN;
    uint64_t lanes = 0;
    for (uint64_t lane = 0; lane < PARASDE_LANES; lane++) {
        const double value = to->out[lane];
        lanes |= (uint64_t)((value < low) | (value > high) | (value >= seam)) << lane;
    }
    if (lanes) parasde_settle_some(frame, v, to->out, lanes);
}

/* Runs a routine that gives values, for one particle. */
PARASDE_INLINE void parasde_single_values(parasde_routine *routine, const double *constant,
                                          double t, const double *z, double *value) {
    routine(&(parasde_frame){.row = {z}, .scalar = {constant}, .time = &t, .out = value}, 0);
}

#endif
