#include "random/library.h"

#ifdef PARASDE_NO_SPRNG
#include <stdlib.h>

#include "random/single.h"

const bool parasde_has_sprng = false;

int *parasde_stream_open(uint64_t seed, uint64_t key) {
    parasde_single *stream = malloc(sizeof *stream);
    if (stream) parasde_single_open(stream, seed, key);
    return (int *)stream;
}

double parasde_stream_uniform(int *stream) {
    return parasde_single_uniform((parasde_single *)stream);
}

void parasde_stream_close(int *stream) {
    free(stream);
}

#else
#include <sprng/sprng.h>

enum { LAGS_17_5 = 0 };

const bool parasde_has_sprng = true;

int *parasde_stream_open(uint64_t seed, uint64_t key) {
    const parasde_stream name = parasde_stream_of(seed, key);
    int *stream;
    /* Opening and freeing change SPRNG's global count of streams. */
#pragma omp critical(parasde_sprng)
    stream =
        init_sprng(SPRNG_MLFG, (int)name.number, (int)PARASDE_STREAMS, (int)name.seed, LAGS_17_5);
    for (int draw = 0; stream && draw < PARASDE_UNUSED_DRAWS; draw++) sprng(stream);
    return stream;
}

double parasde_stream_uniform(int *stream) {
    return sprng(stream);
}

void parasde_stream_close(int *stream) {
    if (!stream) return;
#pragma omp critical(parasde_sprng)
    free_sprng(stream);
}
#endif

static void close_lanes(parasde_lanes *lanes) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) parasde_stream_close(lanes->library[lane]);
}

static bool open_lanes(parasde_lanes *lanes, const parasde_streams *streams, uint64_t key,
                       uint64_t skip) {
    bool opened = true;
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        int *stream = lanes->library[lane] = parasde_stream_open(streams->seed, key + lane);
        for (uint64_t draw = 0; stream && draw < skip; draw++) parasde_stream_uniform(stream);
        opened = opened && stream;
    }
    if (!opened) close_lanes(lanes);
    return opened;
}

static uint64_t next_bits(int *stream) {
    return (uint64_t)(int64_t)(parasde_stream_uniform(stream) * 0x1p52) << 12;
}

static void draw_bits(parasde_lanes *lanes, uint64_t *bits) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) bits[lane] = next_bits(lanes->library[lane]);
}

static void fill_normals(parasde_lanes *lanes, int draws, float *normal) {
    uint64_t bits[PARASDE_LANES];
    for (int draw = 0; draw < draws; draw++, normal += 2 * PARASDE_LANES) {
        draw_bits(lanes, bits);
        parasde_normals_of(bits, normal);
    }
}

static void fill_increments(parasde_lanes *lanes, int draws, float *increment) {
    uint64_t bits[PARASDE_LANES];
    for (int draw = 0; draw < draws; draw++, increment += 4 * PARASDE_LANES) {
        draw_bits(lanes, bits);
        parasde_increments_of(bits, increment);
    }
}

static bool fill_waits(parasde_lanes *lanes, double *wait, double *share, uint64_t *draw) {
    draw_bits(lanes, draw);
    for (int lane = 0; lane < PARASDE_LANES; lane++)
        share[lane] = parasde_stream_uniform(lanes->library[lane]);
    return parasde_waits_of(draw, wait);
}

static bool supported(void) {
    return parasde_has_sprng;
}

const parasde_generator parasde_generator_sprng = {
    "sprng",         PARASDE_PORTABLE, supported,  open_lanes,        fill_normals,
    fill_increments, close_lanes,      fill_waits, parasde_normals_of};

/* The library is slow to open a stream. Every ninth has a lane in each vector, and in each place.
 */
enum { COMPARED_DRAWS = 20, COMPARED_EVERY = 9 };

/* Whether one lane's normals are those of that stream of the library. */
static bool is_stream(const float *normal, uint64_t seed, uint64_t key) {
    _Alignas(64) uint64_t bits[PARASDE_LANES] = {0};
    _Alignas(64) float theirs[2 * PARASDE_LANES];
    int *stream = parasde_stream_open(seed, key);
    if (!stream) return false;
    for (int draw = 0; draw < COMPARED_DRAWS; draw++) bits[draw] = next_bits(stream);
    parasde_stream_close(stream);
    parasde_normals_of(bits, theirs);
    for (int row = 0; row < 2 * COMPARED_DRAWS; row++)
        if (normal[row * PARASDE_LANES] != theirs[row % 2 * PARASDE_LANES + row / 2]) return false;
    return true;
}

bool parasde_generator_agrees(const parasde_generator *generator, const parasde_streams *streams,
                              uint64_t key) {
    if (!parasde_has_sprng) return true;
    _Alignas(64) float ours[2 * COMPARED_DRAWS * PARASDE_LANES];
    parasde_lanes lanes;
    if (!generator->open(&lanes, streams, key, 0)) return false;
    generator->normals(&lanes, COMPARED_DRAWS, ours);
    if (generator->close) generator->close(&lanes);
    for (int lane = 0; lane < PARASDE_LANES; lane += COMPARED_EVERY)
        if (!is_stream(ours + lane, streams->seed, key + lane)) return false;
    return true;
}
