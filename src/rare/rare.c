#include "rare/rare.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "method/axes.h"
#include "rare/premises.h"
#include "rare/report.h"
#include "rare/steady/steady.h"

/* Of families in a batch. With fewer, the cores would wait more for the last of them. */
static const double GROUPS_OF_A_CORE = 4;

/* The cursor's position counts the rounds, `stage` holds the decisions, `particles` and
 * `span_length` the families and the controls so far, and `work` the families' particle steps. */
typedef struct {
    parasde_context *context;
    bool may_leap;
    parasde_groundwork ground;
    parasde_design design;
    parasde_totals totals;
    double wanted[2];
    bool to_share; /* a checkpoint has given the totals to rank 0 alone */
    parasde_rare_estimate estimate;
    parasde_ruling ruling;
    parasde_report report;
} rare_run;

_Static_assert(sizeof(parasde_decisions) == sizeof(int64_t), "they fit the cursor");

static parasde_cost cost(const parasde_context *context, int rank, int ranks) {
    (void)rank, (void)ranks;
    const double bytes = 8 * (16384.0 * (2 * context->system.variables + 8) + 2e7);
    return (parasde_cost){.bytes = bytes, .most_bytes = bytes, .sweep = NAN};
}

static parasde_status prepare(rare_run *run, bool patient, parasde_error *error) {
    parasde_groundwork_destroy(&run->ground);
    return parasde_lay_groundwork(&run->ground, run->context, patient, error);
}

static parasde_status prepare_splitting(void *self, parasde_error *error) {
    return prepare(self, false, error);
}

static parasde_status prepare_leaping(void *self, parasde_error *error) {
    ((rare_run *)self)->may_leap = true;
    return prepare(self, false, error);
}

static parasde_status draw_up(rare_run *run, parasde_decisions decisions, parasde_error *error) {
    parasde_context *context = run->context;
    if (decisions.patient && !run->ground.patient) PARASDE_TRY(prepare(run, true, error));
    if (!parasde_has_target(context->problem) && !run->ground.scales.settled)
        return PARASDE_FAIL(error, PARASDE_NOT_CONVERGED,
                            "the model has no steady state, or is slow to reach it: %.200s",
                            run->ground.scales.cause.message);
    if (context->problem->steady && !run->ground.scales.settled && !run->ground.scales.any_settled)
        return PARASDE_FAIL(error, PARASDE_NOT_CONVERGED,
                            "the model has no steady state, or takes longer than %g to reach it: "
                            "its spread or its mean was still changing then; give an end time",
                            run->ground.scales.tried);
    free(run->totals.values);
    run->totals = (parasde_totals){0};
    if (run->design.ground && !run->design.splits)
        return parasde_revise_steady(&run->design, decisions, error);
    parasde_design_destroy(&run->design);
    return parasde_design_create(&run->design, &run->ground, decisions, run->may_leap, error);
}

static parasde_status design_for(rare_run *run, parasde_decisions decisions, parasde_error *error) {
    parasde_context *context = run->context;
    const parasde_design *design = &run->design;
    PARASDE_TRY(draw_up(run, decisions, error));
    if (design->leaps && design->wells.count == 1 && run->ground.scales.escapes) {
        /* Particles have gone where no well was found, so a burst has to wait for them. */
        decisions.patient = 1;
        PARASDE_TRY(draw_up(run, decisions, error));
    }
    run->wanted[0] = PARASDE_GROUPS;
    run->wanted[1] = design->control.count ? PARASDE_GROUPS : 0;
    PARASDE_TRY(parasde_comm_agree_on_room(context->comm,
                                           parasde_totals_create(&run->totals, &design->shape),
                                           "the families' sums", error));
    PARASDE_TRY(parasde_fix_axes(context, error));
    if (context->problem->steady && context->time) context->time[1] = INFINITY;
    return parasde_open_iterate(context, error);
}

static parasde_status seek(void *self, parasde_error *error) {
    rare_run *run = self;
    const parasde_cursor *cursor = &run->context->cursor;
    parasde_decisions decisions;
    memcpy(&decisions, &cursor->stage, sizeof decisions);
    if (cursor->iterate != 0 || decisions.lesson > parasde_rare_tuning.rounds.most_lessons ||
        cursor->particles < 0 || cursor->span_length < 0)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT, "no run of this case comes to that point");
    PARASDE_TRY(design_for(run, decisions, error));
    run->totals.families[0] = cursor->particles;
    run->totals.families[1] = cursor->span_length;
    run->to_share = true;
    return PARASDE_OK;
}

static void describe_design(const rare_run *run, parasde_verdict *verdict) {
    const parasde_design *design = &run->design;
    const char *scheme = parasde_traits_of(design->course.chain.scheme)->name;
    if (design->splits)
        snprintf(verdict->report, sizeof verdict->report,
                 "families of %zu particles on %d levels, from %d well%s, each for the time %.3g "
                 "in %lld steps of %s",
                 design->particles,
                 design->levels.bins - design->levels.stops - design->levels.wells,
                 design->wells.count, design->wells.count == 1 ? "" : "s", design->burst,
                 (long long)design->course.steps, scheme);
    else
        snprintf(verdict->report, sizeof verdict->report,
                 "a burn-in to the time %.3g, and samples up to %.3g, in %lld steps of %s",
                 design->marks[0], design->burst, (long long)design->course.steps, scheme);
}

static parasde_status start(void *self, parasde_verdict *verdict, parasde_error *error) {
    PARASDE_TRY(design_for(self, (parasde_decisions){0}, error));
    describe_design(self, verdict);
    return PARASDE_OK;
}

static parasde_plan plan(void *self) {
    const rare_run *run = self;
    parasde_plan plan = {.part = 1, .later = NAN};
    snprintf(plan.stage, sizeof plan.stage, "round %d", (int)run->context->cursor.position + 1);
    return plan;
}

static parasde_status finish(rare_run *run, parasde_verdict *verdict, parasde_error *error) {
    parasde_context *context = run->context;
    const parasde_ruling *ruling = &run->ruling;
    verdict->finished = true;
    verdict->converged = ruling->next == PARASDE_MET;
    snprintf(verdict->conclusion, sizeof verdict->conclusion, "%.255s", ruling->text.message);
    if (!verdict->converged)
        snprintf(verdict->shortfall, sizeof verdict->shortfall, "%.511s", ruling->reason.message);
    parasde_tell_of_caveats(&run->design, &run->totals, &run->estimate, ruling);
    const bool room =
        !parasde_on_root(context) ||
        (parasde_report_statistics(&run->report, &run->design, &run->totals, &run->estimate) &&
         parasde_report_insight(&run->report, &run->design, &run->estimate));
    PARASDE_TRY(parasde_comm_agree_on_room(context->comm, room, "the result", error));
    return parasde_close_iterate(context, run->design.particles, 1, error);
}

static bool estimate_and_rule(rare_run *run, const parasde_batch_outcome *batch, int early) {
    const parasde_design *design = &run->design;
    free(run->estimate.value);
    run->estimate.value = NULL;
    if (!parasde_estimate_answers(&run->estimate, design, &run->totals, early)) return false;
    return design->splits
               ? parasde_rule_on_round(design, &run->totals, &run->estimate, batch,
                                       run->context->cursor.work, &run->ruling)
               : parasde_rule_on_steady(design, &run->totals, &run->estimate, batch, &run->ruling);
}

static parasde_status rule(rare_run *run, const parasde_batch_outcome *batch,
                           parasde_error *error) {
    const parasde_design *design = &run->design;
    if ((batch->broke[0] || batch->broke[1]) && parasde_rule_on_breakdown(design, &run->ruling))
        return PARASDE_OK;
    if (batch->broke[0])
        return PARASDE_FAIL(error, PARASDE_FAILED, "a particle became non-finite %s",
                            batch->why.message);
    bool room = estimate_and_rule(run, batch, PARASDE_EARLY_STAGES);
    if (room && run->ruling.next == PARASDE_LOOK_LATER)
        room = estimate_and_rule(run, batch, PARASDE_MOST_EARLY_STAGES);
    room = room && parasde_rule_on_premises(design, &run->totals, &run->estimate, &run->ruling);
    return parasde_comm_agree_on_room(run->context->comm, room, "the estimate", error);
}

/* A round is cut into batches, so that a request to stop loses little and a checkpoint can fall
 * between them. The sums are added in the families' order and are judged only once the round is
 * whole, so the cuts change no bit. The controls come with the last batches. */
static parasde_status run_next_batch(rare_run *run, parasde_batch_outcome *batch,
                                     parasde_error *error) {
    const parasde_design *design = &run->design;
    parasde_context *context = run->context;
    const double most = (double)parasde_largest_batch(design),
                 left = fmax(0, run->wanted[0] - (double)run->totals.families[0]),
                 own = fmin(left, fmin(most, GROUPS_OF_A_CORE * PARASDE_GROUPS *
                                                 fmax(1, context->cores.total))),
                 controls = fmax(0, fmin(most, run->wanted[1] - (double)run->totals.families[1]));
    const int64_t more[2] = {(int64_t)own, own < left ? 0 : (int64_t)controls};
    PARASDE_TRY(parasde_run_batch(design, &run->totals, more, run->wanted[0], batch, error));
    context->cursor.work +=
        batch->broke[0]
            ? left * design->shape.wells * (double)design->particles * (double)design->course.steps
            : batch->work;
    context->cursor.particles = run->totals.families[0];
    context->cursor.span_length = run->totals.families[1];
    return PARASDE_OK;
}

static bool round_goes_on(const rare_run *run, const parasde_batch_outcome *batch) {
    return !batch->broke[0] && !batch->broke[1] &&
           ((double)run->totals.families[0] < run->wanted[0] ||
            (double)run->totals.families[1] < run->wanted[1]);
}

/* A design that a request has interrupted is made again from the cursor. */
static parasde_status judge(void *self, parasde_verdict *verdict, parasde_error *error) {
    rare_run *run = self;
    parasde_context *context = run->context;
    parasde_cursor *cursor = &context->cursor;
    if (run->to_share) {
        parasde_comm_broadcast(context->comm, run->totals.values,
                               run->totals.count * sizeof(double));
        parasde_comm_broadcast(context->comm, run->wanted, sizeof run->wanted);
        PARASDE_TRY(parasde_comm_agree(context->comm, PARASDE_OK, error));
        run->to_share = false;
    }
    parasde_batch_outcome batch;
    PARASDE_TRY(run_next_batch(run, &batch, error));
    if (round_goes_on(run, &batch)) return PARASDE_OK;
    cursor->position++;
    PARASDE_TRY(rule(run, &batch, error));
    const parasde_ruling *ruling = &run->ruling;
    if (ruling->next == PARASDE_REDESIGN) {
        PARASDE_NOTIFY(context, false, "%s", ruling->reason.message);
        context->deaf = true;
        const parasde_status status = design_for(run, ruling->decisions, error);
        context->deaf = false;
        PARASDE_TRY(status);
        memcpy(&cursor->stage, &ruling->decisions, sizeof cursor->stage);
        describe_design(run, verdict);
    } else {
        for (int k = 0; k < 2; k++) run->wanted[k] = (double)ruling->wanted[k];
        if (parasde_on_root(context)) context->history.estimate[0] = ruling->relative;
        if (run->design.splits) context->progress.answer = ruling->text;
        context->progress.value = ruling->value;
        snprintf(verdict->report, sizeof verdict->report, "round %d, %lld families: %.200s",
                 (int)cursor->position,
                 (long long)run->totals.families[0] * run->design.shape.wells,
                 ruling->text.message);
    }
    cursor->particles = run->totals.families[0];
    cursor->span_length = run->totals.families[1];
    return ruling->next == PARASDE_MET || ruling->next == PARASDE_FALLS_SHORT
               ? finish(run, verdict, error)
               : PARASDE_OK;
}

static parasde_piece_list pieces(const void *self) {
    (void)self;
    return (parasde_piece_list){.particles = PARASDE_LANES};
}

static int arrays(void *self, parasde_array *arrays) {
    rare_run *run = self;
    arrays[0] = (parasde_array){"family_sums", run->totals.values, run->totals.count, true};
    arrays[1] = (parasde_array){"families_wanted", run->wanted, 2, true};
    return 2;
}

/* Its `work` is in units of a plain run of the case's particles with the same steps, through the
 * time that it has simulated. */
static void conclude(const void *self, parasde_result *result, parasde_catalogue *catalogue) {
    const rare_run *run = self;
    const parasde_design *design = &run->design;
    const parasde_report *report = &run->report;
    if (catalogue) {
        parasde_list_axes(catalogue, report->own.axes);
        parasde_list_datasets(catalogue, report->own.datasets);
        return;
    }
    if (!design->course.count) return;
    result->scheme = parasde_traits_of(design->course.chain.scheme)->name;
    result->steps = (double)design->course.steps;
    result->step_bias = run->ruling.bias;
    result->particles =
        (size_t)run->totals.families[0] * (size_t)design->shape.wells * design->particles;
    result->work =
        run->context->cursor.work / ((double)run->context->problem->particles * result->steps);
    if (!report->mean) return;
    result->mean = report->mean;
    result->sd = report->sd;
    result->observed_time = report->time;
    result->observed = report->observed;
    if (!result->stops) return;
    result->stopped = report->stopped;
    result->stopped_error = report->stopped_error;
    result->survivors = report->survivors;
    result->passage = report->passage;
}

static void destroy(void *self) {
    rare_run *run = self;
    parasde_report_destroy(&run->report);
    parasde_design_destroy(&run->design);
    parasde_groundwork_destroy(&run->ground);
    free(run->totals.values);
    free(run->estimate.value);
}

#define CORRECTOR(first_step)                                                                      \
    {                                                                                              \
        .name = "splitting", .unit = "round", .size = sizeof(rare_run), .serial = true,            \
        .observes_inside = true, .cost = cost, .prepare = (first_step), .start = start,            \
        .seek = seek, .plan = plan, .judge = judge, .pieces = pieces, .arrays = arrays,            \
        .conclude = conclude, .destroy = destroy                                                   \
    }

const parasde_corrector parasde_corrector_leaping = CORRECTOR(prepare_leaping),
                        parasde_corrector_splitting = CORRECTOR(prepare_splitting);
