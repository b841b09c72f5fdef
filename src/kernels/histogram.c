#include "kernels/histogram.h"

#include <math.h>

double parasde_histogram_total(const double *mass, size_t count) {
    /* Independent partial sums let the compiler vectorise without changing the order. */
    double part[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t lane = 0; lane < 4; lane++) part[lane] += mass[i + lane];
    for (; i < count; i++) part[0] += mass[i];
    return (part[0] + part[2]) + (part[1] + part[3]);
}

double parasde_histogram_normalise(double *mass, size_t count) {
    const double total = parasde_histogram_total(mass, count);
    if (total > 0)
        for (size_t i = 0; i < count; i++) mass[i] /= total;
    return total;
}

double parasde_histogram_distance(const double *a, const double *b, int cells) {
    double difference = 0;
    double largest = 0;
    for (int i = 0; i < cells; i++) {
        difference += a[i] - b[i];
        if (fabs(difference) > largest) largest = fabs(difference);
    }
    /* A NaN must not pass for agreement. */
    return isnan(difference) ? difference : largest;
}
