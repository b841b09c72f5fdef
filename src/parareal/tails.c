/* Whether a few particles carry a mean. Paths too rare to be drawn may then carry as much again,
 * and the stated error knows nothing of those. */
#include "kernels/marginals.h"
#include "observe/quantities.h"
#include "parareal/state.h"

/* A tail that falls like x^(-1/shape) has no variance from the shape 1/2 on, and no mean from 1 on.
 * From about this shape on, one sample in a hundred is off by four of its stated errors. The second
 * term, over the root of the particles in the tail, is the estimate's own bias and error. */
static const double HEAVY = 0.75, HEAVY_AMONG_FEW = 1.5;

/* If more particles than this hold the variance, or more than this share of those in the tail, the
 * sample has reached the tail's end, as it does in a second well. */
static const double FEW = 40, OF_THE_TAIL = 0.25;

/* Spans that ran side by side start from fewer distinct particles, which thins a heavy tail and so
 * hides it. The two limits are then these. */
static const double HEAVY_IF_CORRECTED = 0.42, SHARE_IF_CORRECTED = 0.02;

/* So few particles beside a value that all the others share show no shape. They carry the mean if
 * its error is the second's share of it. */
static const double TOO_FEW_FOR_A_SHAPE = 8, CARRIED = 0.25;

/* It is worth a warning at the end, or at this share of the times. */
static const double OF_THE_TIMES = 0.25;

/* The bins on one side of the median's, from the inside out. */
typedef struct {
    int bins;
    double distance[PARASDE_BINS]; /* of the inner edges from the median, and of the last's outer */
    double particles[PARASDE_BINS], total;
} side;

static side side_of(const double *edges, const double *mass, double particles, bool upper) {
    int median = 0;
    for (double below = mass[0]; below < 0.5 && median < PARASDE_BINS - 1;) below += mass[++median];
    side s = {.bins = upper ? PARASDE_BINS - 1 - median : median};
    for (int k = 0; k <= s.bins; k++)
        s.distance[k] =
            upper ? edges[median + 1 + k] - edges[median] : edges[median + 1] - edges[median - k];
    for (int k = 0; k < s.bins; k++)
        s.total += s.particles[k] = particles * mass[upper ? median + 1 + k : median - 1 - k];
    return s;
}

/* Hill's estimate of the shape is the mean of log(x / u) over the particles beyond u. Within a bin
 * they are taken to have the shape in question. */
static bool is_heavy(const side *s, double carriers, double heavy) {
    const double wanted = fmin(0.4 * s->total, 4 * sqrt(s->total));
    int first = s->bins;
    double beyond = 0, sum = 0;
    while (first > 0 && beyond < wanted) beyond += s->particles[--first];
    for (int k = first; k < s->bins; k++) {
        const double inner = log(s->distance[k]), width = log(s->distance[k + 1]) - inner;
        const double within = width > 0 ? heavy - width / expm1(width / heavy) : 0;
        sum += s->particles[k] * (inner - log(s->distance[first]) + within);
    }
    return (carriers < OF_THE_TAIL * beyond || carriers >= FEW) &&
           sum > heavy * beyond + HEAVY_AMONG_FEW * sqrt(beyond);
}

/* A condition, or a count that the bins resolve, has no room for a long tail. */
static bool is_small_count(const double *edges) {
    const double low = edges[0], range = edges[PARASDE_BINS] - low;
    return low == floor(low) && range > 0.5 && range < PARASDE_BINS &&
           fabs(range - round(range)) < 1e-9;
}

/* The particles over the kurtosis, if the stated error is not to be trusted; or else 0. */
static double carriers(const parasde_result *result, int time, int quantity, bool corrected) {
    const parasde_statistics *observed = &result->observed;
    const size_t at = (size_t)time * (size_t)result->quantities + (size_t)quantity;
    const double *edges = observed->edges + at * (PARASDE_BINS + 1),
                 *mass = observed->histogram + at * PARASDE_BINS;
    const double mean = observed->mean[at], sd = observed->sd[at],
                 relative = observed->sd_error[at] / sd, particles = observed->effective[time];
    const double count = 1 / (4 * relative * relative + 1 / particles);
    if (!(count < fmax(FEW, corrected * SHARE_IF_CORRECTED * particles) &&
          sd > 1e-9 * fabs(mean)) ||
        is_small_count(edges))
        return 0;
    const side s = side_of(edges, mass, particles, edges[PARASDE_BINS] - mean > mean - edges[0]);
    if (s.total >= TOO_FEW_FOR_A_SHAPE)
        return is_heavy(&s, count, corrected ? HEAVY_IF_CORRECTED : HEAVY) ? count : 0;
    return count < FEW && s.total < 0.1 * particles && observed->error[at] > CARRIED * fabs(mean)
               ? count
               : 0;
}

void parasde_tell_of_tails(const parasde_solver *solver, const parasde_result *result) {
    const parasde_context *context = &solver->context;
    const bool corrected =
        parasde_on_root(context) && result->bins &&
        result->observed.effective[result->times - 1] < 0.999 * (double)context->problem->particles;
    for (int q = 0; parasde_on_root(context) && result->bins && q < result->quantities; q++) {
        int times = 0, last = 0;
        for (int time = 1; time < result->times; time++)
            if (carriers(result, time, q, corrected) > 0) times++, last = time;
        if (!times || (last < result->times - 1 && times < OF_THE_TIMES * result->times)) continue;
        PARASDE_NOTIFY(
            context, true,
            "about %.0f of the particles hold most of the variance of %s at time %g, so "
            "its mean and standard deviation may be off by far more than their stated errors; use "
            "%smore particles, or observe a quantity with a shorter tail",
            ceil(carriers(result, last, q, corrected)),
            parasde_quantity_name(context->problem->model, q), result->observed_time[last],
            corrected ? "`reference` or " : "");
        return;
    }
}
