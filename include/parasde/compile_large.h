/* Kernels for a model whose coefficients are routines of <parasde/compile_loops.h>, in place of
 * those of <parasde/compile.h>, and with the same bits.
 *
 * The model has the routine `plain`. With fixed directions it defines PARASDE_STAGE_ROUTINE, and
 * the variances that this extrapolates as PARASDE_STAGED_ROWS. It defines PARASDE_LOOPS_USE_TIME if
 * it does, and PARASDE_LOOPS_CLIP if a bound truncates or absorbs.
 *
 * A stage is one pass, which reads the state in one array and writes it to another. With
 * PARASDE_STAGES_OVERLAP, the routine `overlapped` takes both stages of a step in one pass. */
#ifndef PARASDE_COMPILE_LARGE_H
#define PARASDE_COMPILE_LARGE_H

#include <parasde/compile_loops.h>

#ifdef PARASDE_LOOPS_USE_TIME
PARASDE_INLINE void coefficients(const double *constant, double t, const double *z,
                                 const double *dw, double *drift, double *noise) {
#else
PARASDE_INLINE void coefficients(const double *constant, const double *z, const double *dw,
                                 double *drift, double *noise) {
    const double t = 0;
#endif
    plain_routine(&(parasde_frame){.row = {z},
                                   .scalar = {constant},
                                   .time = &t,
                                   .dw = dw,
                                   .out = drift,
                                   .noise = noise,
                                   .state = z},
                  0);
}

#undef PARASDE_UNROLL
#define PARASDE_UNROLL
#include <parasde/compile.h>

enum { PARASDE_BLOCK = PARASDE_VARIABLES * PARASDE_LANES };

/* The state as the coefficients get it. It holds until the thread's next call. */
PARASDE_INLINE const double *parasde_seen_rows(const double *constant, const double *state) {
    (void)constant;
#ifdef PARASDE_LOOPS_CLIP
    static _Thread_local _Alignas(64) double seen[PARASDE_BLOCK];
    for (int v = 0; v < PARASDE_VARIABLES; v++) {
        const double lower = parasde_seen(v, -INFINITY), upper = parasde_seen(v, INFINITY);
        PARASDE_EACH_LANE
        for (int i = v * PARASDE_LANES; i < (v + 1) * PARASDE_LANES; i++) {
            const double value = state[i] < lower ? lower : state[i];
            seen[i] = value > upper ? upper : value;
        }
    }
    return seen;
#else
    return state;
#endif
}

PARASDE_INLINE void parasde_fill_row(double *row, double value) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) row[lane] = value;
}

PARASDE_INLINE void parasde_evaluate_rows(parasde_isa isa, const double *constant,
                                          const double *time, int one_time, const double *state,
                                          const float *dw, double *drift, double *noise) {
    plain_routine(&(parasde_frame){.row = {parasde_seen_rows(constant, state)},
                                   .scalar = {constant},
                                   .time = time,
                                   .one_time = one_time,
                                   .dw = dw,
                                   .out = drift,
                                   .noise = noise,
                                   .state = state},
                  PARASDE_FORM_LANES + (int)isa);
}

/* The frame of a step's first or second stage, which goes from one array to another. */
PARASDE_INLINE parasde_frame parasde_stage_frame(const parasde_steps *steps, int stages, int second,
                                                 const double *time) {
    const double first = stages > 1 ? PARASDE_FIRST_STAGE * steps->dt : steps->dt;
    const double dt = second ? steps->dt - first : first;
    const double *from = second ? steps->room : steps->state;
    return (parasde_frame){.row = {from},
                           .scalar = {steps->constant},
                           .time = time,
                           .one_time = 1,
                           .out = second ? steps->state : steps->room,
                           .state = from,
                           .steps = steps,
                           .second = second,
                           .dt = dt,
                           .root_dt = __builtin_sqrt(dt),
                           .kept = steps->room + PARASDE_BLOCK,
                           .kept_stride = PARASDE_LANES};
}

PARASDE_INLINE const float *parasde_stage_increments(const parasde_steps *steps, int stage) {
    return steps->increment + (ptrdiff_t)stage * WIENERS * PARASDE_LANES;
}

PARASDE_INLINE uint64_t parasde_take_euler_steps(parasde_isa isa, const parasde_steps *steps) {
    double *from = steps->state, *to = steps->room;
    _Alignas(64) double time[PARASDE_LANES], unread[PARASDE_LANES];
    parasde_frame frame = parasde_stage_frame(steps, 1, 0, time);
    frame.kept = unread;
    frame.kept_stride = 0;
    for (int step = 0; step < steps->count; step++) {
        parasde_fill_row(time, parasde_time_after(steps, step));
        frame.row[0] = parasde_seen_rows(steps->constant, from);
        frame.state = from;
        frame.out = to;
        frame.dw = parasde_stage_increments(steps, step);
        plain_routine(&frame, PARASDE_FORM_MOVING + (int)isa);
        to = from;
        from = frame.out;
    }
    if (from != steps->state) memcpy(steps->state, from, PARASDE_BLOCK * sizeof *from);
    return frame.reflected;
}

#ifdef PARASDE_STAGE_ROUTINE
#define PARASDE_JOINED(name, end) name##end
#define PARASDE_ROUTINE_OF(name) PARASDE_JOINED(name, _routine)

PARASDE_INLINE uint64_t parasde_take_stages(parasde_isa isa, const parasde_steps *steps) {
    _Alignas(64) double time[2][PARASDE_LANES];
    parasde_frame frames[2] = {parasde_stage_frame(steps, 2, 0, time[0]),
                               parasde_stage_frame(steps, 2, 1, time[1])};
    for (int step = 0; step < steps->count; step++) {
        for (int second = 0; second < 2; second++) {
            parasde_fill_row(time[second],
                             parasde_time_after(steps, step + second * PARASDE_FIRST_STAGE));
            frames[second].dw = parasde_stage_increments(steps, 2 * step + second);
        }
#ifdef PARASDE_STAGES_OVERLAP
        overlapped_routine(frames, PARASDE_FORM_MOVING + (int)isa);
#else
        for (parasde_frame *frame = frames; frame < frames + 2; frame++) {
            frame->row[0] = parasde_seen_rows(steps->constant, frame->state);
            PARASDE_ROUTINE_OF(PARASDE_STAGE_ROUTINE)(frame, PARASDE_FORM_MOVING + (int)isa);
        }
#endif
    }
    return frames[0].reflected + frames[1].reflected;
}
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses): `target` is an attribute */
#ifdef PARASDE_STAGE_ROUTINE
#define PARASDE_LARGE_STAGES_FOR(isa, number, target)                                              \
    static target uint64_t parasde_large_stages_##isa(const parasde_steps *steps) {                \
        return parasde_take_stages(number, steps);                                                 \
    }
#define PARASDE_LARGE_STAGES(isa)                                                                  \
    .two_stage = parasde_large_stages_##isa, .room = 2 * PARASDE_VARIABLES + PARASDE_STAGED_ROWS
#else
#define PARASDE_LARGE_STAGES_FOR(isa, number, target)
#define PARASDE_LARGE_STAGES(isa) .room = PARASDE_VARIABLES
#endif

#define PARASDE_LARGE_KERNELS_FOR(isa, number, target)                                             \
    static target void parasde_large_evaluate_##isa(const double *constant, double t,              \
                                                    const double *state, const float *dw,          \
                                                    double *drift, double *noise) {                \
        _Alignas(64) double time[PARASDE_LANES];                                                   \
        parasde_fill_row(time, t);                                                                 \
        parasde_evaluate_rows(number, constant, time, 1, state, dw, drift, noise);                 \
    }                                                                                              \
    static target __attribute__((unused)) void parasde_large_evaluate_at_##isa(                    \
        const double *constant, const double *time, const double *state, const float *dw,          \
        double *drift, double *noise) {                                                            \
        parasde_evaluate_rows(number, constant, time, 0, state, dw, drift, noise);                 \
    }                                                                                              \
    static target uint64_t parasde_large_euler_##isa(const parasde_steps *steps) {                 \
        return parasde_take_euler_steps(number, steps);                                            \
    }                                                                                              \
    PARASDE_LARGE_STAGES_FOR(isa, number, target)                                                  \
    static const parasde_kernels parasde_large_kernels_##isa = {                                   \
        .size = (int)sizeof(parasde_kernels),                                                      \
        .euler = parasde_large_euler_##isa,                                                        \
        .evaluate = parasde_large_evaluate_##isa,                                                  \
        .evaluate_at = PARASDE_IF_TIMED(parasde_large_evaluate_at_##isa, NULL),                    \
        PARASDE_LARGE_STAGES(isa)};

/* The routine as a parasde_lane_function, for <parasde/observables.h> to find. */
#define PARASDE_LANE_ROUTINE_FOR(isa, number, target, name)                                        \
    static target void parasde_rows_##name##_##isa(const double *constant, const double *time,     \
                                                   const double *state, double *value) {           \
        parasde_lane_values(name##_routine, number, constant, time,                                \
                            parasde_seen_rows(constant, state), value);                            \
    }                                                                                              \
    static __attribute__((unused)) parasde_lane_function *const parasde_loops_##name##_##isa =     \
        parasde_rows_##name##_##isa;
/* NOLINTEND(bugprone-macro-parentheses) */

PARASDE_INLINE void parasde_lane_values(parasde_routine *routine, parasde_isa isa,
                                        const double *constant, const double *time,
                                        const double *state, double *value) {
    routine(&(parasde_frame){.row = {state}, .scalar = {constant}, .time = time, .out = value},
            PARASDE_FORM_LANES + (int)isa);
}

#include <parasde/observables.h>

PARASDE_LARGE_KERNELS_FOR(portable, PARASDE_PORTABLE, )
#ifdef __x86_64__
PARASDE_LARGE_KERNELS_FOR(avx2, PARASDE_AVX2, PARASDE_FOR_AVX2)
PARASDE_LARGE_KERNELS_FOR(avx512, PARASDE_AVX512, PARASDE_FOR_AVX512)
#define PARASDE_LANE_ROUTINE(name)                                                                 \
    PARASDE_LANE_ROUTINE_FOR(portable, PARASDE_PORTABLE, , name)                                   \
    PARASDE_LANE_ROUTINE_FOR(avx2, PARASDE_AVX2, PARASDE_FOR_AVX2, name)                           \
    PARASDE_LANE_ROUTINE_FOR(avx512, PARASDE_AVX512, PARASDE_FOR_AVX512, name)
#else
#define PARASDE_LANE_ROUTINE(name) PARASDE_LANE_ROUTINE_FOR(portable, PARASDE_PORTABLE, , name)
#endif

#undef PARASDE_ADVANCE_ENTRY
#define PARASDE_ADVANCE_ENTRY(isa) NULL
#undef PARASDE_KERNELS_ENTRY
#define PARASDE_KERNELS_ENTRY(isa) &parasde_large_kernels_##isa

#endif
