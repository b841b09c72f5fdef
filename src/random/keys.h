/* From a user's seed and a key, such as slice * particles + particle, to a SPRNG stream. */
#ifndef PARASDE_RANDOM_KEYS_H
#define PARASDE_RANDOM_KEYS_H

#include <stdint.h>

/* How many streams SPRNG has under one seed. */
#define PARASDE_STREAMS UINT32_C(2147483647)

/* The draws at the start of every stream that go unused. SPRNG starts streams 2n and 2n + 1 so
 * close together that their first draws are equal once in a hundred. That chance falls by 0.3 every
 * 17 draws, to about 2e-7 after these. */
enum { PARASDE_UNUSED_DRAWS = 136 };

typedef struct {
    uint32_t seed, number;
} parasde_stream;

parasde_stream parasde_stream_of(uint64_t seed, uint64_t key);

#endif
