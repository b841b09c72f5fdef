#include "kernels/marginals.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "base/bins.h"
#include "base/order.h"

enum { BLOCK = 64, SAMPLE = 512, QUANTILES = 96, EVEN_PARTS = PARASDE_BINS - QUANTILES };

/* A variable's sums: its bins, then these. All are multiples of UNIT, and below 4. */
enum { MEAN_NOISE = PARASDE_BINS, VARIANCE_NOISE, WEIGHT_NOISE, SUMS };
static const double UNIT = 0x1p-61;

/* Below this many values, starting threads costs more than it saves. */
enum { THREADED_VALUES = 1 << 14 };

size_t parasde_marginals_scratch(int variables) {
    return (size_t)variables * SAMPLE;
}

static size_t sample_size(const parasde_share_of *share) {
    return share->particles < SAMPLE ? share->particles : SAMPLE;
}

/* Each value comes from one share, so a sum of the bit patterns gathers them. A particle
 * with no weight gives NaN. */
static void gather_sample(const parasde_share_of *share, uint64_t *sample) {
    const parasde_ensemble *ensemble = share->ensemble;
    const size_t size = sample_size(share), words = parasde_marginals_scratch(ensemble->variables);
    memset(sample, 0, words * sizeof *sample);
    for (size_t k = 0; k < size; k++) {
        const size_t p = (2 * k + 1) * share->particles / (2 * size) - share->first;
        for (int v = 0; p < ensemble->count && v < ensemble->variables; v++) {
            const double value =
                ensemble->weight[p] > 0 ? parasde_ensemble_row(ensemble, v)[p] : NAN;
            memcpy(&sample[v * SAMPLE + k], &value, sizeof *sample);
        }
    }
    if (share->sum) share->sum(share->context, sample, words);
}

/* Of the values with weight: minus the least, the greatest, and 1 if some is no whole number. */
enum { MINUS_LOW, HIGH, FRACTIONAL, RANGE };

static bool has_fractions(const double *x, const double *weight, size_t count) {
    for (size_t p = 0; p < count; p++)
        if (weight[p] > 0 && x[p] != floor(x[p])) return true;
    return false;
}

static void find_ranges(const parasde_share_of *share, double *range) {
    const parasde_ensemble *ensemble = share->ensemble;
    for (int v = 0; v < ensemble->variables; v++) {
        const double *x = parasde_ensemble_row(ensemble, v);
        double low = INFINITY, high = -INFINITY;
        for (size_t p = 0; p < ensemble->count; p++) {
            if (x[p] < low && ensemble->weight[p] > 0) low = x[p];
            if (x[p] > high && ensemble->weight[p] > 0) high = x[p];
        }
        range[RANGE * v + MINUS_LOW] = 0.0 - low;
        range[RANGE * v + HIGH] = high + 0.0;
        range[RANGE * v + FRACTIONAL] = has_fractions(x, ensemble->weight, ensemble->count);
    }
    if (share->largest) share->largest(share->context, range, RANGE * (size_t)ensemble->variables);
}

static void place_at_quantiles(const uint64_t *words, size_t drawn, double low, double high,
                               double *edges) {
    double sample[SAMPLE], spare[SAMPLE];
    memcpy(sample, words, drawn * sizeof *sample);
    size_t size = 0;
    for (size_t k = 0; k < drawn; k++)
        if (!isnan(sample[k])) sample[size++] = sample[k];
    if (size == 0) sample[size++] = low;
    parasde_sort(sample, size, spare);
    for (size_t q = 0; q < QUANTILES; q++) {
        const double value = sample[(q + 1) * size / (QUANTILES + 1)];
        spare[q] = value > low && value < high ? value : fmin(fmax(value, low), high);
    }
    for (int part = 0; part < EVEN_PARTS; part++)
        spare[QUANTILES + part] = low + (high / EVEN_PARTS - low / EVEN_PARTS) * part;
    spare[PARASDE_BINS] = high;
    parasde_sort(spare + QUANTILES, EVEN_PARTS + 1, sample);
    parasde_merge(spare, QUANTILES, EVEN_PARTS + 1, edges);
}

static void place_edges(const uint64_t *words, size_t drawn, const double *range, double *edges) {
    const double low = 0.0 - range[MINUS_LOW], high = range[HIGH];
    if (!range[FRACTIONAL] && high - low > 1 && high - low < PARASDE_BINS)
        for (int edge = 0; edge <= PARASDE_BINS; edge++) edges[edge] = fmin(low + edge, high);
    else
        place_at_quantiles(words, drawn, low, high, edges);
    for (int edge = 1; edge <= PARASDE_BINS; edge++)
        if (edges[edge] <= edges[edge - 1]) edges[edge] = nextafter(edges[edge - 1], INFINITY);
}

static uint64_t in_units(double value) {
    return (uint64_t)(int64_t)(value / UNIT);
}

static void add_block(const double *x, const double *weight, int count, const double *edges,
                      double mean, double scale, uint64_t *sums) {
    uint8_t bin[BLOCK];
    parasde_find_bins(edges, PARASDE_BINS, x, count, bin);
    double of_mean = 0, of_variance = 0, of_weight = 0;
    for (int p = 0; p < count; p++) {
        const double w = weight[p], off = (x[p] - mean) * scale, weighted = w * off;
        sums[bin[p]] += in_units(w);
        of_mean += weighted * weighted;
        of_variance += (weighted * off - w) * (weighted * off - w);
        of_weight += w * w;
    }
    sums[MEAN_NOISE] += in_units(fmin(of_mean, 1));
    sums[VARIANCE_NOISE] += in_units(fmin(of_variance, 2));
    sums[WEIGHT_NOISE] += in_units(of_weight);
}

static void add_particles(const parasde_ensemble *ensemble, const double *mean, const double *sd,
                          const double *edges, int threads, uint64_t *sums) {
    const size_t count = ensemble->count, variables = (size_t)ensemble->variables;
    memset(sums, 0, variables * SUMS * sizeof *sums);
#pragma omp parallel num_threads(threads) if (count * variables >= THREADED_VALUES)
    for (size_t v = 0; v < variables; v++) {
        uint64_t own[SUMS] = {0};
#pragma omp for nowait
        for (size_t first = 0; first < count; first += BLOCK)
            add_block(parasde_ensemble_row(ensemble, (int)v) + first, ensemble->weight + first,
                      count - first < BLOCK ? (int)(count - first) : BLOCK,
                      edges + v * (PARASDE_BINS + 1), mean[v], sd[v] > 0 ? 1 / sd[v] : 0, own);
#pragma omp critical(parasde_marginals)
        for (int s = 0; s < SUMS; s++) sums[v * SUMS + s] += own[s];
    }
}

void parasde_measure_marginals(const parasde_share_of *share, const double *mean, const double *sd,
                               int threads, uint64_t *scratch, parasde_marginals marginals) {
    const size_t variables = (size_t)share->ensemble->variables;
    double *range = marginals.mass;
    find_ranges(share, range);
    gather_sample(share, scratch);
    for (size_t v = 0; v < variables; v++)
        place_edges(scratch + v * SAMPLE, sample_size(share), range + RANGE * v,
                    marginals.edges + v * (PARASDE_BINS + 1));

    add_particles(share->ensemble, mean, sd, marginals.edges, threads, scratch);
    if (share->sum) share->sum(share->context, scratch, variables * SUMS);
    for (size_t v = 0; v < variables; v++) {
        const uint64_t *sums = scratch + v * SUMS;
        for (int bin = 0; bin < PARASDE_BINS; bin++)
            marginals.mass[v * PARASDE_BINS + bin] = (double)sums[bin] * UNIT;
        marginals.error[v] = sd[v] * sqrt((double)sums[MEAN_NOISE] * UNIT);
        marginals.sd_error[v] = sd[v] * sqrt((double)sums[VARIANCE_NOISE] * UNIT) / 2;
    }
    *marginals.effective =
        1 / fmax((double)scratch[WEIGHT_NOISE] * UNIT, 1 / (double)share->particles);
}
