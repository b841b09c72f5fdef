#include "base/order.h"

#include <stdlib.h>

static int ascending(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

double parasde_order_statistic(double *values, size_t count, size_t index) {
    qsort(values, count, sizeof *values, ascending);
    return values[index];
}
