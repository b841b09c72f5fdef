/* Gillespie's direct method. A step is only where the particles pause: each has streams of its own,
 * so the number of draws that the earlier ones took need not be kept.
 *
 * Rates that depend on the time are thinned: times are drawn at a ceiling of the total rate, and
 * one is kept with the share of the ceiling that the rates then fill. */
#include "fine/schemes/jump.h"

#include <string.h>

#include "base/error.h"
#include "base/hash.h"
#include "fine/between/between.h"
#include "fine/passage.h"
#include "fine/prompt.h"

/* The lanes that are worked on together, and left alone once all are done. */
enum { WIDTH = 4, VECTORS = 4, GROUP = WIDTH * VECTORS };

/* In one step, which can't be interrupted. */
static const double MOST_JUMPS = 1e8;
/* Jumps that a particle may take in a step at a pace that would exceed those if it lasted. */
enum { MOST_IN_BURSTS = 100000 };

typedef double doubles __attribute__((vector_size(8 * WIDTH), may_alias));
typedef int64_t masks __attribute__((vector_size(8 * WIDTH), may_alias));

#define SIZE_OF(value) ((doubles)((masks)(value)&INT64_MAX))

static parasde_scheme_needs needs(const parasde_vector_system *vector) {
    const parasde_system *system = vector->system;
    const int reactions = parasde_model_reactions(system->model)->count;
    return (parasde_scheme_needs){
        .order = 1,
        .room = 2 * (size_t)reactions + 1 + parasde_jump_event_rows(system->model),
        .cost = (7 + 0.8 * reactions) / (system->variables + system->wieners),
        .stable_step = INFINITY};
}

static bool has_group(parasde_lane_set lanes, int first) {
    return lanes >> first & ((1U << GROUP) - 1);
}

PARASDE_INLINE parasde_lane_set running_lanes(const parasde_jumps *jumps) {
    parasde_lane_set lanes = 0;
    for (uint64_t lane = 0; lane < PARASDE_LANES; lane++)
        lanes |= (uint64_t)(jumps->time[lane] < jumps->end) << lane;
    return lanes;
}

/* Returns the row of total rates. */
PARASDE_INLINE const double *add_rates(const parasde_jumps *jumps, const double *time,
                                       parasde_lane_set lanes) {
    const parasde_network *network = jumps->network;
    const size_t size = (size_t)network->reactions * PARASDE_LANES;
    const double *const rate = jumps->rate;
    double *const sums = jumps->sum;
    network->table->propensities[jumps->block->vector.isa](network->system->constant, time,
                                                           jumps->block->state, jumps->rate);
    const double slow = jumps->slow;
    for (size_t i = 0; slow > 0 && i < size; i++)
        jumps->rate[i] -= parasde_slow_part(rate[i], slow);
    for (int first = 0; first < PARASDE_LANES; first += GROUP) {
        if (!has_group(lanes, first)) continue;
        doubles sum[VECTORS] = {0};
        for (size_t at = (size_t)first; at < size; at += PARASDE_LANES) {
            PARASDE_UNROLL
            for (int v = 0; v < VECTORS; v++)
                ((doubles *)(sums + at))[v] = sum[v] += SIZE_OF(((const doubles *)(rate + at))[v]);
        }
    }
    return sums + size - PARASDE_LANES;
}

/* From the total rates now, halfway and just before the end, with a margin for what is between. */
PARASDE_INLINE void raise_ceiling(parasde_jumps *jumps, parasde_lane_set lanes) {
    double *const most = jumps->ceiling, *const least = jumps->target;
    for (int point = 0; point < 3; point++) {
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            jumps->next[lane] =
                jumps->time[lane] + 0.4999999 * point * (jumps->end - jumps->time[lane]);
        const double *total = add_rates(jumps, jumps->next, lanes);
        for (int lane = 0; lane < PARASDE_LANES; lane++) {
            most[lane] = point ? parasde_max(most[lane], total[lane]) : total[lane];
            least[lane] = point ? parasde_min(least[lane], total[lane]) : total[lane];
        }
    }
    for (int lane = 0; lane < PARASDE_LANES; lane++) most[lane] = 2.05 * most[lane] - least[lane];
}

static void give_up(parasde_jumps *jumps, int lane) {
    jumps->block->state[lane] = NAN;
    jumps->time[lane] = jumps->next[lane] = jumps->end;
    jumps->target[lane] = INFINITY;
}

static __attribute__((cold)) void refuse_rates(parasde_jumps *jumps, const double *ceiling) {
    const parasde_network *network = jumps->network;
    parasde_error *fault = &jumps->block->fault;
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const double time = jumps->time[lane];
        if (!(time < jumps->end) || ceiling[lane] * (jumps->end - time) <= jumps->most) continue;
        if (isfinite(ceiling[lane]) && jumps->most > 0 &&
            ++jumps->in_bursts[lane] <= MOST_IN_BURSTS)
            continue;
        int r = 0;
        while (r < network->reactions && isfinite(jumps->rate[r * PARASDE_LANES + lane])) r++;
        if (r < network->reactions)
            parasde_describe(fault, "at the time %g the rate of the reaction '%s' is %g", time,
                             network->table->names[r], jumps->rate[r * PARASDE_LANES + lane]);
        else
            parasde_describe(fault,
                             "at the time %g reactions fire %.3g times in a unit of time, which is "
                             "too often to follow one by one; set time.scheme to leap or auto",
                             time, ceiling[lane]);
        give_up(jumps, lane);
    }
}

/* Turns the exponential `wait` and the uniform `share` into a time and a target. */
PARASDE_INLINE void aim(parasde_jumps *jumps, const double *ceiling) {
    const double end = jumps->end, left = jumps->most;
    int64_t excessive = 0;
    PARASDE_EACH_LANE
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const double time = jumps->time[lane], wait = jumps->wait[lane];
        const double expected = ceiling[lane] * (end - time), next = time + wait / ceiling[lane];
        const double target = jumps->share[lane] * ceiling[lane];
        jumps->next[lane] = ((wait < expected) & (next < end)) ? next : end;
        jumps->target[lane] = wait < expected ? target : INFINITY;
        excessive |= (time < end) & !(expected <= left);
    }
    if (excessive) refuse_rates(jumps, ceiling);
}

static void check_ceiling(parasde_jumps *jumps, const double *total) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        if (jumps->target[lane] == INFINITY || total[lane] <= jumps->ceiling[lane]) continue;
        parasde_describe(&jumps->block->fault,
                         "at the time %g the rates change faster than a step of %g can follow; "
                         "shorten time.step",
                         jumps->next[lane], jumps->block->dt);
        give_up(jumps, lane);
    }
}

static void fire_with_care(parasde_jumps *jumps, int first, const int64_t *chosen) {
    const parasde_network *network = jumps->network;
    for (int i = 0, lane = first; i < GROUP; i++, lane++) {
        const parasde_firing_change *move = network->move + chosen[i] * network->width;
        const double way = copysign(1, jumps->rate[chosen[i] * PARASDE_LANES + lane]);
        bool fits = true;
        for (int k = 0; k < network->width; k++)
            fits &= move[k].amount == 0 ||
                    parasde_network_fitting(network, (int)(move[k].row / PARASDE_LANES),
                                            jumps->block->state[move[k].row + lane],
                                            way * move[k].amount) > 0;
        if (!fits && jumps->block->events) parasde_jump_events_catch(jumps, lane, move, way);
        for (int k = 0; fits && k < network->width; k++) {
            double *value = jumps->block->state + move[k].row + lane;
            if (move[k].amount != 0)
                *value = parasde_network_moved(network, (int)(move[k].row / PARASDE_LANES), *value,
                                               way * move[k].amount);
        }
    }
}

PARASDE_INLINE void fire_plainly(const parasde_jumps *jumps, int first, const int64_t *chosen,
                                 int width, bool signs) {
    const parasde_firing_change *const moves = jumps->network->move;
    const double *rate = jumps->rate + first;
    double *state = jumps->block->state + first;
    for (int i = 0; i < GROUP; i++) {
        const parasde_firing_change *move = moves + chosen[i] * width;
        const uint64_t way = signs ? parasde_math_bits(rate[chosen[i] * PARASDE_LANES + i]) : 0;
        for (int k = 0; k < width; k++)
            state[move[k].row + i] += parasde_math_flip(move[k].amount, way);
    }
}

/* For a group. Without `signs` no rate is negative, and the rates are not read. */
PARASDE_INLINE void fire_group(const parasde_jumps *jumps, int first, const int64_t *chosen,
                               bool signs) {
    const int width = jumps->network->width;
    if (width == 1)
        fire_plainly(jumps, first, chosen, 1, signs);
    else if (width == 2)
        fire_plainly(jumps, first, chosen, 2, signs);
    else if (width == 3)
        fire_plainly(jumps, first, chosen, 3, signs);
    else
        fire_plainly(jumps, first, chosen, width, signs);
}

/* A lane's reaction is the first whose sum exceeds its target, or else the idle one at the end. */
PARASDE_INLINE void fire(parasde_jumps *jumps, parasde_lane_set lanes) {
    const parasde_network *network = jumps->network;
    const size_t size = (size_t)network->reactions * PARASDE_LANES;
    for (int first = 0; first < PARASDE_LANES; first += GROUP) {
        if (!has_group(lanes, first)) continue;
        const doubles *target = (const doubles *)(jumps->target + first);
        masks chosen[VECTORS];
        for (int v = 0; v < VECTORS; v++) chosen[v] = (masks){0} + network->reactions;
        for (size_t at = (size_t)first; at < size; at += PARASDE_LANES) {
            PARASDE_UNROLL
            for (int v = 0; v < VECTORS; v++)
                chosen[v] += ((const doubles *)(jumps->sum + at))[v] > target[v];
        }
        int64_t reaction[GROUP];
        memcpy(reaction, chosen, sizeof reaction);
        if (network->plain)
            fire_group(jumps, first, reaction, true);
        else
            fire_with_care(jumps, first, reaction);
    }
}

static void note_extremes(const parasde_jumps *jumps, parasde_lane_set lanes) {
    parasde_extremes_note(jumps->block, jumps->time, jumps->block->state, lanes);
}

/* A round whose numbers are drawn. The lanes that are `ahead` have had it already. */
PARASDE_INLINE void take_round(parasde_jumps *jumps, parasde_lane_set lanes,
                               parasde_lane_set ahead) {
    const bool timed = jumps->network->timed, has_events = jumps->block->events;
    if (timed) raise_ceiling(jumps, lanes);
    aim(jumps, timed ? jumps->ceiling : add_rates(jumps, jumps->time, lanes));
    for (; ahead; ahead &= ahead - 1) {
        const int lane = __builtin_ctzll(ahead);
        jumps->next[lane] = jumps->time[lane];
        jumps->target[lane] = INFINITY;
    }
    if (has_events) parasde_jump_events_interrupt(jumps);
    if (timed) check_ceiling(jumps, add_rates(jumps, jumps->next, lanes));
    fire(jumps, lanes);
    for (int v = 0; v < PARASDE_LANES / WIDTH; v++)
        ((doubles *)jumps->time)[v] = ((const doubles *)jumps->next)[v];
    if (jumps->block->between) note_extremes(jumps, lanes);
    if (has_events) parasde_jump_events_settle(jumps, lanes);
    if (has_events && jumps->block->between) note_extremes(jumps, lanes);
}

/* A lane fires if its wait is less than the firings that it expects in the step. Where both are
 * tiny, single precision would misjudge that chance. */
static __attribute__((noinline)) void refine_waits(parasde_jumps *jumps, const uint64_t *draws) {
    parasde_lane_set tiny = 0;
    for (uint64_t lane = 0; lane < PARASDE_LANES; lane++)
        tiny |= (uint64_t)(jumps->wait[lane] < PARASDE_TINY_WAIT) << lane;
    tiny &= running_lanes(jumps);
    if (!tiny) return;
    if (jumps->network->timed) raise_ceiling(jumps, tiny);
    const double *total =
        jumps->network->timed ? jumps->ceiling : add_rates(jumps, jumps->time, tiny);
    for (; tiny; tiny &= tiny - 1) {
        const int lane = __builtin_ctzll(tiny);
        if (total[lane] * (jumps->end - jumps->time[lane]) < PARASDE_TINY_WAIT / 2)
            jumps->wait[lane] = parasde_precise_wait(draws[lane]);
    }
}

static void draw(parasde_jumps *jumps) {
    parasde_block *block = jumps->block;
    uint64_t draws[PARASDE_LANES];
    if (block->chain->generator->waits(&block->streams->lanes, jumps->wait, jumps->share, draws))
        refine_waits(jumps, draws);
    block->rounds++;
    jumps->most--;
}

/* With the model's own loop, until it refuses a lane. Returns the lanes that it did not refuse. */
static parasde_lane_set run_own_rounds(parasde_jumps *jumps, parasde_jumper *jumper) {
    const parasde_network *network = jumps->network;
    _Alignas(64) int64_t chosen[PARASDE_LANES];
    parasde_round round = {
        network->system->constant, jumps->end, 0, jumps->wait, jumps->share, jumps->time,
        jumps->block->state,       chosen};
    parasde_lane_set ahead = UINT64_MAX;
    for (int outcome = PARASDE_ROUND_GOES_ON; outcome == PARASDE_ROUND_GOES_ON;) {
        draw(jumps);
        round.most = jumps->most;
        outcome = jumper(&round);
        for (int lane = 0; outcome & PARASDE_ROUND_REFUSED && lane < PARASDE_LANES; lane++) {
            if (chosen[lane] <= network->reactions) continue;
            chosen[lane] = network->reactions;
            ahead &= ~(UINT64_C(1) << lane);
        }
        if (network->table->change_count <= PARASDE_FEW_CHANGES) continue;
        for (int first = 0; first < PARASDE_LANES; first += GROUP)
            fire_group(jumps, first, chosen + first, false);
    }
    return ahead;
}

PARASDE_INLINE void run_rounds(parasde_jumps *jumps) {
    const parasde_network *network = jumps->network;
    parasde_jumper *const jumper = network->table->jump[jumps->block->vector.isa];
    const bool is_simple = network->plain && !network->timed && !network->table->amounts &&
                           !parasde_block_passes(jumps->block) && jumps->slow == 0;
    bool is_drawn = jumper && is_simple;
    parasde_lane_set ahead = is_drawn ? run_own_rounds(jumps, jumper) : 0;
    for (parasde_lane_set lanes; (lanes = running_lanes(jumps)); ahead = 0, is_drawn = false) {
        if (!is_drawn) draw(jumps);
        take_round(jumps, lanes, ahead);
    }
}

static PARASDE_WIDE void run_rounds_wide(parasde_jumps *jumps) {
    run_rounds(jumps);
}

static void prepare_span(parasde_jumps *jumps, parasde_block *block, double begin, double end) {
    const size_t reactions = (size_t)block->network->reactions;
    const parasde_events *table = parasde_model_events(block->chain->system->model);
    const size_t gaps = table ? (size_t)table->gap_count : 0;
    jumps->most = MOST_JUMPS;
    memset(jumps->in_bursts, 0, sizeof jumps->in_bursts);
    jumps->block = block;
    jumps->network = block->network;
    jumps->end = end;
    jumps->slow = parasde_prompt_time(block, 1) <= begin ? 0 : block->chain->prompted.slow;
    jumps->rate = block->room; /* the idle reaction's row stays 0 */
    jumps->sum = parasde_row(jumps->rate, reactions + 1);
    jumps->gap = parasde_row(jumps->sum, reactions);
    jumps->gap_to = parasde_row(jumps->gap, gaps);
    jumps->room = parasde_row(jumps->gap_to, gaps);
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        jumps->time[lane] = lane < block->used && isfinite(block->state[lane]) ? begin : jumps->end;
    if (block->events) parasde_jump_events_open(jumps);
}

static void prepare(parasde_jumps *jumps, parasde_block *block) {
    const parasde_steps steps = parasde_block_steps(block, 1);
    prepare_span(jumps, block, parasde_time_after(&steps, 0), parasde_time_after(&steps, 1));
}

double parasde_jump_pace(parasde_block *block) {
    parasde_jumps jumps;
    prepare(&jumps, block);
    const double *total = add_rates(&jumps, jumps.time, UINT64_MAX);
    double most = 0;
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        if (jumps.time[lane] < jumps.end && isfinite(total[lane])) most = fmax(most, total[lane]);
    return most;
}

void parasde_prompt_reactions(parasde_block *block, double t, int which) {
    parasde_jumps jumps;
    parasde_prompts prompts;
    int64_t chosen[PARASDE_LANES];
    prepare_span(&jumps, block, t, INFINITY);
    parasde_choose_prompts(block, block->state, t, which,
                           &prompts); /* which sets the rates' signs too */
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        jumps.next[lane] = t;
        chosen[lane] =
            parasde_has_lane(prompts.lanes, lane) ? prompts.jump[lane] : block->network->reactions;
    }
    for (int first = 0; first < PARASDE_LANES; first += GROUP)
        fire_with_care(&jumps, first, chosen + first);
    if (block->between) note_extremes(&jumps, prompts.lanes);
    if (block->events) parasde_jump_events_settle(&jumps, prompts.lanes);
}

static void run_span(parasde_jumps *jumps) {
    if (jumps->block->vector.isa == PARASDE_PORTABLE)
        run_rounds(jumps);
    else
        run_rounds_wide(jumps);
}

static void run_step(parasde_jumps *jumps) {
    parasde_block *block = jumps->block;
    const parasde_steps steps = parasde_block_steps(block, 1);
    const double begin = parasde_time_after(&steps, 0), end = jumps->end;
    for (int which = 0; which < 2; which++) {
        const double due = parasde_prompt_time(block, which);
        if (!(begin <= due && due < end)) continue;
        jumps->end = due;
        run_span(jumps);
        parasde_prompt_reactions(block, due, which);
        prepare_span(jumps, block, due, end);
    }
    run_span(jumps);
}

static void advance_exactly(parasde_block *block) {
    const parasde_chain *chain = block->chain;
    const uint64_t offset =
        block->streams->step ? parasde_hash(0, (uint64_t)block->streams->step) >> 1 : 0;
    parasde_jumps jumps;
    prepare(&jumps, block);
    if (!running_lanes(&jumps)) return;
    if (!chain->generator->open(&block->streams->lanes, chain->streams, block->key + offset, 0)) {
        parasde_describe(&block->fault, "there is no memory for its random streams");
        for (int lane = 0; lane < PARASDE_LANES; lane++) give_up(&jumps, lane);
        return;
    }
    run_step(&jumps);
    if (chain->generator->close) chain->generator->close(&block->streams->lanes);
}

const parasde_scheme parasde_scheme_jump = {.traits = {"jump", .counts = true, .exact = true},
                                            .needs = needs,
                                            .advance_exactly = advance_exactly};
