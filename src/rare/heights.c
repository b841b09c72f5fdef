#include "rare/heights.h"

#include <parasde/math.h>
#include <stdlib.h>
#include <string.h>

#include "rare/chain.h"

/* Lags in a window, beyond which more change nothing; and the chance of a cell that has none,
 * beside the best one's. */
static const double MOST_LAGS = 2000, HOPELESS = 1e-120;

/* The fate from which a cell counts as in a well. */
static const double DECIDED = 0.9;

/* A window's base is at most so far below the highest one's. */
static const double DEEPEST_BASE = 6;

static double reward(const parasde_heights *h, const parasde_cell_chain *chain, int aim,
                     size_t cell) {
    const parasde_atlas *atlas = h->atlas;
    if (aim < h->well_aims) return h->wells->fate[(size_t)aim * h->cells + cell] > DECIDED;
    const int goal = aim - h->well_aims;
    if (atlas->goal[goal].kind <= PARASDE_GOAL_RIVALS)
        return chain->hits[atlas->goal[goal].kind * h->cells + cell] / chain->ending;
    return atlas->seen[cell] > 0 ? atlas->held[(size_t)goal * h->cells + cell] / atlas->seen[cell]
                                 : 0;
}

/* Takes logarithms. A cell without a chance gets the mean of its neighbours that have one, ring by
 * ring. Where none has, all are 0. */
static void take_logarithms(const parasde_heights *h, double *value) {
    const parasde_chart *chart = &h->atlas->chart;
    for (size_t cell = 0; cell < h->cells; cell++)
        value[cell] = value[cell] > 1e-290 ? parasde_log(value[cell]) : NAN;
    for (bool grew = true; grew;) {
        grew = false;
        memcpy(h->room, value, h->cells * sizeof *value);
        for (int cell = 0; cell < chart->cells; cell++) {
            double sum = 0, count = 0;
            for (int which = 0; isnan(value[cell]) && which < 2 * chart->axes; which++) {
                const int other = parasde_neighbour(chart, cell, which);
                if (other >= 0 && !isnan(h->room[other])) sum += h->room[other], count++;
            }
            if (count > 0) value[cell] = sum / count, grew = true;
        }
    }
    for (size_t cell = 0; cell < h->cells; cell++)
        value[cell] = isnan(value[cell]) ? 0 : value[cell];
}

/* The aim is out of reach from there on. */
static bool is_flat(const parasde_heights *h, const double *height) {
    for (size_t cell = 0; cell < h->cells; cell++)
        if (height[cell] != 0) return false;
    return true;
}

static void find_steady_heights(parasde_heights *h, parasde_cell_chain *chain) {
    parasde_factor_chain(chain);
    for (int aim = 0; aim < h->aims; aim++) {
        double *const own = parasde_height_of(h, 0, aim);
        for (size_t cell = 0; cell < h->cells; cell++) own[cell] = reward(h, chain, aim, cell);
        parasde_expect_later(chain, own);
        take_logarithms(h, own);
    }
}

/* At the window's start, lag by lag from the next one's. */
static void find_window_heights(parasde_heights *h, const parasde_cell_chain *chain, int window,
                                int aim) {
    const parasde_atlas *atlas = h->atlas;
    const double length =
        atlas->windows.end[window] - (window ? atlas->windows.end[window - 1] : 0);
    const double lags =
        fmin(MOST_LAGS, fmax(1, round(length / atlas->lag / atlas->windows.share[window])));
    double *const own = parasde_height_of(h, window, aim), most = 0;
    const double *later =
        window + 1 < atlas->windows.count ? parasde_height_of(h, window + 1, aim) : NULL;
    if (later && is_flat(h, later)) later = NULL;
    for (size_t cell = 0; cell < h->cells; cell++) {
        h->room[cell] = reward(h, chain, aim, cell);
        own[cell] = later ? parasde_exp(later[cell]) : 0;
    }
    for (int lag = 0; lag < lags; lag++) parasde_expect_next(chain, h->room, own);
    for (int i = 0; i < chain->size; i++) most = fmax(most, own[chain->cell[i]]);
    memset(h->room, 0, h->cells * sizeof *h->room);
    for (int i = 0; i < chain->size; i++)
        h->room[chain->cell[i]] = fmax(own[chain->cell[i]], HOPELESS * most);
    memcpy(own, h->room, h->cells * sizeof *own);
    take_logarithms(h, own);
}

static bool solve_chains(parasde_heights *h) {
    const parasde_atlas *atlas = h->atlas;
    parasde_cell_chain chain = {0};
    bool room = true;
    for (int window = atlas->windows.count - 1; room && window >= 0; window--) {
        if (!chain.factors || atlas->forced) {
            parasde_cell_chain_destroy(&chain);
            room = parasde_cell_chain_create(
                &chain, atlas, atlas->forced ? window : -1,
                1 / (parasde_rare_tuning.coordinate.horizon * atlas->pauses_a_lag));
        }
        if (room && atlas->windows.count == 1) find_steady_heights(h, &chain);
        for (int aim = 0; room && atlas->windows.count > 1 && aim < h->aims; aim++)
            find_window_heights(h, &chain, window, aim);
    }
    parasde_cell_chain_destroy(&chain);
    return room;
}

static double mean_under(const double *weight, const double *value, size_t cells) {
    double sum = 0, total = 0;
    for (size_t cell = 0; cell < cells; cell++)
        sum += weight[cell] * value[cell], total += weight[cell];
    return total > 0 ? sum / total : NAN;
}

/* The height of the bulk: in a well's core, or else where the pilot's weight was. */
static void find_bases(parasde_heights *h) {
    const parasde_atlas *atlas = h->atlas;
    for (int aim = 0; aim < h->aims; aim++) {
        double highest = -INFINITY;
        for (int table = 0; table < h->tables; table++) {
            const int window = atlas->windows.count > 1 ? table : 0;
            const double *height = parasde_height_of(h, window, aim);
            double base = h->well_aims ? mean_under(h->wells->core + (size_t)table * h->cells,
                                                    height, h->cells)
                                       : NAN;
            if (isnan(base))
                base = mean_under(atlas->weight + (size_t)window * h->cells, height, h->cells);
            if (table == 0) base = fmin(base, mean_under(atlas->initial, height, h->cells));
            h->base[table * h->aims + aim] = base;
            if (!is_flat(h, height)) highest = fmax(highest, base);
        }
        for (int table = 0; atlas->windows.count > 1 && table < h->tables; table++)
            h->base[table * h->aims + aim] =
                fmax(h->base[table * h->aims + aim], highest - DEEPEST_BASE);
    }
}

bool parasde_find_heights(parasde_heights *h, const parasde_atlas *atlas,
                          const parasde_rare_wells *wells) {
    *h = (parasde_heights){.atlas = atlas,
                           .wells = wells,
                           .well_aims = wells->count > 1 ? wells->count : 0,
                           .tables = atlas->windows.count * wells->count,
                           .cells = (size_t)atlas->chart.cells};
    h->aims = h->well_aims + atlas->goals;
    const size_t heights = (size_t)atlas->windows.count * (size_t)h->aims * h->cells;
    h->height = calloc(heights + h->cells + (size_t)(h->tables * h->aims), sizeof(double));
    if (!h->height) return false;
    h->room = h->height + heights;
    h->base = h->room + h->cells;
    if (!solve_chains(h)) return false;
    find_bases(h);
    return true;
}

/* Over the moves that start on the way to an aim. */
static double move_toward(const parasde_heights *h, int aim, bool brief) {
    const parasde_atlas *atlas = h->atlas;
    double sum = 0, count = 0;
    for (int window = 0; window < atlas->windows.count; window++) {
        const double *height = parasde_height_of(h, window, aim),
                     base = h->base[window * h->aims + aim];
        double top = -INFINITY;
        for (size_t cell = 0; cell < h->cells; cell++) top = fmax(top, height[cell]);
        for (size_t m = atlas->first_move[window]; m < atlas->first_move[window + 1]; m += 7) {
            const parasde_move move = atlas->moves[m];
            if (move.brief != brief || move.count < 1 || move.to >= PARASDE_MOVE_ENDS ||
                height[move.from] < base + 2 || height[move.from] > top - 2)
                continue;
            sum += fmin(25, (height[move.to] - height[move.from]) *
                                (height[move.to] - height[move.from]));
            count++;
        }
    }
    return count > 0 ? sqrt(sum / count) : 0;
}

/* Tails count only where there is no other aim. */
double parasde_typical_move(const parasde_heights *h, bool brief) {
    double move = 0;
    for (int aim = 0; aim < h->aims; aim++)
        if (!parasde_aims_at_tail(h, aim) || parasde_aims_at_tail(h, 0))
            move = fmax(move, move_toward(h, aim, brief));
    return move;
}
