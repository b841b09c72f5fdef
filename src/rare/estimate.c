/* The sampling errors are the jackknife's: each group of each well's families is left out in turn.
 */
#include "rare/estimate.h"

#include <parasde/math.h>
#include <stdlib.h>
#include <string.h>

static const double SLOWEST_FALL = 0.7; /* of a transient, from one stage to the next */

typedef struct {
    const parasde_design *design;
    const parasde_totals *totals;
    bool control;
    parasde_answer_terms terms,
        less; /* the answers under the second are taken off, if it has stages */
    size_t count;
} statistic;

static void evaluate(const statistic *s, const double *sums, double *room, double *answers) {
    double *const other = room + s->design->shape.part;
    parasde_find_answers(s->design, sums, s->terms, room, answers);
    if (!s->less.end_stage) return;
    parasde_find_answers(s->design, sums, s->less, room, other);
    for (size_t i = 0; i < s->count; i++) answers[i] -= other[i];
}

/* Of one well's families, without that group, which may be -1. */
static void average(const statistic *s, int well, int without, double *sums) {
    const parasde_tally_shape *shape = &s->design->shape;
    const double families = (double)s->totals->families[s->control] *
                            (PARASDE_GROUPS - (without >= 0)) / PARASDE_GROUPS;
    sums += (size_t)well * shape->width;
    memset(sums, 0, shape->width * sizeof *sums);
    for (int group = 0; group < PARASDE_GROUPS; group++) {
        const double *own = parasde_group_sums(s->totals, shape, s->control, well, group);
        for (size_t i = 0; group != without && i < shape->width; i++) sums[i] += own[i];
    }
    for (size_t i = 0; i < shape->width; i++) sums[i] /= families;
}

/* `mean_sums` may be NULL. */
static bool jackknife(const statistic *s, double *value, double *error, double *mean_sums) {
    const parasde_tally_shape *shape = &s->design->shape;
    const size_t size = (size_t)shape->wells * shape->width;
    double *const sums = malloc((size + shape->part + 2 * s->count) * sizeof *sums);
    if (!sums) return false;
    double *const without = sums + size, *const room = without + s->count;
    for (int well = 0; well < shape->wells; well++) average(s, well, -1, sums);
    evaluate(s, sums, room, value);
    if (mean_sums) memcpy(mean_sums, sums, size * sizeof *sums);
    memset(error, 0, s->count * sizeof *error);
    for (int well = 0; well < shape->wells; well++) {
        for (int group = 0; group < PARASDE_GROUPS; group++) {
            average(s, well, group, sums);
            evaluate(s, sums, room, without);
            for (size_t i = 0; i < s->count; i++) {
                const double change = isnan(without[i]) ? value[i] : without[i] - value[i];
                error[i] += change * change * (PARASDE_GROUPS - 1) / PARASDE_GROUPS;
            }
        }
        average(s, well, -1, sums);
    }
    for (size_t i = 0; i < s->count; i++) error[i] = sqrt(error[i]);
    free(sums);
    return true;
}

bool parasde_compare_terms(const parasde_design *design, const parasde_totals *totals,
                           parasde_answer_terms one, parasde_answer_terms other, double *difference,
                           double *error) {
    const statistic s = {design, totals, false, one, other, parasde_answer_shape_of(design).count};
    return jackknife(&s, difference, error, NULL);
}

/* Steps r times as long have r^p times the bias. A second order is taken as 1.7, since a stop's own
 * error has the first. An absorbing bound shows 0.75. */
static double bias_ratio(const parasde_design *design) {
    const parasde_scheme *scheme = design->course.chain.scheme;
    const double r = design->step_ratio;
    if (parasde_absorbs(design->ground) && !parasde_traits_of(scheme)->adapts)
        return sqrt(r * sqrt(r)) - 1;
    return scheme == parasde_scheme_named("euler") || scheme == parasde_scheme_named("stiff")
               ? r - 1
               : r * sqrt(r) * sqrt(sqrt(sqrt(r) * 1.5)) - 1;
}

static bool find_bias(parasde_rare_estimate *e, const parasde_design *design,
                      const parasde_totals *totals) {
    const statistic s = {design, totals, true, e->terms, .count = e->shape.count};
    if (!jackknife(&s, e->bias, e->bias_error, NULL)) return false;
    for (size_t i = 0; i < s.count; i++) {
        const double value = e->value[i], other = e->bias[i];
        /* A rare quantity's bias sits in its exponent. */
        const bool alike = design->splits && value * other > 0;
        e->bias[i] =
            (alike ? value * parasde_log(other / value) : other - value) / bias_ratio(design);
        e->bias_error[i] = hypot(e->bias_error[i] * (alike ? value / other : 1), e->scatter[i]) /
                           bias_ratio(design);
    }
    return true;
}

/* Adds to `squares` the squared changes that these terms make. */
static void add_changes(const parasde_rare_estimate *e, const parasde_design *design,
                        parasde_answer_terms terms, double *room, double *squares) {
    double *const other = room + design->shape.part;
    parasde_find_answers(design, e->sums, terms, room, other);
    for (size_t i = 0; i < e->shape.count; i++)
        squares[i] += (other[i] - e->value[i]) * (other[i] - e->value[i]);
}

/* The coarse model leaves out the time that a switch takes, which is about half a stage. That
 * delays what follows; and in a well that is soon left again, it puts each rate in doubt. */
static void find_coarse_error(parasde_rare_estimate *e, const parasde_design *design,
                              double *room) {
    const parasde_coarse_model model = parasde_coarse_model_of(design, e->sums, e->terms);
    const double delay = design->burst / PARASDE_STAGES / 2;
    parasde_answer_terms terms = e->terms;
    terms.delay = delay;
    add_changes(e, design, terms, room, e->coarse);
    for (terms = e->terms, terms.well = 1; terms.well < model.wells; terms.well++) {
        double *const own = e->brief + (size_t)terms.well * e->shape.count,
                      rate = model.drain[terms.well];
        for (int to = 0; to < model.wells; to++) rate += model.rate[terms.well][to];
        terms.doubt = rate * delay / 2;
        for (terms.way = 0; terms.doubt > 1e-5 && terms.way < model.wells + design->shape.stops;
             terms.way++)
            add_changes(e, design, terms, room, own);
        for (size_t i = 0; i < e->shape.count; i++) {
            e->coarse[i] += own[i];
            own[i] = sqrt(own[i]);
        }
    }
    for (size_t i = 0; i < e->shape.count; i++) e->coarse[i] = sqrt(e->coarse[i]);
}

/* The last stage that is left out differs from the others by a share d. If that has fallen from 1
 * by the same factor in every stage, it goes on so. `error` serves as room. */
static bool find_leftover(parasde_rare_estimate *e, const parasde_design *design,
                          const parasde_totals *totals) {
    const int early = e->terms.first_stage, used = PARASDE_STAGES - early;
    const parasde_answer_terms last = {.first_stage = early - 1, .end_stage = early};
    if (!parasde_compare_terms(design, totals, last, e->terms, e->leftover, e->error)) return false;
    for (size_t i = 0; i < e->shape.count; i++) {
        const double noise = parasde_rare_tuning.rounds.significant * e->error[i],
                     square = e->leftover[i] * e->leftover[i] - noise * noise,
                     d = square > 0 && isfinite(square) ? sqrt(square) : 0;
        const double factor =
            fmin(SLOWEST_FALL, parasde_pow(d / fabs(e->value[i]), 1 / (early - 0.5)));
        const double mean = factor * (1 - parasde_pow(factor, used)) / (1 - factor) / used;
        e->leftover[i] = d * mean / (1 - mean);
    }
    return true;
}

double parasde_proven_bias(const parasde_rare_estimate *e, size_t answer) {
    const double square =
        e->bias[answer] * e->bias[answer] - e->bias_error[answer] * e->bias_error[answer];
    return square > 0 && isfinite(square) ? sqrt(square) : 0;
}

bool parasde_estimate_answers(parasde_rare_estimate *e, const parasde_design *design,
                              const parasde_totals *totals, int early) {
    const parasde_answer_shape shape = parasde_answer_shape_of(design);
    const size_t count = shape.count, size = (size_t)design->shape.wells * design->shape.width;
    double *const all =
        calloc((8 + (size_t)design->shape.wells) * count + size + design->shape.part, sizeof *all);
    *e = (parasde_rare_estimate){.shape = shape, .value = all};
    if (!all) return false;
    *e = (parasde_rare_estimate){.shape = shape,
                                 .value = all,
                                 .error = all + count,
                                 .scatter = all + 2 * count,
                                 .bias = all + 3 * count,
                                 .bias_error = all + 4 * count,
                                 .coarse = all + 5 * count,
                                 .leftover = all + 6 * count,
                                 .brief = all + 7 * count,
                                 .sums = all + (7 + (size_t)design->shape.wells) * count,
                                 .terms = {.first_stage = early, .end_stage = PARASDE_STAGES}};
    const statistic s = {design, totals, false, e->terms, .count = count};
    if (!jackknife(&s, e->value, e->scatter, e->sums) ||
        (totals->families[1] && !find_bias(e, design, totals)))
        return false;
    if (design->leaps && design->shape.wells > 1) find_coarse_error(e, design, e->sums + size);
    if (design->leaps && design->splits && !find_leftover(e, design, totals)) return false;
    for (size_t i = 0; i < count; i++) {
        e->coarse[i] = hypot(e->coarse[i], e->leftover[i]);
        e->error[i] = hypot(hypot(e->scatter[i], e->coarse[i]), parasde_proven_bias(e, i));
    }
    return true;
}
