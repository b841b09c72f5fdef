#include "kernels/iterator.h"

#include <string.h>

#include "kernels/cells.h"
#include "kernels/iterators/iterators.h"
#include "kernels/scratch.h"

const parasde_iterator parasde_iterators[] = {
    {"quantile", parasde_correct_quantile},
    {"additive", parasde_correct_additive},
    {"multiplicative", parasde_correct_multiplicative},
    {"rotation", parasde_correct_rotation},
    {NULL, NULL},
};

void parasde_finish_correction(int cells, const double *fine, double *result) {
    if (parasde_histogram_normalise(result, (size_t)cells) > 0) return;
    memcpy(result, fine, (size_t)cells * sizeof *result);
}

/* Sets one well's histogram and returns its mass, which is yet to be normalised over the wells. */
static double correct_well(const parasde_iterator *iterator, int cells, const double *coarse,
                           const double *fine, const double *old_coarse, double *result,
                           parasde_workspace *work) {
    const size_t bytes = (size_t)cells * sizeof *result;
    double *coarse_shape = work->shapes;
    double *fine_shape = coarse_shape + work->row;
    double *old_shape = fine_shape + work->row;
    const double coarse_mass = parasde_histogram_shape(coarse, cells, coarse_shape);
    const double fine_mass = parasde_histogram_shape(fine, cells, fine_shape);
    const double old_mass = parasde_histogram_shape(old_coarse, cells, old_shape);
    const double mass = fine_mass + (coarse_mass - old_mass);
    if (mass <= 0) {
        memset(result, 0, bytes);
        return 0;
    }
    if (fine_mass == 0)
        memcpy(result, coarse_shape, bytes);
    else if (coarse_mass == 0 || old_mass == 0)
        memcpy(result, fine_shape, bytes);
    else
        iterator->correct(cells, coarse_shape, fine_shape, old_shape, result, work);
    for (int i = 0; i < cells; i++) result[i] *= mass;
    return mass;
}

void parasde_correct(const parasde_iterator *iterator, int cells, int wells, const double *coarse,
                     const double *fine, const double *old_coarse, double *result,
                     parasde_workspace *work) {
    const size_t size = (size_t)cells * (size_t)wells;
    double total = 0;
    if (!parasde_histograms_equal(coarse, old_coarse, size))
        for (size_t at = 0; at < size; at += (size_t)cells)
            total += correct_well(iterator, cells, coarse + at, fine + at, old_coarse + at,
                                  result + at, work);
    if (total == 0)
        memcpy(result, fine, size * sizeof *result);
    else
        for (size_t i = 0; i < size; i++) result[i] /= total;
}
