/* The first pilot's grid grows with it. It goes ever deeper until it has seen every goal, and then
 * keeps to a margin below those. */
#include <parasde/math.h>
#include <stdlib.h>
#include <string.h>

#include "rare/directions.h"
#include "rare/explorer.h"

#define TUNED parasde_rare_tuning.exploring

/* An axis is logarithmic if its moves grow at least with this power of its value, over so wide a
 * range. */
static const double PROPORTIONAL = 0.75, WIDE = 20;

enum { LAGS_A_DEPTH = 2, READ_EVERY = 2, SCALED_EVERY = 8 };

typedef struct {
    parasde_explorer *explorer;
    parasde_regression regression; /* its size is 0 unless the scout is directed */
    double *before;                /* [axis][particle] */
    double *goal_weight;           /* [quantity][0, 1]: the most that each value has held */
    double hit;                    /* the most that the target has taken in a lag */
    double low[PARASDE_MOST_AXES], high[PARASDE_MOST_AXES]; /* since the floor last rose */
    double first_low[PARASDE_MOST_AXES], first_high[PARASDE_MOST_AXES]; /* of the bulk */
    double reference_depth;                                             /* the deepest since then */
    int seen_at; /* the lag that saw the last goal; or -1 */
    double least_lags;
} scout;

static bool is_proportional(const scout *s, int axis) {
    const parasde_explorer *e = s->explorer;
    const size_t count = e->family.ensemble.count;
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, least = INFINITY, most = 0;
    for (size_t p = 0; p < count; p += 8) {
        const double from = s->before[(size_t)axis * count + p],
                     move = fabs(e->along[axis][p] - from);
        if (!parasde_explores_on(e, p)) continue;
        if (!(from > 0 && e->along[axis][p] > 0)) return false;
        if (move == 0) continue;
        const double a = parasde_log(from), b = parasde_log(move);
        n++, x += a, y += b, xx += a * a, xy += a * b;
        least = fmin(least, from), most = fmax(most, from);
    }
    return most > WIDE * least && n * xy - x * y > PROPORTIONAL * (n * xx - x * x);
}

static void fit_axis(parasde_chart_axis *axis, double low, double high) {
    if (!(low <= high)) low = high = 0;
    axis->logarithmic = axis->logarithmic && low > 0;
    if (axis->logarithmic) low = parasde_log(low), high = parasde_log(high);
    const double margin = 1e-6 * (high - low) + 1e-12 * fabs(low) + 1e-150;
    axis->low = low - margin;
    axis->high = high + margin;
}

static void fit_chart(scout *s, int pause) {
    parasde_explorer *e = s->explorer;
    parasde_chart *chart = &e->atlas->chart;
    const parasde_ensemble *ensemble = &e->family.ensemble;
    for (int a = 0; a < chart->axes; a++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t p = 0; p < ensemble->count; p++) {
            const double value = e->along[a][p];
            if (!parasde_explores_on(e, p)) continue;
            low = value < low ? value : low;
            high = value > high ? value : high;
            if (ensemble->weight[p] < 1e-5) continue;
            s->first_low[a] = fmin(s->first_low[a], value);
            s->first_high[a] = fmax(s->first_high[a], value);
        }
        if (pause % SCALED_EVERY == 1) chart->axis[a].logarithmic = is_proportional(s, a);
        fit_axis(chart->axis + a, low, high);
        s->low[a] = fmin(s->low[a], low);
        s->high[a] = fmax(s->high[a], high);
    }
}

static void note_conditions(scout *s, double t) {
    parasde_explorer *e = s->explorer;
    parasde_reader *reader = &e->family.reader;
    parasde_read_all(reader, &e->family.ensemble, t);
    parasde_note_ranges(e);
    for (int q = reader->variables; q < reader->quantities; q++) {
        double held[2] = {0};
        for (size_t p = 0; e->atlas->binary[q] && p < reader->count; p++)
            if (parasde_explores_on(e, p))
                held[parasde_read_row(reader, q)[p] != 0] += e->family.ensemble.weight[p];
        for (int value = 0; value < 2; value++)
            s->goal_weight[2 * q + value] = fmax(s->goal_weight[2 * q + value], held[value]);
    }
}

static void note_hits(scout *s) {
    const parasde_family *family = &s->explorer->family;
    const double *stop = parasde_stop_row(&family->reader, &family->ensemble);
    double hit = 0;
    for (size_t p = 0; p < family->ensemble.count; p++)
        if (stop[p] == family->reader.target->stop + 1) hit += family->ensemble.weight[p];
    s->hit = fmax(s->hit, hit);
}

/* Of the least likely goal; 0 if one has not been seen. */
static double least_goal(const scout *s) {
    const parasde_reader *reader = &s->explorer->family.reader;
    if (reader->target->stop >= 0) return s->hit;
    double least = 1;
    for (int q = reader->variables; reader->target->quantity >= 0 && q < reader->quantities; q++)
        if (s->explorer->atlas->binary[q]) least = fmin(least, s->goal_weight[2 * q + 1]);
    return least;
}

static void set_floor(scout *s, int pause) {
    parasde_explorer *e = s->explorer;
    const double least = least_goal(s),
                 pace = (TUNED.most_depth - TUNED.first_depth) /
                        fmin(parasde_lags_to(e, e->course.count - 1) + 1, 0.6 * TUNED.most_lags);
    double depth = fmin(TUNED.most_depth, TUNED.first_depth + pace * parasde_lags_to(e, pause));
    if (least > 0) {
        depth = TUNED.margin - parasde_log(least);
        if (e->family.reader.target->quantity >= 0) depth = fmax(depth, TUNED.tail_depth + 2);
        depth = e->family.reader.target->stop < 0 ? fmax(depth, e->plan.well_depth)
                                                  : depth + e->plan.well_depth;
        if (s->seen_at < 0) s->seen_at = (int)parasde_lags_to(e, pause + (pause < 0));
    }
    e->floor = parasde_exp(-depth);
    s->reference_depth = fmax(s->reference_depth, depth);
    if (depth > s->reference_depth - 3) return;
    s->reference_depth = depth;
    for (int a = 0; a < PARASDE_MOST_AXES; a++) s->low[a] = INFINITY, s->high[a] = -INFINITY;
}

static bool pause_scout(void *context, int pause) {
    scout *s = context;
    parasde_explorer *e = s->explorer;
    parasde_family *family = &e->family;
    const size_t count = family->ensemble.count;
    const double t = parasde_pause_time(&e->course, pause);
    parasde_project(&e->atlas->chart, family, t, e->room, e->along);
    if (s->regression.size && pause >= 0) parasde_regression_end(&s->regression, family);
    if (family->reader.target->stop >= 0) note_hits(s);
    if (pause % (family->reader.target->stop < 0 ? READ_EVERY : SCALED_EVERY) == 0 || pause < 0 ||
        e->course.pause[pause].mark >= 0)
        note_conditions(s, t);
    fit_chart(s, pause);
    e->lags = pause + 1;
    set_floor(s, pause);
    if (pause == e->course.count - 1 ||
        (s->seen_at >= 0 && parasde_lags_to(e, pause) >=
                                fmax(s->least_lags, 1.5 * s->seen_at + 0.6 * TUNED.fewest_lags)))
        return false;
    parasde_locate(&e->atlas->chart, 1, e->along, count, family->reader.isa, family->bin);
    if (!parasde_split_into_cells(e, pause)) return false;
    if (s->regression.size) parasde_regression_begin(&s->regression, family, t);
    if (pause % SCALED_EVERY != 0) return true;
    parasde_project(&e->atlas->chart, family, t, e->room, e->along);
    for (int a = 0; a < e->atlas->chart.axes; a++)
        memcpy(s->before + (size_t)a * count, e->along[a], count * sizeof(double));
    return true;
}

/* The value beyond which the last particles have the weight of a tail. */
static double tail_threshold(const parasde_explorer *e, double side) {
    const double *value = parasde_progress_row(&e->family.reader),
                 wanted = parasde_exp(-TUNED.tail_depth);
    const int q = e->family.reader.target->quantity;
    double inner = side > 0 ? e->atlas->least[q] : e->atlas->most[q],
           outer = side > 0 ? e->atlas->most[q] : e->atlas->least[q];
    for (int round = 0; round < 60; round++) {
        const double middle = (inner + outer) / 2;
        double beyond = 0;
        for (size_t p = 0; p < e->family.ensemble.count; p++)
            if (parasde_explores_on(e, p) && side * (value[p] - middle) >= 0)
                beyond += e->family.ensemble.weight[p];
        *(beyond > wanted ? &inner : &outer) = middle;
    }
    return inner;
}

static void list_goals(const scout *s) {
    parasde_explorer *e = s->explorer;
    parasde_atlas *atlas = e->atlas;
    parasde_reader *reader = &e->family.reader;
    atlas->goals = 0;
    if (reader->target->stop >= 0)
        atlas->goal[atlas->goals++] = (parasde_goal){.kind = PARASDE_GOAL_STOP, .most = s->hit};
    if (reader->stops > (reader->target->stop >= 0) && reader->target->quantity < 0)
        atlas->goal[atlas->goals++] = (parasde_goal){.kind = PARASDE_GOAL_RIVALS};
    if (reader->target->quantity < 0) return;
    for (int value = 1; value >= 0; value--)
        for (int q = reader->variables;
             q < reader->quantities && atlas->goals < PARASDE_MOST_GOALS - 3; q++)
            if (atlas->binary[q] &&
                (value == 1 || (s->goal_weight[2 * q] > 0 && s->goal_weight[2 * q] < 0.01)))
                atlas->goal[atlas->goals++] = (parasde_goal){
                    PARASDE_GOAL_CONDITION, q, 2 * value - 1, 0.5, s->goal_weight[2 * q + value]};
    if (reader->stops) atlas->goal[atlas->goals++] = (parasde_goal){.kind = PARASDE_GOAL_RIVALS};
    parasde_read_progress(reader, &e->family.ensemble, parasde_pause_time(&e->course, e->lags - 1));
    for (int side = -1; side <= 1 && !atlas->binary[reader->target->quantity]; side += 2)
        atlas->goal[atlas->goals++] = (parasde_goal){PARASDE_GOAL_TAIL, reader->target->quantity,
                                                     side, tail_threshold(e, side), 1};
}

/* The floor may have risen only now, if a goal was first seen at the end. */
static void finish(scout *s) {
    const parasde_explorer *e = s->explorer;
    parasde_chart *chart = &e->atlas->chart;
    for (int a = 0; a < chart->axes; a++)
        for (size_t p = 0; p < e->family.ensemble.count; p++) {
            if (!parasde_explores_on(e, p) || e->family.ensemble.weight[p] < e->floor / 100)
                continue;
            s->low[a] = fmin(s->low[a], e->along[a][p]);
            s->high[a] = fmax(s->high[a], e->along[a][p]);
        }
    for (int a = 0; a < chart->axes; a++)
        fit_axis(chart->axis + a, fmin(s->low[a], s->first_low[a]),
                 fmax(s->high[a], s->first_high[a]));
    list_goals(s);
}

parasde_status parasde_scout(parasde_explorer *explorer, bool directed, parasde_error *error) {
    const parasde_reader *reader = &explorer->family.reader;
    const parasde_scales *scales = &explorer->ground->scales;
    parasde_comm *comm = explorer->ground->context->comm;
    scout s = {.explorer = explorer,
               .seen_at = -1,
               .before = calloc(PARASDE_MOST_AXES * reader->count + 2 * (size_t)reader->quantities,
                                sizeof(double)),
               .least_lags =
                   scales->settled && explorer->atlas->windows.count == 1
                       ? fmax(fmax(TUNED.fewest_lags, LAGS_A_DEPTH * explorer->plan.well_depth),
                              (scales->transient + 4 * scales->relaxation) / explorer->atlas->lag)
                       : INFINITY};
    for (int a = 0; a < PARASDE_MOST_AXES; a++)
        s.low[a] = s.first_low[a] = INFINITY, s.high[a] = s.first_high[a] = -INFINITY;
    const bool room =
        s.before && (!directed || parasde_regression_create(&s.regression, reader->variables,
                                                            explorer->plan.idle));
    parasde_status status = parasde_comm_agree_on_room(comm, room, "a pilot run", error);
    if (room && status == PARASDE_OK) {
        s.goal_weight = s.before + PARASDE_MOST_AXES * reader->count;
        status = parasde_run_pilot(explorer->ground, &explorer->course, &explorer->family,
                                   pause_scout, &s, error);
    }
    if (room && status == PARASDE_OK) {
        finish(&s);
        status = parasde_comm_agree_on_room(
            comm, !directed || parasde_add_directions(&s.regression, &explorer->atlas->chart),
            "a regression", error);
    }
    free(s.regression.same);
    free(s.before);
    return status;
}
