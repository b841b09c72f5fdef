/* Choosing the fine kernel for this processor. */
#ifndef PARASDE_FINE_KERNEL_H
#define PARASDE_FINE_KERNEL_H

#include <parasde/status.h>

#include "random/lanes.h"

/* The generator with that name, or with NULL or "" the fastest that the processor and the model
 * support. */
parasde_status parasde_choose_kernel(const char *name, const parasde_model *model,
                                     const parasde_generator **generator, parasde_error *error);

#endif
