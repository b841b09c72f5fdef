/* Iterators: the parareal correction "coarse + fine - old coarse" for probability distributions. */
#ifndef PARASDE_KERNELS_ITERATOR_H
#define PARASDE_KERNELS_ITERATOR_H

#include "kernels/workspace.h"

typedef struct {
    const char *name;
    /* All four histograms have unit mass, and `result` overlaps none of the others. */
    void (*correct)(int cells, const double *coarse, const double *fine, const double *old_coarse,
                    double *result, parasde_workspace *work);
} parasde_iterator;

/* Ends with a NULL name. The first is the default. */
extern const parasde_iterator parasde_iterators[];

/* Corrects a macroscopic state [well][cell]: the wells' masses additively, and each well's
 * normalised histogram by the iterator. Where the coarse states agree, the result is `fine`, bit
 * for bit. */
void parasde_correct(const parasde_iterator *iterator, int cells, int wells, const double *coarse,
                     const double *fine, const double *old_coarse, double *result,
                     parasde_workspace *work);

#endif
