#include "random/keys.h"

#include "base/hash.h"

/* Raw seeds that are close give correlated streams, hence the hash. Keys beyond SPRNG's supply of
 * streams carry on under a further seed. */
parasde_stream parasde_stream_of(uint64_t seed, uint64_t key) {
    const uint64_t hash = parasde_hash(parasde_hash(0, seed), key / PARASDE_STREAMS);
    return (parasde_stream){(uint32_t)(hash >> 33), (uint32_t)(key % PARASDE_STREAMS)};
}
