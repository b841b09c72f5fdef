#include "rare/family.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/lanes.h"
#include "models/events.h"
#include "random/seeds.h"

bool parasde_family_create(parasde_family *family, const parasde_context *context,
                           const parasde_target *target, size_t count, int bins) {
    const int variables = context->system.variables;
    *family = (parasde_family){.well = calloc(count, 1),
                               .spare_well = calloc(count, 1),
                               .bin = calloc(2 * count + 1, sizeof(int32_t)),
                               .seed_row = parasde_seed_variable(context->system.model),
                               .bins = bins,
                               .mass = calloc(4 * (size_t)bins, sizeof(double))};
    if (!family->well || !family->spare_well || !family->bin || !family->mass) return false;
    family->parent = family->bin + count;
    family->rate = family->mass + bins;
    family->reached = family->rate + bins;
    family->each = family->reached + bins;
    return parasde_ensemble_create(&family->ensemble, count, variables) &&
           parasde_ensemble_create(&family->spare, count, variables) &&
           parasde_reader_create(&family->reader, context, target, count);
}

void parasde_family_destroy(parasde_family *family) {
    parasde_ensemble_destroy(&family->ensemble);
    parasde_ensemble_destroy(&family->spare);
    parasde_reader_destroy(&family->reader);
    free(family->well);
    free(family->spare_well);
    free(family->bin);
    free(family->mass);
    free(family->order.blocks);
    free(family->share);
    free(family->original);
    *family = (parasde_family){0};
}

static double uniform(uint64_t seed, uint64_t number) {
    return (double)(parasde_hash(seed, number) >> 11) * 0x1p-53;
}

/* Systematic sampling. */
static void draw_from(const parasde_ensemble *from, double offset, parasde_ensemble *to) {
    double total = 0, reached = from->weight[0];
    for (size_t p = 0; p < from->count; p++) total += from->weight[p];
    for (size_t child = 0, p = 0; child < to->count; child++) {
        while (p + 1 < from->count &&
               reached <= ((double)child + offset) * total / (double)to->count)
            reached += from->weight[++p];
        for (int v = 0; v < to->variables; v++)
            parasde_ensemble_row(to, v)[child] = parasde_ensemble_row(from, v)[p];
    }
}

bool parasde_family_start(parasde_family *family, const parasde_fine *fine,
                          const parasde_origin *origin, uint64_t key) {
    parasde_ensemble *ensemble = &family->ensemble;
    for (size_t p = 0; p < ensemble->count; p++) ensemble->weight[p] = 1 / (double)ensemble->count;
    memset(family->well, 0, ensemble->count);
    if (!origin->particles.count)
        return parasde_draw_particles(fine, origin->distributions, key, ensemble);
    draw_from(&origin->particles, uniform(parasde_fine_chain(fine)->streams->seed, key), ensemble);
    return true;
}

/* Neighbours mostly share a bin, so the loops that add to bins take turns among some distant
 * particles, and need not wait for their last sum. */
enum { WAYS = 8 };

void parasde_weigh_bins(parasde_family *family) {
    double *restrict mass = family->mass;
    const double *restrict weight = family->ensemble.weight;
    const int32_t *restrict bin = family->bin;
    memset(mass, 0, (size_t)family->bins * sizeof *mass);
    const size_t part = family->ensemble.count / WAYS;
    for (size_t k = 0; k < part; k++) {
        PARASDE_UNROLL
        for (size_t way = 0; way < WAYS; way++) mass[bin[k + way * part]] += weight[k + way * part];
    }
}

/* A bin that only ever loses weight would be split until the weights underflow. */
static double claim_of(const parasde_family *family, const double *claim, int bin) {
    return family->mass[bin] < 1e-200 ? 0 : claim ? claim[bin] : 1;
}

/* Sets each bin's children for a unit of weight, their weight, and where their count starts. */
static bool deal_out(parasde_family *family, const double *claim, double by_mass, uint64_t seed) {
    double occupied = 0, claims = 0, total = 0;
    for (int b = 0; b < family->bins; b++) {
        if (!(family->mass[b] > 0)) continue;
        occupied++;
        claims += claim_of(family, claim, b);
        total += family->mass[b];
    }
    const double spare = (double)(family->ensemble.count - family->reserved) - occupied;
    const double for_claim = claims > 0 ? spare * (1 - by_mass) / claims : 0,
                 for_mass = (claims > 0 ? spare * by_mass : spare) / total;
    double due = uniform(seed, UINT64_MAX), dealt = 0, place = 0;
    for (int b = 0; b < family->bins; b++) {
        family->rate[b] = 0;
        family->reached[b] = place;
        if (!(family->mass[b] > 0)) continue;
        due += for_claim * claim_of(family, claim, b) + for_mass * family->mass[b];
        const double until = --occupied > 0 && due < spare ? (double)(int64_t)due : spare,
                     children = 1 + until - dealt;
        dealt = until;
        family->rate[b] = children / family->mass[b];
        family->each[b] = family->mass[b] / children;
        /* The margins keep rounding from gaining or losing a child. */
        family->reached[b] = place + 1e-7 + (1 - 2e-7) * uniform(seed, (uint64_t)b);
        place += children;
    }
    return total > 0;
}

/* Systematic resampling in all bins at once, with no sorting: each bin counts on as its particles
 * come by. A parent signs the place of its first child. The
 * children so come in the order of the bins, and neighbours are alike. */
static void choose_parents(parasde_family *family) {
    const int32_t count = (int32_t)family->ensemble.count, *restrict bin = family->bin;
    const double *restrict weight = family->ensemble.weight, *restrict rate = family->rate;
    double *restrict reached = family->reached;
    int32_t *restrict parent = family->parent;
    memset(parent, -1, (size_t)count * sizeof *parent);
    for (int32_t k = 0; k < count / WAYS; k++) {
        PARASDE_UNROLL
        for (int32_t way = 0; way < WAYS; way++) {
            const int32_t p = k + way * (count / WAYS);
            const double before = reached[bin[p]],
                         after = reached[bin[p]] = before + weight[p] * rate[bin[p]];
            const int32_t first = (int32_t)before, none = -(int32_t)((int32_t)after == first);
            parent[(first & ~none) | (count & none)] = p;
        }
    }
    for (int32_t child = 0, last = 0; child < count; child++)
        parent[child] = last = parent[child] + ((last + 1) & -(int32_t)(parent[child] < 0));
}

bool parasde_resample_family(parasde_family *family, const double *claim, double by_mass,
                             uint64_t seed) {
    if (!deal_out(family, claim, by_mass, seed)) return false;
    choose_parents(family);
    const parasde_ensemble old = family->ensemble, new = family->spare;
    const int32_t *restrict parent = family->parent;
    uint8_t *restrict well = family->spare_well;
    const uint8_t *restrict old_well = family->well;
    for (size_t p = 0; p < old.count; p++) well[p] = old_well[parent[p]];
    for (int b = 0, first = 0; b < family->bins; b++) {
        const int end = (int)family->reached[b];
        for (const double each = family->each[b]; first < end; first++) new.weight[first] = each;
    }
    for (int v = 0; v < old.variables; v++) {
        const double *restrict from = parasde_ensemble_row(&old, v);
        double *restrict to = parasde_ensemble_row(&new, v);
        for (size_t p = 0; p < old.count; p += WAYS) {
            PARASDE_UNROLL
            for (size_t way = 0; way < WAYS; way++) to[p + way] = from[parent[p + way]];
        }
    }
    for (size_t p = 0; family->seed_row >= 0 && p < old.count; p++) /* or copies would draw alike */
        parasde_ensemble_row(&new, family->seed_row)[p] = parasde_word_seed(parasde_hash(~seed, p));
    family->ensemble = new;
    family->spare = old;
    family->spare_well = family->well;
    family->well = well;
    return true;
}
