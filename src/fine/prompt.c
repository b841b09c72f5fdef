#include "fine/prompt.h"

#include <parasde/channels.h>
#include <stdlib.h>

#include "base/hash.h"
#include "fine/between/between.h"
#include "fine/propagator.h"
#include "random/seeds.h"

int parasde_jump_count(const parasde_chain *chain) {
    const parasde_model *model = chain->system->model;
    const parasde_channels *channels = parasde_model_channels(model);
    if (parasde_traits_of(chain->scheme)->counts) return parasde_model_reactions(model)->count;
    return channels ? channels->count : 0;
}

bool parasde_jump_has_size(const parasde_chain *chain, int jump) {
    return !parasde_traits_of(chain->scheme)->counts &&
           parasde_model_channels(chain->system->model)->channels[jump].has_leading_draw;
}

const char *parasde_jump_name(const parasde_chain *chain, int jump) {
    const parasde_model *model = chain->system->model;
    return parasde_traits_of(chain->scheme)->counts
               ? parasde_model_reactions(model)->names[jump]
               : parasde_model_channels(model)->channels[jump].name;
}

static const double *rates_in(const parasde_block *block, const double *state, double t) {
    const parasde_system *system = block->chain->system;
    double *const rate = block->network ? block->room : block->between->rate;
    _Alignas(64) double time[PARASDE_LANES];

    for (int lane = 0; lane < PARASDE_LANES; lane++) time[lane] = t;
    parasde_lane_function *const *rates = block->network
                                              ? block->network->table->propensities
                                              : parasde_model_channels(system->model)->rates;
    rates[rates[block->vector.isa] ? block->vector.isa : PARASDE_PORTABLE](system->constant, time,
                                                                           state, rate);
    const parasde_lane_set moving = parasde_moving_lanes(block, state);
    for (int jump = 0, count = parasde_jump_count(block->chain); jump < count; jump++)
        for (int lane = 0; lane < PARASDE_LANES; lane++)
            if (!parasde_has_lane(moving, lane) ||
                !(block->network || parasde_system_jumps(system, jump)))
                rate[jump * PARASDE_LANES + lane] = 0;
    return rate;
}

const double *parasde_jump_rates(parasde_fine *fine, const parasde_ensemble *ensemble, size_t first,
                                 double t) {
    parasde_block_load(fine->block[0], ensemble, first);
    return rates_in(fine->block[0], fine->block[0]->state, t);
}

/* Each jump that has a part to prompt is equally likely. Returns how many have. */
static int choose(const parasde_chain *chain, const double *rate, uint64_t word, int *chosen,
                  double *sum) {
    int found = 0;
    *sum = 0;
    for (int jump = 0, count = parasde_jump_count(chain); jump < count; jump++) {
        const double part = fabs(parasde_prompted_part(rate[jump * PARASDE_LANES], chain->prompted,
                                                       parasde_jump_has_size(chain, jump)));
        if (!(part > 0)) continue;
        *sum += part;
        if (++found * parasde_word_uniform(parasde_hash(word, (uint64_t)jump)) < 1) *chosen = jump;
    }
    return found;
}

/* The tail is cut into halves, of which the n-th from 0 on is taken with the chance 1 / ((n + 1) (n
 * + 2)). Returns its true share over that. */
static double choose_in_tail(int level, uint64_t word, double *seed) {
    const double n = fmin(floor(1 / parasde_word_uniform(word)) - 1, PARASDE_DEEPEST_TAIL - level);
    *seed -= PARASDE_TAIL_SEED + level + n;
    return level + n < PARASDE_DEEPEST_TAIL ? ldexp((n + 1) * (n + 2), -1 - (int)n)
                                            : ldexp(n + 1, -(int)n);
}

void parasde_choose_prompts(parasde_block *block, const double *state, double t, int which,
                            parasde_prompts *prompts) {
    const parasde_chain *chain = block->chain;
    const double *rates = rates_in(block, state, t);
    parasde_block_prompts *own = parasde_prompts_of(block);
    *prompts = (parasde_prompts){0};
    if (!own) return;
    double *const stands_for = own->rate[which], sum;
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        const uint64_t word =
            parasde_hash(block->order->seed, 2 * (block->first + (size_t)lane) + (size_t)which);
        stands_for[lane] = choose(chain, rates + lane, word, prompts->jump + lane, &sum);
        if (which == 0) own->left_out[lane] = sum;
        if (stands_for[lane] == 0) continue;
        const bool has_size = parasde_jump_has_size(chain, prompts->jump[lane]);
        const double rate = prompts->rate[lane] = rates[prompts->jump[lane] * PARASDE_LANES + lane];
        prompts->lanes |= UINT64_C(1) << lane;
        prompts->seed[lane] = parasde_word_seed(parasde_hash(word, UINT64_MAX));
        stands_for[lane] *= fabs(parasde_prompted_part(rate, chain->prompted, has_size));
        if (has_size)
            stands_for[lane] *=
                choose_in_tail(parasde_tail_level(rate, chain->prompted.tails),
                               parasde_hash(word, UINT64_MAX - 1), prompts->seed + lane);
    }
}

void parasde_fine_prompt(parasde_fine *fine, const parasde_prompt_order *order) {
    for (int thread = 0; thread < fine->threads; thread++) fine->block[thread]->order = order;
}

void parasde_prompt_now(parasde_fine *fine, parasde_ensemble *ensemble,
                        const parasde_prompt_order *order) {
    parasde_block *block = fine->block[0];
    block->order = order;
    parasde_block_load(block, ensemble, order->first);
    if (block->network)
        parasde_prompt_reactions(block, order->blocks->time[0], 0);
    else
        parasde_prompt_channels(block, order->blocks->time[0]);
    parasde_block_store(block, ensemble, order->first);
    block->order = NULL;
}
