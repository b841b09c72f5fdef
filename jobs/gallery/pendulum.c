/* An overdamped pendulum at the angle x, tied by a spring to a light bead y, in a heat bath.
 * The energy is weight (1 - cos x) + stiffness (x - y)^2 / 2. */
#include <parasde/math.h>

#define PI 3.14159265358979323846

static const parasde_variable variables[] = {
    {"x", "normal(2, 0.2)", -PI, PI},
    {"y", "2", -INFINITY, INFINITY},
};

enum { WEIGHT, STIFFNESS, TEMPERATURE, EPSILON };
static const parasde_parameter parameters[] = {
    {"weight", 2}, {"stiffness", 1}, {"temperature", 0.5}, {"epsilon", 0.02}};

enum { WIENERS = 2 };
enum { TORQUE, X_SPRING, Y_SPRING, X_NOISE, Y_NOISE, CONSTANTS };

static void prepare(const double *parameter, double *constant) {
    constant[TORQUE] = parameter[WEIGHT];
    constant[X_SPRING] = parameter[STIFFNESS];
    constant[Y_SPRING] = parameter[STIFFNESS] / parameter[EPSILON];
    constant[X_NOISE] = sqrt(2 * parameter[TEMPERATURE]);
    constant[Y_NOISE] = sqrt(2 * parameter[TEMPERATURE] / parameter[EPSILON]);
}

PARASDE_INLINE void coefficients(const double *constant, const double *z, const double *dw,
                                 double *drift, double *noise) {
    const double stretch = z[0] - z[1];
    drift[0] = -constant[TORQUE] * parasde_sin(z[0]) - constant[X_SPRING] * stretch;
    noise[0] = constant[X_NOISE] * dw[0];
    drift[1] = constant[Y_SPRING] * stretch;
    noise[1] = constant[Y_NOISE] * dw[1];
}

#include <parasde/compile.h>
PARASDE_MODEL(.name = "pendulum", PARASDE_PARAMETERS(parameters), .constant_count = CONSTANTS,
              .prepare = prepare);
