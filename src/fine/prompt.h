/* The part of a jump's rate that a chain leaves out, and the firings that stand for it. */
#ifndef PARASDE_FINE_PROMPT_H
#define PARASDE_FINE_PROMPT_H

#include <parasde/draws.h>

#include "fine/block.h"

/* All of it below half the rate `slow`, and none from that rate on. It is continuous, so that what
 * is left can be thinned. */
static inline double parasde_slow_part(double rate, double slow) {
    return copysign(parasde_max(0, parasde_min(fabs(rate), slow - fabs(rate))), rate);
}

/* Of a jump with a leading draw, the share 2^-k is prompted: the firings whose first uniform is
 * below that. */
static inline int parasde_tail_level(double rate, double tails) {
    const int k = (int)(parasde_math_bits(fabs(rate) / tails) >> 52) - 1022;
    return k < 0 ? 0 : k < PARASDE_DEEPEST_TAIL ? k : PARASDE_DEEPEST_TAIL;
}

static inline double parasde_prompted_part(double rate, parasde_prompted prompted, bool has_size) {
    return has_size ? rate / (double)(UINT64_C(1) << parasde_tail_level(rate, prompted.tails))
                    : parasde_slow_part(rate, prompted.slow);
}

/* NULL if it has none. */
static inline parasde_block_prompts *parasde_prompts_of(const parasde_block *block) {
    const parasde_prompt_order *order = block->order;
    return order && block->first >= order->first
               ? order->blocks + (block->first - order->first) / PARASDE_LANES
               : NULL;
}

/* Of its first or second prompt; or infinity. */
static inline double parasde_prompt_time(const parasde_block *block, int which) {
    return parasde_prompts_of(block) ? parasde_prompts_of(block)->time[which] : INFINITY;
}

/* A firing for each of some lanes. */
typedef struct {
    parasde_lane_set lanes;
    int jump[PARASDE_LANES];
    double rate[PARASDE_LANES]; /* with its sign */
    double seed[PARASDE_LANES]; /* for its draws */
} parasde_prompts;

/* For a state like the block's, with the rates at the time t. Tells the order what they stand for.
 */
void parasde_choose_prompts(parasde_block *block, const double *state, double t, int which,
                            parasde_prompts *prompts);

/* Each chooses and fires them at the time t, and acts on the conditions. The first is for jumps
 * beside a drift, and the second for the exact scheme. */
void parasde_prompt_channels(parasde_block *block, double t);
void parasde_prompt_reactions(parasde_block *block, double t, int which);

#endif
