/* The SPRNG library, which is the authority on every stream. A build without it (make SPRNG=no)
 * makes the same single streams itself, and has nothing to compare a generator with. */
#ifndef PARASDE_RANDOM_LIBRARY_H
#define PARASDE_RANDOM_LIBRARY_H

#include "random/lanes.h"

extern const bool parasde_has_sprng;

/* One library call for each draw. */
extern const parasde_generator parasde_generator_sprng;

/* A stream with its unused draws gone; NULL when out of memory. */
int *parasde_stream_open(uint64_t seed, uint64_t key);
double parasde_stream_uniform(int *stream);
void parasde_stream_close(int *stream);

/* Whether the generator gives the library's normals for some of the streams from `key` on. */
bool parasde_generator_agrees(const parasde_generator *generator, const parasde_streams *streams,
                              uint64_t key);

#endif
