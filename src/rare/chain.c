/* The elimination is that of Grassmann, Taksar and Heyman: a pivot is found as the sum of the ways
 * out of its state, so nothing is ever subtracted. */
#include "rare/chain.h"

#include <stdlib.h>

#include "learn/algebra.h"

/* A cell with fewer moves counts as never visited. */
enum { FEWEST_MOVES = 4 };

static double *row_of(const parasde_cell_chain *chain, int state) {
    return chain->factors + (size_t)state * (size_t)chain->size;
}

static void add(parasde_cell_chain *chain, int from, int to, double count) {
    row_of(chain, from)[to] += count;
    if (to < chain->first[from]) chain->first[from] = to;
    if (to > chain->last[from]) chain->last[from] = to;
}

/* `state` is each cell's, or -1. Leaves in `room` each state's chance to leave the chain. */
static void fill(parasde_cell_chain *chain, const parasde_atlas *atlas, const parasde_move *begin,
                 const parasde_move *end, const int *state) {
    const double leak = parasde_rare_tuning.coordinate.leak;
    double *const lost = chain->room;
    for (int i = 0; i < chain->size; i++) {
        chain->first[i] = chain->last[i] = i;
        for (int which = 0; which < 2 * atlas->chart.axes; which++) {
            const int other = parasde_neighbour(&atlas->chart, chain->cell[i], which);
            if (other >= 0 && state[other] >= 0) add(chain, i, state[other], leak);
        }
    }
    for (const parasde_move *move = begin; move < end; move++) {
        const int from = state[move->from];
        if (from < 0) continue;
        if (move->to < PARASDE_MOVE_ENDS)
            add(chain, from, state[move->to] < 0 ? from : state[move->to], move->count);
        else
            lost[from] += move->count;
        chain->hits[move->from] += move->to == PARASDE_MOVE_HITS ? move->count : 0;
        chain->hits[chain->cells + move->from] += move->to == PARASDE_MOVE_MISSES ? move->count : 0;
    }
    for (int i = 0; i < chain->size; i++) {
        double total = lost[i], *const row = row_of(chain, i);
        for (int j = chain->first[i]; j <= chain->last[i]; j++) total += row[j];
        for (int j = chain->first[i]; j <= chain->last[i]; j++)
            row[j] *= (1 - chain->ending) / total;
        lost[i] = chain->ending + (1 - chain->ending) * lost[i] / total;
        chain->hits[chain->cell[i]] /= total;
        chain->hits[chain->cells + chain->cell[i]] /= total;
    }
}

/* Row by row. Left of the diagonal it leaves the multipliers, and on it the pivots. */
void parasde_factor_chain(parasde_cell_chain *chain) {
    double *const lost = chain->room;
    for (int i = 0; i < chain->size; i++) {
        double *restrict row = row_of(chain, i);
        for (int k = chain->first[i]; k < i; k++) {
            if (row[k] == 0) continue;
            const double *restrict above = row_of(chain, k), share = row[k] /= above[k];
            for (int j = k + 1; j <= chain->last[k]; j++) row[j] += share * above[j];
            if (chain->last[k] > chain->last[i]) chain->last[i] = chain->last[k];
            lost[i] += share * lost[k];
        }
        row[i] = lost[i];
        for (int j = i + 1; j <= chain->last[i]; j++) row[i] += row[j];
    }
}

bool parasde_cell_chain_create(parasde_cell_chain *chain, const parasde_atlas *atlas, int window,
                               double ending) {
    const size_t cells = (size_t)atlas->chart.cells;
    const parasde_move *begin = atlas->moves + atlas->first_move[window < 0 ? 0 : window],
                       *end = atlas->moves +
                              atlas->first_move[window < 0 ? atlas->windows.count : window + 1];
    *chain = (parasde_cell_chain){.cells = (int)cells,
                                  .cell = calloc(4 * cells, sizeof(int)),
                                  .hits = calloc(3 * cells, sizeof(double)),
                                  .ending = ending};
    if (!chain->cell || !chain->hits) return false;
    int *const state = chain->cell + cells;
    chain->first = state + cells;
    chain->last = chain->first + cells;
    chain->room = chain->hits + 2 * cells;
    for (const parasde_move *move = begin; move < end; move++) state[move->from]++;
    for (int cell = 0; cell < chain->cells; cell++) {
        state[cell] = state[cell] < FEWEST_MOVES ? -1 : chain->size;
        if (state[cell] >= 0) chain->cell[chain->size++] = cell;
    }
    chain->factors = calloc((size_t)chain->size * (size_t)chain->size + 1, sizeof(double));
    if (!chain->factors) return false;
    fill(chain, atlas, begin, end, state);
    return true;
}

void parasde_cell_chain_destroy(parasde_cell_chain *chain) {
    free(chain->cell);
    free(chain->hits);
    free(chain->factors);
    *chain = (parasde_cell_chain){0};
}

static double *gather(const parasde_cell_chain *chain, const double *values) {
    for (int i = 0; i < chain->size; i++) chain->room[i] = chain->ending * values[chain->cell[i]];
    return chain->room;
}

static void scatter(const parasde_cell_chain *chain, double *values) {
    for (int cell = 0; cell < chain->cells; cell++) values[cell] = 0;
    for (int i = 0; i < chain->size; i++) values[chain->cell[i]] = chain->room[i];
}

void parasde_expect_later(const parasde_cell_chain *chain, double *function) {
    double *const x = gather(chain, function);
    for (int i = 0; i < chain->size; i++)
        for (int k = chain->first[i]; k < i; k++) x[i] += row_of(chain, i)[k] * x[k];
    for (int i = chain->size - 1; i >= 0; i--) {
        for (int j = i + 1; j <= chain->last[i]; j++) x[i] += row_of(chain, i)[j] * x[j];
        x[i] /= row_of(chain, i)[i];
    }
    scatter(chain, function);
}

void parasde_expect_next(const parasde_cell_chain *chain, const double *reward, double *function) {
    double *const x = chain->room;
    for (int i = 0; i < chain->size; i++) x[i] = function[chain->cell[i]];
    for (int i = 0; i < chain->size; i++) {
        const int first = chain->first[i], cell = chain->cell[i];
        function[cell] =
            chain->ending * reward[cell] +
            parasde_dot(row_of(chain, i) + first, x + first, (size_t)(chain->last[i] + 1 - first));
    }
}
