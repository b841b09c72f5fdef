#include "rare/rounds.h"

#include <parasde/math.h>
#include <stdlib.h>

#define TUNED parasde_rare_tuning.rounds

/* Shares of the surveyed states from which the adaptive scheme takes over. */
static const double HARD_SHARE = 0.01, SINGULAR_SHARE = 0.002;

/* An answer that rare.error applies to. */
typedef struct {
    size_t at;
    double size; /* that its error is relative to */
    int time, quantity;
    bool by_spread; /* the size is the quantity's sd, and not the answer itself */
} demand;

typedef struct {
    const parasde_design *design;
    const parasde_problem *problem;
    const parasde_totals *totals;
    const parasde_rare_estimate *e;
    demand *demands;
    int count;
    parasde_ruling *ruling;
} court;

static void add_demand(court *c, size_t at, int time, int quantity) {
    c->demands[c->count++] = (demand){at, fabs(c->e->value[at]), time, quantity, false};
}

/* Without conditions, it is the target's mean beside its spread. */
static void add_demands_at(court *c, int time) {
    const parasde_design *design = c->design;
    const parasde_answer_shape *shape = &c->e->shape;
    const int stop = c->design->ground->target.stop, target = c->design->ground->target.quantity,
              before = c->count;
    if (stop >= 0)
        add_demand(c,
                   c->problem->steady ? shape->passage + (size_t)stop
                                      : parasde_share_at(design, shape, time, stop),
                   time, -1);
    for (int q = parasde_shown_variables(c->problem->model);
         stop < 0 && q < design->shape.quantities; q++)
        if (design->atlas.binary[q]) add_demand(c, (size_t)time * shape->time + (size_t)q, time, q);
    if (c->count > before) return;
    add_demand(c, (size_t)time * shape->time + (size_t)target, time, target);
    c->demands[before].by_spread = true;
    c->demands[before].size =
        fmax(c->e->value[c->demands[before].at + (size_t)design->shape.quantities], 1e-300);
}

static bool list_demands(court *c) {
    const parasde_problem *problem = c->problem;
    const int listed = problem->intervals ? 0 : problem->time_count,
              last = c->design->time_count - 1;
    c->demands =
        malloc((size_t)(listed + 1) * (size_t)c->design->shape.quantities * sizeof *c->demands);
    if (!c->demands) return false;
    for (int k = 1; k < listed && parasde_time_number(c->design, problem->times[k]) < last; k++)
        add_demands_at(c, parasde_time_number(c->design, problem->times[k]));
    add_demands_at(c, last);
    return true;
}

/* Infinite for an answer that no family has seen. */
static double relative(const demand *d, const double *error) {
    return d->size > 0 && isfinite(error[d->at]) ? fabs(error[d->at]) / d->size : INFINITY;
}

static const demand *worst(const court *c, const double *error) {
    const demand *found = c->demands;
    for (const demand *d = found + 1; d < c->demands + c->count; d++)
        if (relative(d, error) > relative(found, error)) found = d;
    return found;
}

static parasde_error name_of(const court *c, const demand *d) {
    const parasde_model *model = c->problem->model;
    const char *name = d->quantity < 0 ? parasde_stop_names(model)[c->design->ground->target.stop]
                                       : parasde_quantity_name(model, d->quantity);
    parasde_error text;
    if (c->problem->steady)
        parasde_describe(&text, d->quantity < 0 ? "the mean time to %s" : "the steady mean of %s",
                         name);
    else
        parasde_describe(&text, "the %s of %s at time %g", d->quantity < 0 ? "share" : "mean", name,
                         c->design->times[d->time]);
    return text;
}

static bool redesign(const court *c, const char *reason) {
    c->ruling->next = PARASDE_REDESIGN;
    c->ruling->decisions.attempt++;
    parasde_describe(&c->ruling->reason, "%s", reason);
    return true;
}

static bool may_refine(const parasde_design *design) {
    return isnan(design->ground->context->problem->step) && design->control.count &&
           design->decisions.refinement < 8 * TUNED.most_refinements;
}

bool parasde_rule_on_breakdown(const parasde_design *design, parasde_ruling *ruling) {
    *ruling = (parasde_ruling){.decisions = design->decisions};
    if (!may_refine(design) || design->decisions.refinement >= 12) return false;
    ruling->decisions.refinement += 4;
    return redesign(&(court){.ruling = ruling},
                    "a particle far out became non-finite, so the steps are halved");
}

static bool meets_hard_places(const court *c, const parasde_batch_outcome *batch) {
    const parasde_survey *survey = &batch->survey;
    if (c->problem->scheme || !may_refine(c->design) ||
        parasde_traits_of(c->design->course.chain.scheme)->adapts ||
        !(survey->hard > HARD_SHARE * survey->states ||
          fmax(survey->rough, survey->vanishing) > SINGULAR_SHARE * survey->states))
        return false;
    c->ruling->decisions.adaptive = 1;
    return redesign(
        c, "the way to the target has hard places, so each particle is to choose its own steps");
}

/* One family's relative scatter is large where a few lucky ones carry the answer. */
static bool needs_a_lesson(const court *c) {
    const double scatter =
        relative(worst(c, c->e->scatter), c->e->scatter) * sqrt((double)c->totals->families[0]);
    if (scatter <= TUNED.scatter || c->design->decisions.lesson == TUNED.most_lessons) return false;
    parasde_decisions *next = &c->ruling->decisions;
    /* Cells take over from a forecast, which comes back if they do worse. */
    if (next->lesson++ == 0)
        next->forecast_scatter = (uint8_t)fmin(UINT8_MAX, 10 * scatter);
    else if (10 * scatter > next->forecast_scatter)
        next->forecast_scatter = 0;
    return redesign(
        c, isinf(scatter)
               ? "no family has got there, so the coordinate is learned again with more particles"
               : "a few families carry the answer, so the coordinate is learned again with more "
                 "particles");
}

static bool has_a_brief_well(const court *c) {
    const parasde_rare_wells *wells = &c->design->wells;
    for (int well = 1; c->design->leaps && well < wells->count; well++) {
        const double *doubt = c->e->brief + (size_t)well * c->e->shape.count,
                     share = relative(worst(c, doubt), doubt);
        if (share < c->problem->rare.error / 2 || isinf(share) || wells->number[well] >= 8)
            continue;
        c->ruling->decisions.banned |= (uint8_t)(1 << wells->number[well]);
        return redesign(c,
                        "a well holds its particles too briefly to leap over, so it is simulated");
    }
    return false;
}

static parasde_answer_terms stages(int first, int end) {
    return (parasde_answer_terms){.first_stage = first, .end_stage = end};
}

/* The check of a leap: the answers from the two halves of the stages that count must agree, and the
 * start must have left little in them. */
static bool is_unsettled(const court *c, double *room, bool *unsettled) {
    const int early = c->e->terms.first_stage, middle = (early + PARASDE_STAGES) / 2;
    const double allowed = c->problem->rare.error / 2;
    double *const error = room + c->e->shape.count;
    if (!c->design->leaps) return true;
    if (!parasde_compare_terms(c->design, c->totals, stages(early, middle),
                               stages(middle, PARASDE_STAGES), room, error))
        return false;
    for (const demand *d = c->demands; d < c->demands + c->count; d++) {
        const bool differ = relative(d, room) > allowed &&
                            !(fabs(room[d->at]) <= (TUNED.significant + 0.5) * error[d->at]);
        *unsettled |= d->size > 0 && (differ || relative(d, c->e->leftover) > 1.4 * allowed);
    }
    return true;
}

static bool lengthen(const court *c) {
    c->ruling->next = PARASDE_LOOK_LATER;
    if (c->e->terms.first_stage < PARASDE_MOST_EARLY_STAGES) return true;

    c->ruling->decisions.doublings++;
    if (c->design->decisions.doublings < TUNED.most_doublings)
        return redesign(c, "the rates have not settled within a burst, so it is doubled");
    c->ruling->next = PARASDE_FALLS_SHORT;
    parasde_describe(&c->ruling->reason,
                     "the rates had not settled by the time %g, so the model may have no steady "
                     "state, or the mean time may be infinite",
                     c->design->burst);
    return true;
}

static bool is_biased(const court *c) {
    double excess = 0;
    c->ruling->bias = c->totals->families[1] || !c->design->control.count ? 0 : NAN;
    for (const demand *d = c->demands; d < c->demands + c->count && c->totals->families[1]; d++) {
        const double bias = relative(d, c->e->bias), sure = bias - relative(d, c->e->bias_error);
        if (!isfinite(bias)) continue;
        if (sure > relative(d, c->e->bias_error))
            c->ruling->bias = fmax(c->ruling->bias, fabs(c->e->bias[d->at]) / c->e->scatter[d->at]);
        /* Starting again takes two standard errors of evidence, and three while more rounds are due
         * anyway. Less than that stays in the stated error. */
        const bool early = relative(d, c->e->scatter) > 1.5 * c->problem->rare.error;
        if (sure - (1 + early) * relative(d, c->e->bias_error) >
                TUNED.bias * c->problem->rare.error * 0.8 &&
            bias > TUNED.bias * c->problem->rare.error)
            excess = fmax(excess, bias / c->problem->rare.error);
    }
    if (excess == 0 || !may_refine(c->design)) return false;
    c->ruling->decisions.refinement +=
        (uint8_t)fmin(12, ceil(2 * parasde_log(excess / (0.6 * TUNED.bias)) / M_LN2));
    return redesign(c, "the step biases the answer, so it is shortened");
}

static int64_t whole_groups(double families) {
    return PARASDE_GROUPS * (int64_t)ceil(families / PARASDE_GROUPS);
}

/* What more families can't reduce takes up to half of the variance allowed. */
static void plan_more(const court *c, double work) {
    const parasde_design *design = c->design;
    const double goal = c->problem->rare.error, done = (double)c->totals->families[0];
    double factor = 0;
    for (const demand *d = c->demands; d < c->demands + c->count; d++) {
        const double scatter = relative(d, c->e->scatter),
                     rest =
                         hypot(relative(d, c->e->coarse),
                               may_refine(design) ? parasde_proven_bias(c->e, d->at) / d->size : 0);
        const double allowed = goal * goal - (rest < 0.7 * goal ? rest * rest : 0.49 * goal * goal);
        factor = fmax(factor, scatter * scatter / allowed);
    }
    const double each =
        (double)design->particles * (double)design->course.steps * design->shape.wells;
    const double affordable = done + (c->problem->rare.work - work) / each;
    const double wanted =
        fmin(fmin((factor > 2 ? 0.8 : 1.05) * factor, TUNED.growth) * done, affordable);
    c->ruling->wanted[0] = whole_groups(wanted);
    c->ruling->wanted[1] = c->totals->families[1]
                               ? whole_groups(wanted * parasde_rare_tuning.families.control_share)
                               : 0;
    c->ruling->next = factor <= 1                             ? PARASDE_MET
                      : affordable > done && isfinite(factor) ? PARASDE_GO_ON
                                                              : PARASDE_FALLS_SHORT;
    const demand *d = worst(c, c->e->scatter);
    if (isinf(factor))
        parasde_describe(&c->ruling->reason,
                         "no path gave %s a value above 0, even with splitting; it may be "
                         "impossible, or less likely than 1e-100",
                         name_of(c, d).message);
    else
        parasde_describe(&c->ruling->reason,
                         "rare.work = %g ran out when %s; it would take %.1g times the work",
                         c->problem->rare.work, c->ruling->text.message, factor);
}

static void give_up(const court *c) {
    const parasde_error due = c->ruling->reason;
    c->ruling->next = PARASDE_FALLS_SHORT;
    parasde_describe(&c->ruling->reason,
                     "rare.work = %g ran out when %.200s, before this could be done: %.200s",
                     c->problem->rare.work, c->ruling->text.message, due.message);
}

bool parasde_rule_on_round(const parasde_design *design, const parasde_totals *totals,
                           const parasde_rare_estimate *estimate,
                           const parasde_batch_outcome *batch, double work,
                           parasde_ruling *ruling) {
    court c = {design, design->ground->context->problem, totals, estimate, .ruling = ruling};
    *ruling = (parasde_ruling){.decisions = design->decisions};
    double *room = malloc(2 * estimate->shape.count * sizeof *room);
    bool unsettled = false;
    const bool found = room && list_demands(&c) && is_unsettled(&c, room, &unsettled);
    if (found) {
        const demand *d = worst(&c, estimate->error);
        ruling->relative = relative(d, estimate->error);
        ruling->value = estimate->value[d->at];
        parasde_describe(&ruling->text, "%s is %.4g, within %.1f%%%s", name_of(&c, d).message,
                         estimate->value[d->at], 100 * ruling->relative,
                         d->by_spread ? " of its standard deviation" : "");
        if (isinf(ruling->relative))
            parasde_describe(&ruling->text, "%s is not known", name_of(&c, d).message);
        const bool may_change = work < c.problem->rare.work;
        const bool changes = may_change && ((batch && meets_hard_places(&c, batch)) ||
                                            has_a_brief_well(&c) || needs_a_lesson(&c));
        if (!changes && !(unsettled && lengthen(&c)) && !is_biased(&c)) plan_more(&c, work);
        if (!may_change && ruling->next == PARASDE_REDESIGN) give_up(&c);
    }
    free(room);
    free(c.demands);
    return found;
}
