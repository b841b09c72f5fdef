/* Gillespie's direct method for the channels that jump, while the drift and the noise stand still.
 *
 * A waiting time has no memory, so each interval draws afresh. Its numbers depend on the particle's
 * stream and on the interval alone. So a step that cuts its halves in two, as block->halvings asks,
 * has the jumps of two steps of half its length wherever their rates agree. */
#include <string.h>

#include "base/error.h"
#include "fine/between/between.h"
#include "fine/prompt.h"
#include "models/channels.h"
#include "random/seeds.h"

/* In one interval, which can't be interrupted. */
static const double MOST_JUMPS = 1e7;

/* Stored results depend on these values. */
enum { CHOICE = 1, SIZES, NEXT_JUMP };

typedef struct {
    parasde_block *block;
    const parasde_system *system;
    const parasde_channels *table;
    double *state;
    double now;                               /* the time of the state, and so of the firings */
    double middle;                            /* of the interval, which is the time of the rates */
    double end;                               /* of the interval */
    parasde_prompted prompted;                /* now */
    double most;                              /* rounds still allowed */
    _Alignas(64) double total[PARASDE_LANES]; /* rate; NaN where an event's is negative */
    double left[PARASDE_LANES];               /* of the interval */
    uint64_t word[PARASDE_LANES];             /* for the next jump's numbers */
} interval;

static void leave_prompted(const interval *span) {
    const struct parasde_between *room = span->block->between;

    for (int c = 0; c < span->table->count; c++) {
        double *restrict rate = parasde_row(room->rate, (size_t)c), *restrict whole = parasde_row(
                                                                        room->whole_rate,
                                                                        (size_t)c);
        const bool has_size = span->table->channels[c].has_leading_draw;
        memcpy(whole, rate, PARASDE_LANES * sizeof *rate);
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            if (whole[lane] > 0 || span->table->channels[c].kind != PARASDE_RANDOM_EVENT)
                rate[lane] -= parasde_prompted_part(whole[lane], span->prompted, has_size);
    }
}

/* Its draw keeps out of the tail that is prompted. */
static double seed_of(const interval *span, int lane, int channel) {
    const double seed = parasde_word_seed(parasde_hash(span->word[lane], SIZES)),
                 tails = span->prompted.tails;
    if (tails == 0 || !span->table->channels[channel].has_leading_draw) return seed;
    return seed - PARASDE_BULK_SEED -
           parasde_tail_level(span->block->between->whole_rate[channel * PARASDE_LANES + lane],
                              tails);
}

PARASDE_INLINE void add_rates(interval *span) {
    const double *const rates = span->block->between->rate;
    double *restrict total = span->total;
    parasde_between_evaluate(span->block, span->table->rates, span->middle, span->state,
                             span->block->between->rate);
    if (span->prompted.slow > 0) leave_prompted(span);
    for (int lane = 0; lane < PARASDE_LANES; lane++) total[lane] = 0;
    for (int c = 0; c < span->table->count; c++) {
        if (!parasde_system_jumps(span->system, c)) continue;
        const double least = span->table->channels[c].kind == PARASDE_RANDOM_EVENT ? 0 : -INFINITY;
        const double *restrict rate = rates + c * PARASDE_LANES;
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            total[lane] += rate[lane] < least ? NAN : fabs(rate[lane]);
    }
}

/* The waiting time -log(1 - u) is at least u, which rules out most lanes without a logarithm. */
PARASDE_INLINE parasde_lane_set may_fire(const interval *span) {
    parasde_lane_set lanes = 0;
    for (uint64_t lane = 0; lane < PARASDE_LANES; lane++) {
        const double expected = span->total[lane] * span->left[lane];
        lanes |= (uint64_t) !(parasde_word_uniform(span->word[lane]) >= expected) << lane;
    }
    return lanes;
}

static __attribute__((cold)) parasde_status refuse_rates(const interval *span, int lane,
                                                         parasde_error *fault) {
    for (int c = 0; c < span->table->count; c++) {
        const parasde_channel *channel = &span->table->channels[c];
        const double rate = span->block->between->rate[c * PARASDE_LANES + lane];
        const bool is_negative = rate < 0 && channel->kind == PARASDE_RANDOM_EVENT;
        if (parasde_system_jumps(span->system, c) && (is_negative || !isfinite(rate)))
            return PARASDE_FAIL(
                fault, PARASDE_FAILED, "at the time %g the rate of the %s '%s' is %g%s", span->now,
                parasde_channel_word(channel), channel->name, rate,
                is_negative ? "; if it is not to fire then, write max(..., 0)" : "");
    }
    return PARASDE_FAIL(fault, PARASDE_FAILED,
                        "at the time %g there are %.3g jumps in a unit of time, which is too many "
                        "to follow one by one",
                        span->now, span->total[lane]);
}

/* The last channel with any rate takes what rounding leaves over. */
static int choose(const interval *span, int lane) {
    const double *rate = span->block->between->rate + lane;
    double target =
        span->total[lane] * parasde_word_uniform(parasde_hash(span->word[lane], CHOICE));
    int chosen = 0;
    for (int c = 0; c < span->table->count && target >= 0; c++) {
        if (!parasde_system_jumps(span->system, c) || rate[c * PARASDE_LANES] == 0) continue;
        target -= fabs(rate[c * PARASDE_LANES]);
        chosen = c;
    }
    return chosen;
}

static void land(const interval *span, int lane, int channel, bool leaves) {
    parasde_block *block = span->block;
    double *const next = block->between->next;
    if (leaves && block->events &&
        parasde_events_catch(block->events, span->now, span->state, lane, next, &block->fault))
        return;
    if (leaves) parasde_channel_confine(span->system, channel, block->between->z, next);
    for (int v = 0; v < span->system->variables; v++)
        span->state[v * PARASDE_LANES + lane] = next[v];
}

/* False if the lane is done with the interval. A failure makes it non-finite. */
static bool fire(interval *span, int lane) {
    const struct parasde_between *room = span->block->between;
    const int variables = span->system->variables;
    const double expected = span->total[lane] * span->left[lane];
    const double wait = -parasde_log1p(-parasde_word_uniform(span->word[lane]));
    if (wait >= expected) return false;
    for (int v = 0; v < variables; v++)
        if (!isfinite(room->z[v] = span->state[v * PARASDE_LANES + lane])) return false;
    const int channel = choose(span, lane);
    const double seed = seed_of(span, lane, channel);
    bool leaves = false;
    const parasde_status status =
        expected <= span->most
            ? parasde_channel_fire(span->system, span->now, channel,
                                   room->rate[channel * PARASDE_LANES + lane], seed, room->z,
                                   room->next, &leaves, &span->block->fault)
            : refuse_rates(span, lane, &span->block->fault);
    if (status != PARASDE_OK) {
        span->state[lane] = NAN;
        return false;
    }
    land(span, lane, channel, leaves);
    span->left[lane] -= wait / span->total[lane];
    if (span->block->announcer.listener.hear)
        parasde_announce(&span->block->announcer, lane,
                         parasde_first_channel_event(span->system->model) + channel,
                         span->end - span->left[lane]);
    span->word[lane] = parasde_hash(span->word[lane], NEXT_JUMP);
    return true;
}

/* Returns the lanes that go on. */
static parasde_lane_set settle(const interval *span, parasde_lane_set fired) {
    parasde_block *block = span->block;
    if (fired && parasde_model_extremes(span->system->model)) {
        for (int lane = 0; lane < PARASDE_LANES; lane++) block->between->time[lane] = span->now;
        parasde_extremes_note(block, block->between->time, span->state, fired);
    }
    if (!fired || !block->events) return fired;
    parasde_events_begin(block->events, span->now, span->state, fired, &block->fault);
    return fired & parasde_moving_lanes(block, span->state);
}

static parasde_lane_set fire_lanes(interval *span, parasde_lane_set lanes) {
    parasde_lane_set fired = 0;
    for (; lanes; lanes &= lanes - 1)
        if (fire(span, __builtin_ctzll(lanes))) fired |= lanes & -lanes;
    return settle(span, fired);
}

static void prompt(const interval *span, int which) {
    parasde_block *block = span->block;
    const struct parasde_between *room = block->between;
    parasde_prompts prompts;
    parasde_choose_prompts(block, span->state, span->middle, which, &prompts);
    for (parasde_lane_set lanes = prompts.lanes; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctzll(lanes);
        bool leaves = false;
        for (int v = 0; v < span->system->variables; v++)
            room->z[v] = span->state[v * PARASDE_LANES + lane];
        if (parasde_channel_fire(span->system, span->now, prompts.jump[lane], prompts.rate[lane],
                                 prompts.seed[lane], room->z, room->next, &leaves,
                                 &block->fault) == PARASDE_OK)
            land(span, lane, prompts.jump[lane], leaves);
        else
            span->state[lane] = NAN;
    }
    settle(span, prompts.lanes);
}

void parasde_prompt_channels(parasde_block *block, double t) {
    prompt(&(interval){.block = block,
                       .system = block->chain->system,
                       .state = block->state,
                       .now = t,
                       .middle = t},
           0);
}

PARASDE_INLINE void run_for(interval *span, uint64_t place, double length) {
    const uint64_t *stream = span->block->between->stream;
    span->most = MOST_JUMPS;
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        span->left[lane] = length;
        span->word[lane] = parasde_hash(stream[lane], place);
    }
    for (parasde_lane_set lanes = parasde_moving_lanes(span->block, span->state); lanes;) {
        add_rates(span);
        lanes = fire_lanes(span, lanes & may_fire(span));
        span->most--;
    }
}

/* Returns what is left of the interval after its prompts. */
static __attribute__((noinline)) double run_to_prompts(interval *span, uint64_t place,
                                                       double begin) {
    for (int which = 0; which < 2; which++) {
        const double due = parasde_prompt_time(span->block, which);
        if (!(begin <= due && due < span->end)) continue;
        run_for(span, parasde_hash(place, (uint64_t)which), due - begin);
        prompt(span, which);
        begin = due;
    }
    if (parasde_prompt_time(span->block, 1) < span->end) span->prompted = (parasde_prompted){0, 0};
    return span->end - begin;
}

PARASDE_INLINE void run_interval(interval *span, double number, double length) {
    const uint64_t place = parasde_interval_word(PARASDE_FOR_JUMPS, number, length);
    span->middle = (number + 0.5) * length;
    span->end = (number + 1) * length;
    span->prompted = span->block->chain->prompted;
    run_for(span, place,
            parasde_prompts_of(span->block) ? run_to_prompts(span, place, number * length)
                                            : length);
}

static PARASDE_WIDE void run_interval_wide(interval *span, double number, double length) {
    run_interval(span, number, length);
}

void parasde_jump_for_half(parasde_block *block, const parasde_steps *steps, int half, double t) {
    interval span;
    span.block = block;
    span.system = block->chain->system;
    span.table = parasde_model_channels(span.system->model);
    span.state = steps->state;
    span.now = t;
    const int parts = 1 << block->halvings;
    const double first = (2 * steps->first + half) * parts, length = steps->dt / (2 * parts);
    for (int part = 0; part < parts; part++)
        if (block->vector.isa == PARASDE_PORTABLE)
            run_interval(&span, first + part, length);
        else
            run_interval_wide(&span, first + part, length);
}
