#include "kernels/ensemble.h"

#include <stdlib.h>
#include <string.h>

bool parasde_ensemble_create(parasde_ensemble *ensemble, size_t count, int variables) {
    /* An empty share still gets valid pointers. */
    const size_t row = (count > 0 ? count : 1) * sizeof(double);
    *ensemble = (parasde_ensemble){count, variables, calloc((size_t)variables, row), malloc(row)};
    if (ensemble->state && ensemble->weight) return true;
    parasde_ensemble_destroy(ensemble);
    return false;
}

void parasde_ensemble_destroy(parasde_ensemble *ensemble) {
    free(ensemble->state);
    free(ensemble->weight);
    *ensemble = (parasde_ensemble){0};
}

void parasde_ensemble_copy(parasde_ensemble *to, const parasde_ensemble *from) {
    if (from->count == 0 || to->state == from->state) return;
    memcpy(to->state, from->state, from->count * (size_t)from->variables * sizeof(double));
    memcpy(to->weight, from->weight, from->count * sizeof(double));
}
