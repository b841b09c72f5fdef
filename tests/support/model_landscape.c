/* A fast variable in a polynomial landscape, in u = y - shift x, that x can also tilt. The slow
 * variable relaxes towards u. The defaults give two equal wells at u = -1 and 1. */
#include <parasde/model.h>

static const parasde_variable variables[] = {{"x", "normal(0, 0.2)", -INFINITY, INFINITY},
                                             {"y", "normal(-1, 0.1)", -INFINITY, INFINITY}};

enum { C0, C1, C3, C5, SHIFT, TILT, HEAT, EPSILON, TAU };
static const parasde_parameter parameters[] = {
    {"c0", 0},   {"c1", -1},     {"c3", 1},         {"c5", 0},   {"shift", 0},
    {"tilt", 0}, {"heat", 0.06}, {"epsilon", 0.05}, {"tau", 10},
};

enum { WIENERS = 2 };

PARASDE_INLINE void coefficients(const double *k, const double *z, const double *dw, double *drift,
                                 double *noise) {
    const double x = z[0], u = z[1] - k[SHIFT] * x, square = u * u;
    const double slope = k[C0] + k[TILT] * x + u * (k[C1] + square * (k[C3] + square * k[C5]));
    drift[0] = (u - x) * (1 / k[TAU]);
    noise[0] = 0.1 * dw[0];
    drift[1] = slope * (-1 / k[EPSILON]);
    noise[1] = sqrt(2 * k[HEAT] / k[EPSILON]) * dw[1];
}

#include <parasde/compile.h>
PARASDE_MODEL(.name = "landscape", PARASDE_PARAMETERS(parameters),
              .defaults = "[time]\nend = 30\nslices = 30\nstep = 0.002\n"
                          "[grid]\nmin = -3\nmax = 3\ncells = 300\n");
