/* PARASDE_LANES particles with their streams, carried through many steps in the first-level cache.
 *
 * A particle's increments form one sequence, two normals or four discrete ones for each draw. A
 * scheme that takes r rows of them in a step uses the numbers from m * r on in step m. */
#ifndef PARASDE_FINE_BLOCK_H
#define PARASDE_FINE_BLOCK_H

#include "fine/scheme.h"
#include "fine/schemes/adaptive/walk.h"
#include "models/events.h"

/* A block's streams, which may stay open while other blocks run. */
typedef struct {
    parasde_lanes lanes;
    _Alignas(64) float spare[3 * PARASDE_LANES]; /* the last draw's rows that no step has taken */
    int spare_rows;
    int64_t step; /* that they have come to */
    bool open;
} parasde_block_streams;

typedef struct parasde_block {
    parasde_block_streams own_streams, *streams;
    const parasde_chain *chain;
    const parasde_scheme *scheme;
    parasde_vector_system vector;
    parasde_scheme_needs needs;
    int used;      /* lanes that hold a particle; the others repeat the first */
    int stride;    /* steps whose increments are made at once; it takes whole draws */
    double *state; /* [variable][lane] */
    double *room;
    float *increment; /* [step][row][lane] */

    /* Each is NULL unless the scheme or the model needs it. */
    parasde_network *network;
    parasde_event_room *events;
    struct parasde_between *between;
    parasde_walker *walker;
    double *before; /* the state before a step */
    double *pushed; /* by that step's reflections; 0 between steps */
    const parasde_prompt_order *order;
    size_t first; /* of its particles in their ensemble */
    parasde_announcer announcer;
    parasde_error fault; /* why an event, a jump or a walk last made a particle non-finite */
    int64_t rounds;      /* of exact jumps, or a walk's tries, since it was made */

    /* A run that is coupled to one with 2^n times as many steps sets n here, to get its jumps. */
    int halvings;
    /* While a walk goes through parasde_pass. */
    const parasde_walk *walk;
    parasde_walk_outcome *outcome;
    bool shares_fields; /* or else its mean fields are those of its own particles */

    /* Where it is in time. */
    uint64_t key;
    const parasde_stretch *stretch; /* NULL without a mesh */
    int64_t left;                   /* steps of the stretch */
    double dt, clock;               /* the time is their product */
} parasde_block;

/* NULL when out of memory. It can take steps only if the scheme meets no obstacle. */
parasde_block *parasde_block_create(const parasde_chain *chain);
void parasde_block_destroy(parasde_block *block);

/* Copies the particles from `first` on, as many as there are and fit, and copies them back. */
void parasde_block_load(parasde_block *block, const parasde_ensemble *ensemble, size_t first);
void parasde_block_store(const parasde_block *block, parasde_ensemble *ensemble, size_t first);

/* Opens the streams key, key + 1, ... at a step. The steps to come are the chain's dt, from time 0.
 * False when out of memory. */
bool parasde_block_open(parasde_block *block, uint64_t key, int64_t step);
void parasde_block_close(parasde_block *block);

/* Likewise with streams other than its own. If those are open, it goes on with them. */
bool parasde_block_open_with(parasde_block *block, parasde_block_streams *streams, uint64_t key,
                             int64_t step);
void parasde_block_streams_close(parasde_block_streams *streams, const parasde_chain *chain);

/* Sets the time to a step of a slice. Without a mesh, every slice has `slice_steps`. */
void parasde_block_seek(parasde_block *block, int slice, int64_t slice_steps, int64_t step);

/* Fills that many rows of increments, and may overwrite three more. */
void parasde_block_draw(parasde_block *block, int rows, float *increment);

/* Lets the next increments begin with a new draw. */
static inline void parasde_block_end_draw(parasde_block *block) {
    block->streams->spare_rows = 0;
}

/* Takes steps with the given increments, and returns the number of reflections. */
uint64_t parasde_block_take(parasde_block *block, int count, const float *increment);

/* The next `count` steps as a scheme wants them, but for the increments. */
parasde_steps parasde_block_steps(const parasde_block *block, int count);

/* Each draws and takes steps: as they are, with common noise, and with the first variable held. The
 * first two return the number of reflections. */
uint64_t parasde_block_advance(parasde_block *block, int64_t steps);
uint64_t parasde_block_advance_alike(parasde_block *block, parasde_common_noise common,
                                     int64_t steps);
void parasde_block_advance_frozen(parasde_block *block, int64_t steps);

/* With a scheme that adapts. The first gives a walk for the block's own particles. The second takes
 * any walk's particles through the block's next steps. */
parasde_walk parasde_block_walk(const parasde_block *block);
parasde_walk_outcome parasde_block_lead(parasde_block *block, parasde_walk walk, int64_t steps);

/* A multiple of `stride` steps that takes about a millisecond or less, unless the model is large.
 */
int parasde_block_burst(const parasde_block *block);

/* The first variable that starts at a fraction of a molecule, and with few enough for that to
 * matter; or -1. */
int parasde_fractional_start(const parasde_network *network, const parasde_ensemble *sample);

/* Clips the values of a state like the block's that have passed a truncating bound. */
void parasde_block_end_slice(const parasde_block *block, double *state);

/* The first used lane with a non-finite value, or -1. */
int parasde_block_broken_lane(const parasde_block *block);

bool parasde_block_is_finite(const parasde_block *block, int lane);

/* Copies one lane's variables to z. */
void parasde_block_particle(const parasde_block *block, int lane, double *z);

#endif
