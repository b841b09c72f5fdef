/* A block of coupled pairs. The members of a pair follow one Brownian path: the coarse one with the
 * steps that are to be judged, and the fine one with shorter steps. */
#ifndef PARASDE_FINE_STEP_PAIR_H
#define PARASDE_FINE_STEP_PAIR_H

#include "fine/block.h"

/* How the fine members move. */
typedef struct {
    bool adapts;  /* with the adaptive scheme, whatever the coarse ones'; or else with the same */
    int halvings; /* of the step; 1 unless they adapt */
} parasde_refinement;

typedef struct {
    parasde_block *block; /* has the coarse members */
    char *memory;         /* of the arrays that follow */
    double *fine, *start; /* [variable][lane] */
    double *swing;        /* [variable][least, most] of the first fine member, as noted */
    double *room;         /* for eight arrays like `fine` */
    double *scratch;      /* for parasde_vector_evaluate */
    float *halved;        /* the fine members' increments */
    int stride;           /* the most steps at a time */

    parasde_refinement refinement;
    parasde_chain guide_chain;
    parasde_block *guide; /* that leads the fine members if they adapt; it may be `block` */

    /* Coarse members that adapt come in several blocks, which share the lanes. The block and `fine`
     * then show one of them at a time. */
    int most_blocks, blocks;
    double *crowd; /* [coarse, fine][variable][particle]; NULL with one block at most */
    double tries;  /* of those members so far */
    bool broke;    /* one that adapts has become non-finite since they were loaded */
} parasde_pair;

int parasde_blocks_together(const parasde_chain *chain);

/* False when out of memory. Destroy it either way, and do not move it. */
bool parasde_pair_create(parasde_pair *pair, const parasde_chain *chain,
                         parasde_refinement refinement);
void parasde_pair_destroy(parasde_pair *pair);

/* Starts both members from the sample's particles, round and round from `first` on. Each of the
 * blocks has `used` pairs. */
void parasde_pair_load(parasde_pair *pair, const parasde_ensemble *sample, size_t first, int blocks,
                       int used);
void parasde_pair_show(parasde_pair *pair, int block);

/* Keeps the block's state as `start`; and sets both to that. */
void parasde_pair_mark(parasde_pair *pair);
void parasde_pair_rewind(parasde_pair *pair);

/* Start the swing afresh from where the first fine member is; and widen it to there. */
void parasde_pair_forget_swing(parasde_pair *pair);
void parasde_pair_note_swing(parasde_pair *pair);

/* Takes up to a stride of the block's steps, from its clock on. Without `noisy` they follow the
 * drift alone, which needs a pair that does not adapt. */
void parasde_pair_advance(parasde_pair *pair, int count, bool noisy);

#endif
