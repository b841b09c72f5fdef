#include "rare/levels.h"

#include <stdlib.h>
#include <string.h>

#include "rare/heights.h"

#define TUNED parasde_rare_tuning.coordinate

enum {
    MOST_AIMS = PARASDE_MOST_RARE_WELLS + PARASDE_MOST_GOALS,
    MOST_LEVELS = 200,
    MOST_BINS = 6000
};

/* An earlier aim keeps a place unless a later one is ahead by this much. */
static const double LEAD = 1.5;

typedef struct {
    parasde_heights heights;
    parasde_rare_levels *levels;
} builder;

/* A place of the finer grid, among the centres of the cells around it. */
typedef struct {
    int corners, cell[1 << PARASDE_MOST_AXES], nearest;
    double share[1 << PARASDE_MOST_AXES];
} stencil;

static stencil stencil_at(const builder *b, size_t place) {
    const parasde_chart *chart = &b->heights.atlas->chart;
    const int refinement = b->levels->refinement;
    stencil s = {.corners = 1, .share = {1}};
    for (int axis = chart->axes - 1; axis >= 0;
         axis--, place /= (size_t)(chart->side * refinement)) {
        const int along = (int)(place % (size_t)(chart->side * refinement)),
                  stride = parasde_cell_stride(chart, axis);
        const double position = fmin(fmax((along + 0.5) / refinement - 0.5, 0), chart->side - 1);
        const int below = (int)fmin(position, chart->side - 2);
        for (int corner = 0; corner < s.corners; corner++) {
            s.cell[corner] += below * stride;
            s.cell[s.corners + corner] = s.cell[corner] + stride;
            s.share[s.corners + corner] = s.share[corner] * (position - below);
            s.share[corner] *= 1 - (position - below);
        }
        s.corners *= 2;
        s.nearest += along / refinement * stride;
    }
    return s;
}

static double interpolate(const stencil *s, const double *value) {
    double sum = 0;
    for (int corner = 0; corner < s->corners; corner++)
        sum += s->share[corner] * value[s->cell[corner]];
    return sum;
}

/* The levels of one well toward one aim. */
typedef struct {
    double spacing;
    int first, count; /* of their bins */
} ladder;

static void add_bin(builder *b, int well, double claim, double height) {
    parasde_rare_levels *levels = b->levels;
    levels->well_of[levels->bins] = well;
    levels->claim[levels->bins] = claim;
    levels->height[levels->bins++] = height;
}

static ladder add_ladder(builder *b, int well, int aim) {
    const parasde_atlas *atlas = b->heights.atlas;
    double range = 0;
    for (int window = 0; window < atlas->windows.count; window++)
        for (size_t cell = 0; cell < b->heights.cells; cell++)
            range = fmax(range, parasde_height_of(&b->heights, window, aim)[cell] -
                                    b->heights.base[(window + well) * b->heights.aims + aim]);
    bool others = b->heights.well_aims > 0;
    for (int other = 0; other < b->heights.aims; other++)
        others = others || !parasde_aims_at_tail(&b->heights, other);
    const bool minor = parasde_aims_at_tail(&b->heights, aim) && others;
    const double spacing =
        fmax(range / MOST_LEVELS,
             fmin(TUNED.most_spacing,
                  fmax(TUNED.least_spacing, range / TUNED.levels * (minor ? 2 : 1))));
    const ladder own = {
        spacing, b->levels->bins,
        aim == well && b->heights.well_aims
            ? 0
            : (int)fmin(range / spacing, MOST_BINS - PARASDE_MOST_RARE_WELLS - b->levels->bins)};
    for (int level = 1; level <= own.count; level++)
        add_bin(b, well, minor ? TUNED.tail_claim : 1, level * spacing);
    return own;
}

static int bin_at(const builder *b, const stencil *s, int table, const ladder *ladders, int bulk) {
    int bin = bulk;
    double lead = 0;
    for (int aim = 0; aim < b->heights.aims; aim++) {
        const double height =
            interpolate(s, parasde_height_of(
                               &b->heights, b->heights.atlas->windows.count > 1 ? table : 0, aim)) -
            b->heights.base[table * b->heights.aims + aim];
        const double level = fmin(height / ladders[aim].spacing, ladders[aim].count);
        if (level < 1 || height <= lead) continue;
        bin = ladders[aim].first + (int)level - 1;
        lead = height + LEAD;
    }
    return bin;
}

static void note_wells(const builder *b, const stencil *s, size_t place) {
    b->levels->core[place] = -1;
    b->levels->fate[place] = 0;
    const double *fate = b->heights.wells->fate + s->nearest;
    for (int well = 0; well < b->heights.well_aims; well++) {
        if (b->heights.wells->core[(size_t)well * b->heights.cells + (size_t)s->nearest] > 0)
            b->levels->core[place] = (int8_t)well;
        if (fate[(size_t)well * b->heights.cells] >
            fmax(0.5, fate[b->levels->fate[place] * b->heights.cells]))
            b->levels->fate[place] = (uint8_t)well;
    }
}

static void fill_tables(builder *b) {
    parasde_rare_levels *levels = b->levels;
    ladder ladders[PARASDE_MOST_RARE_WELLS][MOST_AIMS] = {0};
    int bulk[PARASDE_MOST_RARE_WELLS] = {0};
    for (int stop = 0; stop < levels->stops; stop++) add_bin(b, -1, 1, NAN);
    for (int well = 0; well < levels->wells; well++) add_bin(b, well, 0, NAN);
    for (int well = 0; well < levels->wells; well++) {
        bulk[well] = levels->bins;
        add_bin(b, well, 2, 0);
        for (int aim = 0; aim < b->heights.aims; aim++)
            ladders[well][aim] = add_ladder(b, well, aim);
    }
    for (size_t place = 0; place < levels->places; place++) {
        const stencil s = stencil_at(b, place);
        note_wells(b, &s, place);
        for (int table = 0; table < b->heights.tables; table++) {
            const int well = b->heights.well_aims ? table : 0;
            levels->bin[(size_t)table * levels->places + place] =
                (uint16_t)bin_at(b, &s, table, ladders[well], bulk[well]);
        }
    }
}

bool parasde_rare_levels_create(parasde_rare_levels *levels, const parasde_atlas *atlas,
                                const parasde_rare_wells *wells, int stops) {
    const size_t bins = MOST_BINS + (size_t)stops, cells = (size_t)atlas->chart.cells;
    *levels = (parasde_rare_levels){
        .stops = stops,
        .wells = wells->count,
        .refinement = parasde_rare_tuning.exploring.refinement[atlas->chart.axes - 1],
        .places = cells};
    for (int axis = 0; axis < atlas->chart.axes; axis++)
        levels->places *= (size_t)levels->refinement;
    levels->bin = malloc((size_t)(atlas->windows.count * wells->count) * levels->places *
                         sizeof *levels->bin);
    levels->core = malloc(levels->places);
    levels->fate = malloc(levels->places);
    levels->well_of = malloc(bins * sizeof *levels->well_of);
    levels->claim = calloc(2 * bins + cells, sizeof(double));
    builder b = {.levels = levels};
    const bool room = levels->bin && levels->core && levels->fate && levels->well_of &&
                      levels->claim && parasde_find_heights(&b.heights, atlas, wells);
    if (room) {
        levels->height = levels->claim + bins;
        levels->chance = levels->height + bins;
        fill_tables(&b);
        for (int brief = 0; brief < 2; brief++)
            levels->move[brief] = parasde_typical_move(&b.heights, brief);
        if (atlas->goals)
            memcpy(levels->chance, parasde_height_of(&b.heights, 0, b.heights.well_aims),
                   cells * sizeof(double));
    }
    free(b.heights.height);
    return room;
}

void parasde_rare_levels_destroy(parasde_rare_levels *levels) {
    free(levels->bin);
    free(levels->core);
    free(levels->fate);
    free(levels->well_of);
    free(levels->claim);
    *levels = (parasde_rare_levels){0};
}
