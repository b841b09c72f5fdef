/* Linear advection and diffusion, with the potential x / epsilon and the diffusion 1 / beta. */
#include <parasde/model.h>

static const parasde_variable variables[] = {{"x", "normal(0, 1)", -INFINITY, INFINITY}};

enum { EPSILON, BETA };
static const parasde_parameter parameters[] = {{"epsilon", 1}, {"beta", 1}};

enum { WIENERS = 1 };
enum { SPEED, AMPLITUDE, CONSTANTS };

static void prepare(const double *parameter, double *constant) {
    constant[SPEED] = -1 / parameter[EPSILON];
    constant[AMPLITUDE] = sqrt(2 / parameter[BETA]);
}

PARASDE_INLINE void coefficients(const double *constant, const double *z, const double *dw,
                                 double *drift, double *noise) {
    (void)z;
    drift[0] = constant[SPEED];
    noise[0] = constant[AMPLITUDE] * dw[0];
}

#include <parasde/compile.h>
PARASDE_MODEL(.name = "advection", PARASDE_PARAMETERS(parameters), .constant_count = CONSTANTS,
              .prepare = prepare,
              .defaults = "[time]\nend = 10\nslices = 10\nstep = 0.01\n"
                          "[grid]\nmin = -45\nmax = 15\n");
