/* A double well in y, with a function that labels its wells, and a second fast variable that
 * follows x. */
#include <parasde/model.h>

static const parasde_variable variables[] = {{"x", "normal(0, 0.2)", -INFINITY, INFINITY},
                                             {"y", "-1", -INFINITY, INFINITY},
                                             {"v", "0", -INFINITY, INFINITY}};

enum { HEAT, EPSILON, PULL };
static const parasde_parameter parameters[] = {{"heat", 0.06}, {"epsilon", 0.05}, {"pull", 10}};

enum { WIENERS = 3 };

PARASDE_INLINE void coefficients(const double *k, const double *z, const double *dw, double *drift,
                                 double *noise) {
    const double x = z[0], y = z[1], v = z[2];
    drift[0] = 0.1 * (y - v);
    noise[0] = 0.1 * dw[0];
    drift[1] = y * (1 - y * y) * (1 / k[EPSILON]);
    noise[1] = sqrt(2 * k[HEAT] / k[EPSILON]) * dw[1];
    drift[2] = k[PULL] * (x - v);
    noise[2] = dw[2];
}

static int well(const double *k, const double *z) {
    (void)k;
    return z[1] > 0;
}

#include <parasde/compile.h>
PARASDE_MODEL(.name = "labelled", PARASDE_PARAMETERS(parameters), .well_count = 2, .well = well,
              .defaults = "[time]\nend = 30\nslices = 30\nstep = 0.002\n");
