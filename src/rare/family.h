/* A family: a small weighted ensemble that is resampled within bins. Each bin keeps its weight, and
 * each particle its expected weight, so no choice of bins biases anything. */
#ifndef PARASDE_RARE_FAMILY_H
#define PARASDE_RARE_FAMILY_H

#include "rare/reader.h"

typedef struct {
    parasde_ensemble ensemble, spare;
    uint8_t *well, *spare_well; /* [particle]: the one whose core it was last in */
    int32_t *bin;               /* [particle]: to be set before resampling */
    int32_t *parent;            /* [particle]: in the last resampling */
    int seed_row;               /* the hidden variable that seeds the events' draws, or -1 */
    int bins;
    double *mass;                  /* [bin]: of the last weighing */
    double *rate, *reached, *each; /* [bin]: room */
    parasde_reader reader;
    /* The last particles, which get no children since they are for prompting.h; or 0. */
    size_t reserved;
    parasde_prompt_order order;
    size_t *original; /* [reserved]: the particle that each is a copy of */
    double *share;    /* [reserved]: of that one's weight, which it took */
} parasde_family;

/* Of whole blocks. False when out of memory; destroy it either way. */
bool parasde_family_create(parasde_family *family, const parasde_context *context,
                           const parasde_target *target, size_t count, int bins);
void parasde_family_destroy(parasde_family *family);

/* States to start from: the case's distributions, or else these particles, by their weights. */
typedef struct {
    const parasde_distribution *distributions;
    parasde_ensemble particles;
} parasde_origin;

/* With equal weights and in the well 0. It uses the streams from `key` on. False when out of
 * memory.
 */
bool parasde_family_start(parasde_family *family, const parasde_fine *fine,
                          const parasde_origin *origin, uint64_t key);

void parasde_weigh_bins(parasde_family *family);

/* After weighing. The bins that hold weight share the particles in proportion to their claims,
 * which may be NULL for equal ones, but for the share `by_mass`. Each gets at least one, and a bin
 * whose mass has been set to 0 gets none. False if no bin holds weight. */
bool parasde_resample_family(parasde_family *family, const double *claim, double by_mass,
                             uint64_t seed);

#endif
