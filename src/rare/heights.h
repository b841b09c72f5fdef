/* The learned coordinate on the cells of an atlas: for each aim, the logarithm of the chance to get
 * there soon. The aims are the wells, if there are several, and then the atlas's goals. */
#ifndef PARASDE_RARE_HEIGHTS_H
#define PARASDE_RARE_HEIGHTS_H

#include "rare/wells.h"

typedef struct {
    const parasde_atlas *atlas;
    const parasde_rare_wells *wells;
    int aims, well_aims;
    int tables; /* one for each window, or else for each well; never both are several */
    size_t cells;
    double *height; /* [window][aim][cell] */
    double *base;   /* [table][aim]: the height of the bulk */
    double *room;   /* [cell] */
} parasde_heights;

/* False when out of memory. Release `height` with free. */
bool parasde_find_heights(parasde_heights *heights, const parasde_atlas *atlas,
                          const parasde_rare_wells *wells);

/* The root mean square of a height's change in a lag of the atlas, for the aim where it is largest.
 */
double parasde_typical_move(const parasde_heights *heights, bool brief);

static inline double *parasde_height_of(const parasde_heights *h, int window, int aim) {
    return h->height + ((size_t)window * (size_t)h->aims + (size_t)aim) * h->cells;
}

static inline bool parasde_aims_at_tail(const parasde_heights *h, int aim) {
    return aim >= h->well_aims && h->atlas->goal[aim - h->well_aims].kind == PARASDE_GOAL_TAIL;
}

#endif
