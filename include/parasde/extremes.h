/* Running maxima and minima, which allow for the path between two steps.
 *
 * Each is kept in a variable without drift or noise. For the highest value of z[0], whose noise is
 * 0.2 z[0] dW, a model has
 *
 *     static const parasde_variable variables[] = {{"S", "1"}, PARASDE_HIDDEN("highest.S")};
 *     static const parasde_extreme extremes[] = {{.variable = 1, .sign = 1}};
 *
 *     PARASDE_INLINE void levels(const double *constant, double t, const double *z, double *row) {
 *         row[PARASDE_LEVEL] = z[0];
 *         row[PARASDE_LEVEL_VARIANCE] = 0.04 * z[0] * z[0];
 *         row[PARASDE_LEVEL_LIMIT] = INFINITY;
 *         row[PARASDE_LEVEL_IMAGE] = 0;
 *     }
 *
 * and after <parasde/compile.h>
 *
 *     PARASDE_EXTREMES(table, extremes, levels);
 *     PARASDE_MODEL(.name = "...", .extremes = &table, .memory_count = 1);
 *
 * A hidden variable starts at its level, and any other at its own initial value. */
#ifndef PARASDE_EXTREMES_H
#define PARASDE_EXTREMES_H

#include <parasde/observables.h>

typedef struct {
    int variable;
    int sign; /* 1 for a maximum, -1 for a minimum */
} parasde_extreme;

/* The rows of each extreme in turn: what it follows, the variance of that in a unit of time, and a
 * value that it cannot pass between two steps, as at a bound or a stop. The last row is 1 if paths
 * are reflected there, -1 if they end there, and otherwise 0. */
enum {
    PARASDE_LEVEL,
    PARASDE_LEVEL_VARIANCE,
    PARASDE_LEVEL_LIMIT,
    PARASDE_LEVEL_IMAGE,
    PARASDE_LEVEL_ROWS
};

typedef struct parasde_extremes {
    int size;
    int count;
    const parasde_extreme *extremes;
    parasde_lane_function *levels[PARASDE_ISA_COUNT];
    void (*levels_of)(const double *constant, double t, const double *z, double *row);
} parasde_extremes;

#define PARASDE_EXTREMES(table, list, function)                                                    \
    PARASDE_DEFINE_OBSERVERS(function, PARASDE_LEVEL_ROWS *PARASDE_COUNT_OF(list))                 \
    static void parasde_levels_of(const double *constant, double t, const double *z,               \
                                  double *row) {                                                   \
        function(constant, t, z, row);                                                             \
    }                                                                                              \
    static const parasde_extremes table = {(int)sizeof(parasde_extremes), PARASDE_COUNT_OF(list),  \
                                           list, PARASDE_OBSERVERS(function), parasde_levels_of}

#endif
