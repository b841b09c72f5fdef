/* The vector types of a generator, for the including file's WIDTH in floats. */
#ifndef PARASDE_RANDOM_VECTORS_H
#define PARASDE_RANDOM_VECTORS_H

#include <stdint.h>

typedef float floats __attribute__((vector_size(4 * WIDTH), may_alias));
typedef int32_t integers __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t halves __attribute__((vector_size(4 * WIDTH)));
typedef uint64_t words __attribute__((vector_size(4 * WIDTH), may_alias));

#define VECTOR static inline __attribute__((always_inline)) TARGET

#endif
