/* Sorting, and order statistics. */
#ifndef PARASDE_BASE_ORDER_H
#define PARASDE_BASE_ORDER_H

#include <stddef.h>

/* The value that would have that index if they were sorted. It changes their order. */
double parasde_order_statistic(double *values, size_t count, size_t index);

/* Sorts many values, none of them NaN. `scratch` holds as many. */
void parasde_sort(double *values, size_t count, double *scratch);

/* Merges a sorted run of `first` values with the `second` that follow them. */
void parasde_merge(const double *from, size_t first, size_t second, double *to);

#endif
