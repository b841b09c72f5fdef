/* Private to the kernels: what a workspace holds. Nothing in it lasts from one call to the next. */
#ifndef PARASDE_KERNELS_SCRATCH_H
#define PARASDE_KERNELS_SCRATCH_H

#include <stdint.h>

#include "kernels/workspace.h"

enum {
    PARASDE_SCRATCH_ROWS = 24,
    PARASDE_PARTICLE_ROWS = 2,
    /* Fewer particles than this do not repay waking a thread. */
    PARASDE_PARTICLES_A_THREAD = 8192,
};

struct parasde_workspace {
    int threads;
    size_t row;         /* at least cells + 2 */
    size_t particles;   /* the length of a row of `indices` */
    size_t thread_size; /* words for each thread in `partial` */

    /* For the iterator or matching that is running. */
    void *rows;        /* [PARASDE_SCRATCH_ROWS][row], 8 bytes each */
    uint32_t *indices; /* [PARASDE_PARTICLE_ROWS][particles] */

    /* For the code that calls it. */
    double *shapes;    /* [3][row] */
    double *state;     /* [well][cell] */
    uint64_t *tally;   /* of that state */
    uint32_t *members; /* [particles] */

    uint64_t *partial; /* [threads][thread_size], for restriction and moments */
};

/* Room for cells + 2 numbers of any type. Rows are adjacent, so a longer array may take several. */
static inline void *parasde_scratch_row(const parasde_workspace *work, int row) {
    return (char *)work->rows + (size_t)row * work->row * sizeof(double);
}

static inline uint32_t *parasde_particle_row(const parasde_workspace *work, int row) {
    return work->indices + (size_t)row * work->particles;
}

static inline uint64_t *parasde_thread_words(const parasde_workspace *work, int thread) {
    return work->partial + (size_t)thread * work->thread_size;
}

static inline int parasde_threads_for(const parasde_workspace *work, size_t particles) {
    const size_t useful = particles / PARASDE_PARTICLES_A_THREAD;
    if (useful >= (size_t)work->threads) return work->threads;
    return useful > 1 ? (int)useful : 1;
}

/* Where a part starts when `count` items are split evenly. */
static inline size_t parasde_part_start(size_t count, int part, int parts) {
    return count * (size_t)part / (size_t)parts;
}

#endif
