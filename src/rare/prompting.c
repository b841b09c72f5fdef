#include "rare/prompting.h"

#include <parasde/math.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "observe/quantities.h"
#include "random/seeds.h"

/* Firings in a lag, below which a jump is prompted; and the most that all may add up to, so that no
 * copy takes more than its parent has. */
static const double SLOW = 3e-4, ALL_SLOW = 0.005, ALL_TAILS = 0.01;

/* Of the blocks of copies, those that fire twice. */
static const double TWICE = 0.2;

enum { RESERVED_ONE_IN = 16, TIMES = 16 };

bool parasde_mean_rates(const parasde_chain *chain, const parasde_ensemble *samples,
                        double duration, double *mean, double *heaviest) {
    const size_t jumps = (size_t)parasde_jump_count(chain);
    parasde_fine *fine = parasde_fine_create(chain, 1);
    size_t top = 0, held = 0;
    for (size_t p = 0; p < samples->count; p++) {
        held += samples->weight[p] > 0;
        if (samples->weight[p] > samples->weight[top]) top = p;
    }
    for (size_t jump = 0; jump < jumps; jump++) mean[jump] = heaviest[jump] = 0;
    for (size_t first = 0; fine && first < samples->count; first += PARASDE_LANES)
        for (int k = 0; k < TIMES; k++) {
            const double *rate =
                parasde_jump_rates(fine, samples, first, duration * (k + 0.5) / TIMES);
            for (size_t i = 0; i < jumps * PARASDE_LANES; i++) {
                const size_t p = first + i % PARASDE_LANES;
                if (p >= samples->count || !(samples->weight[p] > 0)) continue;
                mean[i / PARASDE_LANES] += fabs(rate[i]) / (double)(TIMES * held);
                if (p == top) heaviest[i / PARASDE_LANES] += fabs(rate[i]) / TIMES;
            }
        }
    parasde_fine_destroy(fine);
    return fine != NULL;
}

static bool find_variable(parasde_prompting *prompting, parasde_chain chain,
                          const parasde_ensemble *samples, double t) {
    const int variables = parasde_shown_variables(chain.system->model);
    parasde_ensemble fired = {0};
    chain.prompted = prompting->rates;
    parasde_fine *fine = parasde_fine_create(&chain, 1);
    size_t *changes = calloc((size_t)variables, sizeof *changes), firings = 0;
    const bool room =
        fine && changes && parasde_ensemble_create(&fired, samples->count, samples->variables);
    if (room) parasde_ensemble_copy(&fired, samples);
    parasde_block_prompts prompts = {.time = {t, INFINITY}};
    for (size_t p = 0; room && p < samples->count; p++) {
        if (p % PARASDE_LANES == 0)
            parasde_prompt_now(fine, &fired, &(parasde_prompt_order){p, &prompts, 0});
        if (!(samples->weight[p] > 0 && prompts.rate[0][p % PARASDE_LANES] > 0)) continue;
        firings++;
        for (int v = 0; v < variables; v++) {
            changes[v] += parasde_ensemble_row(&fired, v)[p] != parasde_ensemble_row(samples, v)[p];
            if (changes[v] > changes[prompting->variable]) prompting->variable = v;
        }
    }
    prompting->changes_always = room && changes[prompting->variable] == firings;
    parasde_ensemble_destroy(&fired);
    parasde_fine_destroy(fine);
    free(changes);
    return room;
}

bool parasde_plan_prompting(parasde_prompting *prompting, const parasde_chain *chain,
                            const parasde_ensemble *samples, double duration, double lag) {
    const parasde_scheme_traits *traits = parasde_traits_of(chain->scheme);
    const size_t jumps = (size_t)parasde_jump_count(chain);
    *prompting = (parasde_prompting){0};
    if (!jumps || traits->counts != traits->exact) return true;
    double sized = 0;
    for (size_t jump = 0; jump < jumps; jump++) sized += parasde_jump_has_size(chain, (int)jump);
    const parasde_prompted rates = {fmin(SLOW, ALL_SLOW / (double)jumps) / lag,
                                    ALL_TAILS / fmax(1, sized) / lag};
    double *const rate = calloc(2 * jumps, sizeof *rate);
    const bool room = rate && parasde_mean_rates(chain, samples, duration, rate, rate + jumps);
    for (size_t i = 0; room && i < 2 * jumps; i++)
        prompting->for_slow |= rate[i] > 0 && rate[i] < rates.slow / 2;
    if (prompting->for_slow || sized > 0) prompting->rates = rates;
    free(rate);
    return room &&
           (!prompting->for_slow || find_variable(prompting, *chain, samples, duration / 2));
}

bool parasde_reserve_prompts(parasde_family *family, const parasde_chain *chain) {
    if (chain->prompted.slow == 0) return true;
    const size_t blocks = family->ensemble.count / PARASDE_LANES;
    family->reserved = (blocks + RESERVED_ONE_IN - 1) / RESERVED_ONE_IN * PARASDE_LANES;
    family->order = (parasde_prompt_order){
        .first = family->ensemble.count - family->reserved,
        .blocks = malloc(family->reserved / PARASDE_LANES * sizeof(parasde_block_prompts))};
    family->original = malloc(family->reserved * sizeof *family->original);
    family->share = malloc(family->reserved * sizeof *family->share);
    return family->order.blocks && family->original && family->share;
}

static parasde_block_prompts draw_times(double now, double lag, uint64_t word) {
    const double a = now + lag * parasde_word_uniform(parasde_hash(word, 0)),
                 b = parasde_word_uniform(word) < TWICE
                         ? now + lag * parasde_word_uniform(parasde_hash(word, 1))
                         : INFINITY;
    return (parasde_block_prompts){.time = {fmin(a, b), fmax(a, b)}};
}

/* Poisson's chance of such firings, over that of the copy's having been given them. */
static double chance_of(const parasde_block_prompts *prompts, size_t lane, double lag) {
    const double first = prompts->rate[0][lane] * lag;
    return isinf(prompts->time[1])
               ? first * parasde_exp(-prompts->left_out[lane] * lag) / (1 - TWICE)
               : first * prompts->rate[1][lane] * lag / 2 / TWICE;
}

/* One particle in so many is copied. */
static double copied_one_in(const parasde_family *family) {
    return (double)family->order.first / (double)family->reserved;
}

void parasde_order_prompts(parasde_family *family, const parasde_course *course, int pause,
                           uint64_t seed) {
    if (!family->reserved) return;
    parasde_ensemble *ensemble = &family->ensemble;
    parasde_prompt_order *order = &family->order;
    const double now = parasde_pause_time(course, pause),
                 lag = pause + 1 < course->count ? parasde_pause_time(course, pause + 1) - now : 0;
    order->seed = parasde_hash(seed, UINT64_MAX - 1);
    const double offset = parasde_word_uniform(order->seed);
    for (size_t copy = 0, p = order->first; copy < family->reserved; copy++, p++) {
        const size_t from = family->original[copy] =
            (size_t)fmin(((double)copy + offset) * copied_one_in(family), (double)order->first - 1);
        if (copy % PARASDE_LANES == 0)
            order->blocks[copy / PARASDE_LANES] =
                draw_times(now, lag, parasde_hash(order->seed, copy));
        ensemble->weight[p] = 0;
        family->parent[p] = family->parent[from];
        family->well[p] = family->well[from];
        for (int v = 0; v < ensemble->variables; v++)
            if (v != family->seed_row)
                parasde_ensemble_row(ensemble, v)[p] = parasde_ensemble_row(ensemble, v)[from];
    }
}

void parasde_weigh_prompts(parasde_family *family, const parasde_course *course, int pause) {
    double *const weight = family->ensemble.weight;
    for (size_t copy = 0; pause >= 0 && copy < family->reserved; copy++) {
        const double lag =
            parasde_pause_time(course, pause) - parasde_pause_time(course, pause - 1);
        const double share = family->share[copy] = fmin(
            1, chance_of(family->order.blocks + copy / PARASDE_LANES, copy % PARASDE_LANES, lag) *
                   copied_one_in(family));
        weight[family->order.first + copy] = share * weight[family->original[copy]];
        weight[family->original[copy]] *= 1 - share;
    }
}
