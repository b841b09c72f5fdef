/* A reading's tolerance at a time is
 *
 *     max(sd / sqrt(particles),  accuracy * size - sd,  rounding),
 *
 * so the stated accuracy takes over from the sampling error only where it exceeds the spread. */
#include "fine/step/differences.h"

#include <parasde/math.h>
#include <string.h>

#include "fine/step/rounding.h"

/* The mean near a time counts as no less than this share of its range. */
static const double LEAST_OF_RANGE = 1e-6;

/* Of a variable whose spread comes from its own noise, and so is no rounding error. */
static const double LAST_PLACES = 1e-15;

/* One reading through the sample times. */
typedef struct {
    const parasde_pilot *pilot;
    const parasde_sample_times *times;
    parasde_reading_kind kind;
    parasde_reading_sums *sums; /* at the first time */
    int row, rows;              /* from one time's to the next's */
    double pairs, significant;
    bool single; /* there is one path */

    double range, widest; /* of its mean; and its largest standard deviation */
    double least_size;    /* of an observable that the equations conserve */
    double rounding;      /* the errors that it is left with if it hardly moves */
} series;

static const parasde_reading_sums *sums_at(const series *s, int k) {
    return s->sums + (ptrdiff_t)k * s->rows;
}

/* An unseen difference is weighed by `lenient`, which is at least the tolerance. */
static void note(const series *s, parasde_difference *found, double change, double error,
                 double tolerance, double lenient, int k) {
    if (change == 0 && error == 0) return;
    const double bound = fmax(fabs(change), error) / lenient;
    change = fabs(change) / tolerance;
    error /= tolerance;
    const double least = change - s->significant * error;
    found->bound =
        isfinite(change + error) ? fmax(found->bound, least > 0 ? change : bound) : INFINITY;
    if (least > 0) found->clear = fmax(found->clear, change);
    if (!(least > found->least && isfinite(least))) return;
    found->seen = change;
    found->error = error;
    found->least = least;
    found->time = parasde_time_of(s->pilot, s->times->at + k);
}

/* Few pairs differ in a share, and by luck none may. Returns whether it is neither 0 nor 1. */
static bool note_share(const series *s, int k, parasde_difference *found) {
    const parasde_reading_sums *sums = sums_at(s, k);
    const double share = sums->mean + sums->shift / 2, spread = share * (1 - share),
                 particles = s->pilot->particles;
    if (s->single || spread < 1e-9) return false;
    const double error = sqrt(fmax(sums->shift_spread, 1 / s->pairs) / s->pairs);
    note(s, found, sums->shift, error, sqrt(spread / particles),
         sqrt(fmax(spread, parasde_step_tuning.differences.rare) / particles), k);
    found->parted = true;
    return true;
}

/* The mean at about that time, or its swing about 0, but no more than its range. */
static double size_at(const series *s, int k) {
    const parasde_reading_sums *sums = sums_at(s, k);
    double size = fabs(sums->mean);
    if (s->kind == PARASDE_READS_VARIABLE) size = fmax(size, fmin(-sums->least, sums->most));
    if (k > 0) size = fmax(size, fabs(sums_at(s, k - 1)->mean));
    if (k + 1 < s->times->count) size = fmax(size, fabs(sums_at(s, k + 1)->mean));
    size = fmax(fmin(fmax(size, LEAST_OF_RANGE * s->range), s->range), s->widest);
    if (s->kind == PARASDE_READS_OBSERVABLE && s->single)
        size = fmax(size, parasde_step_tuning.differences.of_terms * sums->terms);
    return fmax(size, s->least_size);
}

static void note_moments(const series *s, int k, parasde_difference *found) {
    const parasde_reading_sums *sums = sums_at(s, k);
    if (s->kind == PARASDE_READS_OBSERVABLE && !isfinite(sums->variance + sums->widening)) return;
    const double variance = fmax(0, sums->variance), sd = sqrt(variance),
                 error = sd / sqrt(s->pilot->particles);
    const double least =
        fmax(s->pilot->accuracy * size_at(s, k) - (s->least_size > 0 ? 0 : sd), s->rounding);
    const double kurtosis = fmax(3, sums->fourth / variance / variance);
    /* Where a few pairs hold the variance, as in a rare payoff, it is itself hardly known. */
    const double rarity =
        isfinite(kurtosis) ? sqrt(fmax(1, kurtosis * parasde_step_tuning.differences.rare)) : 1;
    const double tolerance = fmax(error, least);
    note(s, found, sums->shift, sqrt(fmax(0, sums->shift_spread) / s->pairs), tolerance,
         rarity * tolerance, k);
    if (variance > 0 && sums->shift_spread > variance) found[0].parted = found[1].parted = true;
    const double both = sd + sqrt(fmax(0, variance + sums->widening));
    const double of_sd = fmax(isfinite(kurtosis) ? error * sqrt(kurtosis - 1) / 2 : error, least);
    if (both > 0)
        note(s, found + 1, sums->widening / both,
             sqrt(fmax(0, sums->widening_spread) / s->pairs) / both, of_sd, rarity * of_sd, k);
}

static void find_extent(series *s, double start, double largest) {
    const bool swings = s->kind == PARASDE_READS_VARIABLE && !s->pilot->chain.system->wieners;
    double low = start, high = start, terms = 0, moved = 0, moved_coarsely = 0;
    for (int k = 0; k < s->times->count; k++) {
        const parasde_reading_sums *sums = sums_at(s, k);
        if (!isfinite(sums->variance)) continue;
        low = fmin(low, swings ? sums->least : sums->mean);
        high = fmax(high, swings ? sums->most : sums->mean);
        s->widest = fmax(s->widest, sqrt(sums->variance));
        terms = fmax(terms, sums->terms);
        moved = fmax(moved, sums->least);
        moved_coarsely = fmax(moved_coarsely, sums->most);
    }
    const double magnitude = fmax(-low, high), span = s->pilot->slices * s->pilot->slice_length;
    s->range = high - low;
    s->rounding = parasde_rounding_floor(magnitude, s->range, s->widest) + 1e-300;
    if (s->kind == PARASDE_READS_VARIABLE)
        s->rounding += parasde_rounding_error(terms, span, largest);
    if (s->kind == PARASDE_READS_VARIABLE && s->widest > 0 && s->rounding > 1e-3 * s->widest &&
        parasde_has_own_noise(s->pilot, s->row))
        s->rounding = fmin(s->rounding, LAST_PLACES * magnitude + 1e-300);
    if (s->kind != PARASDE_READS_OBSERVABLE) return;
    s->range = fmax(s->range, sqrt(moved));
    s->rounding = fmax(s->rounding, parasde_rounding_floor(terms, s->range, s->widest));
    if (sqrt(moved) < parasde_step_tuning.differences.conserved * sqrt(moved_coarsely))
        s->least_size = fmax(magnitude, terms);
}

/* The mean passage time m changes as the mean of (t - m) s does, over the share that has stopped.
 */
static void centre_passages(const series *s, const parasde_reading_sums *stopped) {
    for (int k = 0; k < s->times->count; k++, stopped += s->rows) {
        parasde_reading_sums *sums = s->sums + (ptrdiff_t)k * s->rows;
        parasde_passage_sums raw;
        memcpy(&raw, sums, sizeof raw);
        const double m = stopped->mean > 0 ? raw.t / stopped->mean : 0,
                     shift = raw.dt - m * stopped->shift;
        *sums = (parasde_reading_sums){.mean = raw.t,
                                       .variance = fmax(0, raw.t_t - m * raw.t),
                                       .shift = shift,
                                       .shift_spread = raw.dt_dt - 2 * m * raw.dt_ds +
                                                       m * m * raw.ds_ds - shift * shift};
    }
}

static double start_of(const parasde_pilot *pilot, const series *s, int row) {
    if (s->kind != PARASDE_READS_VARIABLE) return s->kind == PARASDE_READS_OBSERVABLE ? NAN : 0;
    return parasde_row_mean(parasde_ensemble_row(pilot->sample, row), (int)pilot->sample->count);
}

static bool is_binary(const series *s) {
    for (int k = 0; k < s->times->count; k++)
        if (sums_at(s, k)->not_binary > 0) return false;
    return s->kind != PARASDE_READS_PASSAGE && s->kind != PARASDE_READS_STOP_TIME &&
           !(s->single && s->kind == PARASDE_READS_VARIABLE);
}

/* Of the stops whose times the series is about. */
static double share_stopped(const series *s, const parasde_readings *readings, int row, int k) {
    const int *first = readings->first;
    const parasde_reading_sums *stopped = sums_at(s, k) - row + first[PARASDE_READS_STOPPED];
    if (s->kind == PARASDE_READS_PASSAGE)
        return s->single ? 0 : stopped[row - first[PARASDE_READS_PASSAGE]].mean;
    double share = 0;
    for (int i = 0; i < first[PARASDE_READS_PASSAGE] - first[PARASDE_READS_STOPPED]; i++)
        share += stopped[i].mean;
    return share;
}

/* Returns whether a bound or a stop has taken some particles. */
static bool note_series(const series *s, const parasde_readings *readings, int row,
                        parasde_difference *found) {
    const bool binary = is_binary(s),
               timed = s->kind == PARASDE_READS_PASSAGE || s->kind == PARASDE_READS_STOP_TIME;
    bool takes = false;
    for (int k = s->kind == PARASDE_READS_PASSAGE ? s->times->count - 1 : 0; k < s->times->count;
         k++) {
        const double stopped = timed ? share_stopped(s, readings, row, k) : 0;
        takes |= stopped > 0 && !s->single;
        if (binary)
            takes |= note_share(s, k, found) && s->kind > PARASDE_READS_OBSERVABLE;
        else if (!timed || (stopped >= parasde_step_tuning.differences.rare &&
                            (s->single || stopped * s->pairs >= 8)))
            note_moments(s, k, found);
    }
    return takes;
}

void parasde_find_differences(const parasde_pilot *pilot, const parasde_sample_times *times,
                              int used, double *sums, parasde_level *level) {
    const parasde_readings readings = parasde_readings_of(pilot->chain.system);
    const int rows = parasde_reading_count(&readings), *first = readings.first;
    parasde_reading_sums *const all = (parasde_reading_sums *)sums;
    const size_t count = (size_t)times->count * parasde_sample_width(pilot);
    for (size_t i = 0; i < count; i++) sums[i] /= (double)level->blocks;
    double largest = 0;
    for (int i = 0; i < times->count * rows; i++)
        if (i % rows < first[PARASDE_READS_OBSERVABLE]) largest = fmax(largest, fabs(all[i].mean));
    /* The largest of n normal numbers is about sqrt(2 log n). */
    const double by_chance = sqrt(2 * parasde_log(2.0 * rows * times->count));
    for (int row = 0; row < rows; row++) {
        series s = {.pilot = pilot,
                    .times = times,
                    .kind = parasde_kind_of_reading(&readings, row),
                    .sums = all + row,
                    .row = row,
                    .rows = rows,
                    .pairs = (double)level->blocks * used,
                    .significant =
                        fmax(parasde_step_tuning.differences.significant, by_chance + 0.5),
                    .single = used == 1};
        if (s.kind == PARASDE_READS_PASSAGE)
            centre_passages(&s,
                            s.sums - first[PARASDE_READS_PASSAGE] + first[PARASDE_READS_STOPPED]);
        find_extent(&s, start_of(pilot, &s, row), largest);
        level->takes |= note_series(&s, &readings, row, level->difference + 2 * row);
    }
}
