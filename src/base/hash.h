/* A 64-bit hash for seeds and checksums. Stored results depend on its values. */
#ifndef PARASDE_BASE_HASH_H
#define PARASDE_BASE_HASH_H

#include <stdint.h>
#include <string.h>

/* Folds `value` into `hash` with the mixing constants of SplitMix64. */
static inline uint64_t parasde_hash(uint64_t hash, uint64_t value) {
    uint64_t z = (hash ^ value) + UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

/* Folds the value's bits into `hash`. */
static inline uint64_t parasde_hash_real(uint64_t hash, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return parasde_hash(hash, bits);
}

static inline uint64_t parasde_hash_reals(uint64_t hash, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) hash = parasde_hash_real(hash, values[i]);
    return hash;
}

/* Folds the text and its end into `hash`. */
static inline uint64_t parasde_hash_text(uint64_t hash, const char *text) {
    do hash = parasde_hash(hash, (unsigned char)*text);
    while (*text++);
    return hash;
}

#endif
