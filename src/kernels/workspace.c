#include "kernels/workspace.h"

#include <stdlib.h>

#include "kernels/exact_sum.h"
#include "kernels/restrict.h"
#include "kernels/scratch.h"

/* Keeps two threads' words off one pair of cache lines. */
enum { PADDING_WORDS = 16 };

static size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

parasde_workspace *parasde_workspace_create(size_t particles, int variables, int cells, int wells,
                                            int threads) {
    parasde_workspace *work = calloc(1, sizeof *work);
    if (!work) return NULL;
    const size_t tally_size = parasde_tally_size(cells, wells);
    const size_t sums_size = ((size_t)variables + 1) * PARASDE_SUM_WORDS;
    work->threads = threads > 1 ? threads : 1;
    work->row = (size_t)cells + 2;
    work->particles = larger(particles, 1);
    work->thread_size = larger(tally_size, sums_size) + PADDING_WORDS;

    work->rows = malloc(PARASDE_SCRATCH_ROWS * work->row * sizeof(double));
    work->indices = malloc(PARASDE_PARTICLE_ROWS * work->particles * sizeof *work->indices);
    work->shapes = malloc(3 * work->row * sizeof *work->shapes);
    work->state = malloc(tally_size * sizeof *work->state);
    work->tally = malloc(tally_size * sizeof *work->tally);
    work->members = malloc(work->particles * sizeof *work->members);
    work->partial = malloc((size_t)work->threads * work->thread_size * sizeof *work->partial);
    if (work->rows && work->indices && work->shapes && work->state && work->tally &&
        work->members && work->partial)
        return work;
    parasde_workspace_destroy(work);
    return NULL;
}

void parasde_workspace_destroy(parasde_workspace *work) {
    if (!work) return;
    free(work->rows);
    free(work->indices);
    free(work->shapes);
    free(work->state);
    free(work->tally);
    free(work->members);
    free(work->partial);
    free(work);
}
