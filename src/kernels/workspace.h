/* Scratch memory, so that no kernel allocates or can fail. It serves one call at a time. */
#ifndef PARASDE_KERNELS_WORKSPACE_H
#define PARASDE_KERNELS_WORKSPACE_H

#include <stddef.h>

typedef struct parasde_workspace parasde_workspace;

/* For problems up to these sizes, on `threads` OpenMP threads. It takes at most 16 bytes a
 * particle, and only matching touches those. NULL when out of memory. */
parasde_workspace *parasde_workspace_create(size_t particles, int variables, int cells, int wells,
                                            int threads);
void parasde_workspace_destroy(parasde_workspace *work);

#endif
