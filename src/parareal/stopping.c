#include "parareal/stopping.h"

#include <stdlib.h>

/* No iteration is trusted to do better than halve the error. */
static const double BEST_CONTRACTION = 0.5;

/* A change in D up to this may be sampling noise, and says nothing of the contraction. */
static const double NOISY_CHANGE = 2.5;

/* Shifting a Gaussian by one standard error of its mean gives this D: 1 / sqrt(2 pi). */
static const double D_PER_STANDARD_ERROR = 0.4;

/* Four standard deviations of the difference between two independent estimates. */
static const double NOISY_SHIFT = 5.7;

/* Iterates share their history, so noise in their moments does not average out below this. */
static const double NOISY_TREND = 1;

/* An iteration that has gone on for longer than this is a hard one, and its estimate erratic. */
enum { EASY_ITERATIONS = 4 };
static const double AFTER_A_SUDDEN_FALL = 3;

enum { RATE_WINDOW = 3 };

static double distance_at(const parasde_history *history, int earlier, int later, int boundary,
                          size_t particles) {
    const size_t cells = (size_t)history->cells;
    const double *a = history->histogram + parasde_history_row(history, earlier, boundary) * cells;
    const double *b = history->histogram + parasde_history_row(history, later, boundary) * cells;
    return sqrt((double)particles) * parasde_histogram_distance(a, b, history->cells);
}

double parasde_change_between(const parasde_history *history, int earlier, int later,
                              size_t particles) {
    double largest = 0;
    for (int boundary = earlier + 1; boundary <= history->slices; boundary++)
        largest = fmax(largest, distance_at(history, earlier, later, boundary, particles));
    return largest;
}

/* The rate at which the changes fell as they sank into the noise. Noise only raises a change, so of
 * the first two within it the one that gives the lower rate is the better. Changes that never stood
 * clear of the noise give no slow rate; the trends in the moments are more sensitive to one. */
static double observed_contraction(const double *change, int iterate) {
    int last = iterate;
    while (last > 1 && change[last - 1] <= NOISY_CHANGE) last--;
    if (last == 1) return 0;
    const int first = last - RATE_WINDOW > 1 ? last - RATE_WINDOW : 1;
    const double start = fmax(change[first], 2 * NOISY_CHANGE);
    const double rate = pow(change[last] / start, 1.0 / (last - first));
    if (last == iterate) return rate;
    return fmin(rate, pow(change[last + 1] / start, 1.0 / (last + 1 - first)));
}

/* rate + rate^2 + ... + rate^terms */
static double geometric_sum(double rate, int terms) {
    return rate < 1 - 1e-9 ? rate * (1 - pow(rate, terms)) / (1 - rate) : terms;
}

static int ascending(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* How one moment differs between two iterates, in standard errors beyond the noise. */
typedef struct {
    double front;   /* at the boundary that the later iterate has made exact, noise included */
    double largest; /* at any boundary */
    double trend;   /* on average over the boundaries, where it keeps one sign */
} shift;

typedef struct {
    const parasde_history *history;
    double root_particles;
    double *scratch;
} comparison;

static shift shift_between(const comparison *with, const double *moment, int variable, int earlier,
                           int later) {
    const parasde_history *history = with->history;
    const size_t variables = (size_t)history->variables;
    double front = 0, largest = 0, sum = 0, previous = 0;
    int count = 0;
    for (int boundary = later; boundary <= history->slices; boundary++, count++) {
        const size_t old = parasde_history_row(history, earlier, boundary) * variables + variable;
        const size_t now = parasde_history_row(history, later, boundary) * variables + variable;
        const double spread = fmax(history->sd[old], history->sd[now]);
        const double error = spread / with->root_particles + 1e-9 * fabs(history->mean[now]);
        const double z = error > 0 ? (moment[now] - moment[old]) / error : 0;
        if (count == 0) front = fabs(z);
        if (count > 0) with->scratch[count - 1] = fabs(z - previous);
        largest = fmax(largest, fabs(z));
        sum += previous = z;
    }
    /* Heavy tails make a standard deviation noisier than sd / sqrt(particles). The steps from one
     * boundary to the next show that: without it their median is 1.35 at most. */
    double noise = 1;
    if (moment == history->sd && count > 4) {
        qsort(with->scratch, (size_t)count - 1, sizeof(double), ascending);
        noise = fmax(noise, with->scratch[(count - 1) / 2] / 1.35);
    }
    const double trend = fabs(sum) / count / noise;
    return (shift){front / noise, fmax(largest / noise - NOISY_SHIFT, 0),
                   trend > fmax(NOISY_SHIFT / sqrt(count), NOISY_TREND) ? trend : 0};
}

/* How the errors to come follow from the changes seen. */
typedef struct {
    double rate, growth;
    int lag;
} outlook;

/* What the histograms cannot show: the fast variables, and x within its cells or off the grid. */
static double error_in_moment(const comparison *with, const double *moment, int variable,
                              int iterate, outlook ahead) {
    const shift last = shift_between(with, moment, variable, iterate - 1, iterate);
    const double lagged =
        shift_between(with, moment, variable, iterate - ahead.lag, iterate).largest;
    const double trend = last.trend;
    /* A trend goes on undiminished unless it has been seen to fall twice: one fall may only be the
     * end of a quick transient that hid a slow leak. */
    double rate = iterate > 2 ? with->history->memory[iterate] : 1, later = trend;
    for (int back = 1; back <= 2 && trend > 0 && rate < 1; back++) {
        const double earlier =
            shift_between(with, moment, variable, iterate - back - 1, iterate - back).trend;
        rate = fmax(rate, earlier > later ? later / earlier : 1);
        later = earlier;
    }
    const double to_come = trend * geometric_sum(rate, with->history->slices - iterate);
    return D_PER_STANDARD_ERROR *
           fmax(fmax(lagged * ahead.growth, last.front * ahead.rate), to_come);
}

double parasde_estimate_error(const parasde_history *history, int iterate, size_t particles,
                              double *scratch) {
    const int left = history->slices - iterate;
    if (left == 0) return 0;
    const double observed = observed_contraction(history->change, iterate);
    const double rate = fmin(fmax(fmax(history->memory[iterate], observed), BEST_CONTRACTION), 1);

    /* A slow contraction hides in the noise of one change, so look back until the error has halved.
     * If each change is `rate` times the one before, those to come are `growth` times
     * those seen. */
    int lag = 1;
    while (lag < iterate && pow(rate, lag) > BEST_CONTRACTION) lag++;
    const double growth = geometric_sum(rate, left) * pow(rate, lag) / geometric_sum(rate, lag);
    double error =
        growth * (lag == 1 ? history->change[iterate]
                           : parasde_change_between(history, iterate - lag, iterate, particles));

    /* An error that all later boundaries share shows only where an iteration makes one exact. */
    error = fmax(error, rate * distance_at(history, iterate - 1, iterate, iterate, particles));

    /* Matching cannot correct particles outside the grid. */
    for (int boundary = iterate + 1; boundary <= history->slices; boundary++)
        error = fmax(error, sqrt((double)particles) * history->outside[boundary]);

    if (iterate > EASY_ITERATIONS)
        error = fmax(error,
                     fmin(BEST_CONTRACTION * history->estimate[iterate - 1], AFTER_A_SUDDEN_FALL));

    const outlook ahead = {rate, growth, lag};
    const comparison with = {history, sqrt((double)particles), scratch};
    for (int v = 0; v < history->variables; v++) {
        error = fmax(error, error_in_moment(&with, history->mean, v, iterate, ahead));
        error = fmax(error, error_in_moment(&with, history->sd, v, iterate, ahead));
    }
    return error;
}
