#include "fine/step/pair.h"

#include <stdlib.h>
#include <string.h>

#include "fine/between/between.h"
#include "fine/passage.h"

enum { MOST_TOGETHER = 8 };

static size_t state_bytes(const parasde_block *block) {
    return (size_t)block->chain->system->variables * PARASDE_LANES * sizeof(double);
}

int parasde_blocks_together(const parasde_chain *chain) {
    return chain->scheme->traits.adapts &&
                   !parasde_acts_between(chain->scheme, chain->system->model)
               ? MOST_TOGETHER
               : 1;
}

static bool create_guide(parasde_pair *pair) {
    pair->guide_chain = *pair->block->chain;
    pair->guide_chain.scheme = parasde_scheme_named("adaptive");
    pair->guide = pair->block->walker ? pair->block : parasde_block_create(&pair->guide_chain);
    if (!pair->block->walker) return pair->guide != NULL;
    pair->stride = 4 * parasde_block_burst(pair->block);
    pair->crowd = aligned_alloc(64, 2 * (size_t)pair->most_blocks * state_bytes(pair->block));
    return pair->crowd != NULL;
}

bool parasde_pair_create(parasde_pair *pair, const parasde_chain *chain,
                         parasde_refinement refinement) {
    *pair = (parasde_pair){.block = parasde_block_create(chain), .refinement = refinement};
    if (!pair->block) return false;
    pair->stride = pair->block->stride;
    pair->most_blocks = parasde_blocks_together(chain);
    if (refinement.adapts && !create_guide(pair)) return false;
    const size_t rows = 2 * (size_t)pair->block->stride * (size_t)pair->block->needs.increments +
                        3 + (size_t)chain->system->wieners;
    const size_t size = state_bytes(pair->block) / sizeof(double);
    const size_t scratch = parasde_vector_room(&pair->block->vector) * PARASDE_LANES;
    const size_t bytes =
        (11 * size + scratch) * sizeof(double) + rows * PARASDE_LANES * sizeof(float);
    /* Most uses leave much of it alone, and calloc touches no fresh page. */
    pair->memory = calloc(bytes + 64, 1);
    if (!pair->memory) return false;
    pair->fine = (double *)(void *)(pair->memory + -(uintptr_t)pair->memory % 64);
    pair->start = pair->fine + size;
    pair->swing = pair->start + size;
    pair->room = pair->swing + size;
    pair->scratch = pair->room + 8 * size;
    pair->halved = (float *)(pair->scratch + scratch);
    return true;
}

void parasde_pair_destroy(parasde_pair *pair) {
    free(pair->memory);
    free(pair->crowd);
    if (pair->guide != pair->block) parasde_block_destroy(pair->guide);
    parasde_block_destroy(pair->block);
    *pair = (parasde_pair){0};
}

static double *crowd_row(const parasde_pair *pair, bool fine, int variable, int block) {
    const size_t row =
        (fine ? (size_t)pair->block->chain->system->variables : 0) + (size_t)variable;
    return parasde_row(pair->crowd, row * (size_t)pair->most_blocks + (size_t)block);
}

void parasde_pair_load(parasde_pair *pair, const parasde_ensemble *sample, size_t first, int blocks,
                       int used) {
    parasde_block *block = pair->block;
    block->used = used;
    pair->blocks = blocks;
    pair->broke = false;
    for (int b = 0; b < blocks; b++, first += PARASDE_LANES) {
        for (int v = 0; v < sample->variables; v++)
            for (int lane = 0; lane < PARASDE_LANES; lane++)
                block->state[v * PARASDE_LANES + lane] =
                    parasde_ensemble_row(sample, v)[(first + (size_t)lane) % sample->count];
        parasde_block_begin(block, block->state);
        for (int i = 0; pair->crowd && i < 2 * sample->variables; i++)
            memcpy(crowd_row(pair, i % 2, i / 2, b), parasde_row(block->state, (size_t)i / 2),
                   PARASDE_LANES * sizeof(double));
    }
    memcpy(pair->fine, block->state, state_bytes(block));
    parasde_pair_mark(pair);
    parasde_pair_forget_swing(pair);
}

void parasde_pair_show(parasde_pair *pair, int block) {
    if (!pair->crowd) return;
    for (int i = 0; i < 2 * pair->block->chain->system->variables; i++)
        memcpy(parasde_row(i % 2 ? pair->fine : pair->block->state, (size_t)i / 2),
               crowd_row(pair, i % 2, i / 2, block), PARASDE_LANES * sizeof(double));
    parasde_pair_forget_swing(pair);
}

void parasde_pair_forget_swing(parasde_pair *pair) {
    for (int i = 0; i < 2 * pair->block->chain->system->variables; i++)
        pair->swing[i] = pair->fine[i / 2 * PARASDE_LANES];
}

void parasde_pair_note_swing(parasde_pair *pair) {
    for (int v = 0; v < pair->block->chain->system->variables; v++) {
        const double value = pair->fine[v * PARASDE_LANES];
        double *swing = pair->swing + 2 * v;
        swing[0] = value < swing[0] ? value : swing[0];
        swing[1] = value > swing[1] ? value : swing[1];
    }
}

void parasde_pair_mark(parasde_pair *pair) {
    memcpy(pair->start, pair->block->state, state_bytes(pair->block));
}

void parasde_pair_rewind(parasde_pair *pair) {
    memcpy(pair->block->state, pair->start, state_bytes(pair->block));
    memcpy(pair->fine, pair->start, state_bytes(pair->block));
}

/* The fine members' events come between their own steps. A scheme merges two sets of its increments
 * that lie side by side, so the first step's bridges make way for a moment. */
static void advance_with_events(parasde_pair *pair, const parasde_vector_system *vector,
                                int count) {
    parasde_block *block = pair->block;
    const int rows = block->needs.increments - block->needs.bridges;
    const size_t size = (size_t)block->needs.increments * PARASDE_LANES,
                 own = (size_t)rows * PARASDE_LANES;
    parasde_steps steps = parasde_block_steps(block, 2 * count);
    steps.first *= 2;
    steps.dt /= 2;
    steps.halved = 1;
    steps.increment = pair->halved;
    steps.state = pair->fine;
    parasde_pass(block, vector, &steps);
    for (size_t step = 0; step < (size_t)count; step++) {
        float *const halved = pair->halved + 2 * step * size, *const whole =
                                                                  block->increment + step * size;
        for (size_t i = own; i < size; i++)
            whole[i] = (halved[i] + halved[size + i]) * (float)M_SQRT1_2;
        memmove(halved + own, halved + size, own * sizeof *halved);
        parasde_scheme_merge(block->scheme, vector, rows, halved, whole);
    }
    steps = parasde_block_steps(block, count);
    steps.increment = block->increment;
    block->halvings = 1;
    parasde_pass(block, vector, &steps);
    block->halvings = 0;
    block->clock += count;
}

/* Sets `halved` to the Wiener processes' normals over each of the block's next steps. */
static void add_up_increments(parasde_pair *pair, int count) {
    const parasde_block *block = pair->block;
    const int wieners = block->chain->system->wieners;
    const int groups = wieners ? (block->needs.increments - block->needs.bridges) / wieners : 0;
    const size_t size = (size_t)wieners * PARASDE_LANES;
    memset(pair->halved, 0, (size_t)count * size * sizeof *pair->halved);
    for (int group = 0; group < groups; group++) {
        const float weight = sqrtf(
            block->scheme->share ? (float)block->scheme->share(&block->vector, group) : group == 0);
        for (size_t step = 0; step < (size_t)count; step++) {
            const float *increment = block->increment +
                                     step * (size_t)block->needs.increments * PARASDE_LANES +
                                     (size_t)group * size;
            for (size_t i = 0; i < size; i++)
                pair->halved[step * size + i] += weight * increment[i];
        }
    }
}

static void advance_guided(parasde_pair *pair, int count) {
    parasde_block *block = pair->block;
    parasde_walk walk = parasde_block_walk(block);
    parasde_walk_outcome outcome = {.broken = SIZE_MAX};
    walk.end = count;
    block->halvings = pair->refinement.halvings;
    walk.coupled = true;
    walk.keep_going = false;
    if (block->walker) {
        walk.state = crowd_row(pair, false, 0, 0);
        walk.stride = (size_t)pair->most_blocks * PARASDE_LANES;
        walk.count = (size_t)pair->blocks * (size_t)block->used;
        outcome = parasde_block_lead(block, walk, count);
        pair->tries += (double)outcome.tries;
        pair->broke |= outcome.broken != SIZE_MAX;
        outcome.broken = SIZE_MAX;
    } else {
        parasde_block_end_draw(block);
        parasde_block_draw(block, count * block->needs.increments, block->increment);
        add_up_increments(pair, count);
        parasde_block_take(block, count, block->increment);
        walk.whole = pair->halved;
    }
    walk.state = pair->crowd ? crowd_row(pair, true, 0, 0) : pair->fine;
    walk.halvings = pair->refinement.halvings;
    walk.courant /= 1 << walk.halvings;
    block->halvings = 0;
    pair->guide->key = block->key;
    pair->guide->used = block->used;
    parasde_pass_walking(pair->guide, &walk, &outcome);
    pair->broke |= outcome.broken != SIZE_MAX;
}

void parasde_pair_advance(parasde_pair *pair, int count, bool noisy) {
    if (pair->guide) {
        advance_guided(pair, count);
        return;
    }
    parasde_block *block = pair->block;
    const int rows = block->needs.increments;
    const size_t size = (size_t)rows * PARASDE_LANES;
    parasde_vector_system vector = block->vector;
    vector.quiet = !noisy;
    parasde_block_end_draw(block);
    if (noisy)
        parasde_block_draw(block, 2 * count * rows, pair->halved);
    else
        memset(pair->halved, 0, 2 * (size_t)count * size * sizeof *pair->halved);
    if (parasde_block_passes(block)) {
        advance_with_events(pair, &vector, count);
        return;
    }
    for (size_t step = 0; step < (size_t)count; step++)
        parasde_scheme_merge(block->scheme, &vector, rows, pair->halved + 2 * step * size,
                             block->increment + step * size);
    parasde_steps steps = parasde_block_steps(block, count);
    steps.increment = block->increment;
    block->scheme->advance(&vector, &steps);
    steps.increment = pair->halved;
    steps.state = pair->fine;
    parasde_scheme_advance_halved(block->scheme, &vector, &steps);
    block->clock += count;
}
