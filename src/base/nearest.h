/* The valid name that a misspelt word was probably meant to be. */
#ifndef PARASDE_BASE_NEAREST_H
#define PARASDE_BASE_NEAREST_H

#include <stddef.h>

/* The first of the nearest names, ignoring letter case and leading dashes; NULL if none is near. */
const char *parasde_nearest_name(const char *word, const char *const *names, size_t count);

#endif
