#include <stdlib.h>

#include "base/hash.h"
#include "rare/directions.h"
#include "rare/explorer.h"

#define TUNED parasde_rare_tuning.exploring

enum { MOST_MOVES = 1 << 22, READ_EVERY = 4 };

/* Up to so many lags, the end of the time span matters throughout. */
static const double SHORT_SPAN = 128;

bool parasde_explores_on(const parasde_explorer *explorer, size_t particle) {
    const double *stop = parasde_stop_row(&explorer->family.reader, &explorer->family.ensemble);
    double sum = stop ? stop[particle] : 0;
    for (int a = 0; a < explorer->atlas->chart.axes; a++) sum += 0 * explorer->along[a][particle];
    return sum == 0;
}

bool parasde_split_into_cells(parasde_explorer *explorer, int pause) {
    parasde_family *family = &explorer->family;
    const int dropped = family->bins - 1;
    for (size_t p = 0; p < family->ensemble.count; p++)
        if (!parasde_explores_on(explorer, p)) family->bin[p] = dropped;
    parasde_weigh_bins(family);
    double total = 0;
    for (int cell = 0; cell < dropped; cell++) total += family->mass[cell];
    for (int cell = 0; cell <= dropped; cell++)
        if (cell == dropped || family->mass[cell] < explorer->floor * total) family->mass[cell] = 0;
    const uint64_t seed = parasde_hash(
        explorer->ground->context->streams.seed ^ explorer->ground->key, (uint64_t)pause);
    if (!(total > 1e-100 && parasde_resample_family(family, NULL, 0, seed))) return false;
    parasde_order_prompts(family, &explorer->course, pause, seed);
    return true;
}

bool parasde_is_in_goal(const parasde_goal *goal, const parasde_reader *reader, size_t particle) {
    return goal->kind >= PARASDE_GOAL_CONDITION &&
           goal->side * (parasde_read_row(reader, goal->quantity)[particle] - goal->threshold) >= 0;
}

void parasde_note_ranges(parasde_explorer *explorer) {
    const parasde_reader *reader = &explorer->family.reader;
    parasde_atlas *atlas = explorer->atlas;
    for (int q = 0; q < reader->quantities; q++) {
        double least = atlas->least[q], most = atlas->most[q];
        bool whole = atlas->whole[q];
        for (size_t p = 0; p < reader->count; p++) {
            const double value = parasde_read_row(reader, q)[p];
            if (!isfinite(value) || explorer->family.ensemble.weight[p] < explorer->floor) continue;
            least = value < least ? value : least;
            most = value > most ? value : most;
            whole = whole && fabs(value) < 1e15 && value == (double)(int64_t)value;
        }
        atlas->least[q] = least;
        atlas->most[q] = most;
        atlas->whole[q] = whole;
        atlas->binary[q] = whole && least >= 0 && most <= 1;
    }
}

/* The second pilot, on the finished chart. */
typedef struct {
    parasde_explorer *explorer;
    int32_t *from;   /* [particle]: its cell at the last pause */
    int last, every; /* pause; and those whose moves are kept */
    size_t moves;
} recorder;

static void record_moves(recorder *r, double from_time) {
    const parasde_explorer *e = r->explorer;
    const int window = parasde_window_at(&e->atlas->windows, from_time);
    const bool brief = e->spells.count && parasde_window_at(&e->spells, from_time) % 2;
    const parasde_family *family = &e->family;
    const double *stop = parasde_stop_row(&family->reader, &family->ensemble);
    for (size_t p = 0; p < family->ensemble.count; p++) {
        int to = parasde_explores_on(e, p) ? family->bin[p] : PARASDE_MOVE_ENDS;
        if (stop && stop[p] > 0)
            to = stop[p] == family->reader.target->stop + 1 ? PARASDE_MOVE_HITS
                                                            : PARASDE_MOVE_MISSES;
        const size_t others = family->ensemble.count - family->reserved;
        e->atlas->moves[r->moves++] =
            (parasde_move){brief, (uint16_t)r->from[p], (uint16_t)to,
                           p < others ? 1 : (float)family->share[p - others]};
    }
    for (int later = window + 1; later <= e->atlas->windows.count; later++)
        e->atlas->first_move[later] = r->moves;
}

static void record_cells(const recorder *r, int pause, double t) {
    parasde_explorer *e = r->explorer;
    parasde_atlas *atlas = e->atlas;
    parasde_family *family = &e->family;
    const size_t cells = (size_t)atlas->chart.cells,
                 window = (size_t)parasde_window_at(&atlas->windows, t);
    const bool marked = pause >= 0 && e->course.pause[pause].mark >= 0;
    const bool reads = marked || pause / r->every % READ_EVERY == 0;
    if (reads) parasde_read_all(&family->reader, &family->ensemble, t);
    if (reads) parasde_note_ranges(e);
    if (reads)
        atlas->longest_wait =
            fmax(atlas->longest_wait,
                 parasde_longest_wait(e->ground->context->fine, &family->ensemble, t));
    for (size_t p = 0; p < family->ensemble.count; p++) {
        const size_t cell = (size_t)family->bin[p];
        if (!parasde_explores_on(e, p)) continue;
        (pause < 0 ? atlas->initial : atlas->weight + window * cells)[cell] +=
            family->ensemble.weight[p];
        if (!reads) continue;
        const bool counts = marked || !e->plan.forecasts;
        atlas->seen[cell] += counts;
        for (int g = 0; counts && g < atlas->goals; g++)
            atlas->held[(size_t)g * cells + cell] +=
                parasde_is_in_goal(atlas->goal + g, &family->reader, p);
        if (family->ensemble.weight[p] < atlas->samples.weight[cell] / 4) continue;
        atlas->samples.weight[cell] = family->ensemble.weight[p];
        for (int v = 0; v < family->ensemble.variables; v++)
            parasde_ensemble_row(&atlas->samples, v)[cell] =
                parasde_ensemble_row(&family->ensemble, v)[p];
    }
}

static bool pause_recorder(void *context, int pause) {
    recorder *r = context;
    parasde_explorer *e = r->explorer;
    parasde_family *family = &e->family;
    const double t = parasde_pause_time(&e->course, pause);
    parasde_project(&e->atlas->chart, family, t, e->room, e->along);
    parasde_locate(&e->atlas->chart, 1, e->along, family->ensemble.count, family->reader.isa,
                   family->bin);
    if (pause >= 0 && pause % r->every == 0)
        record_moves(r, parasde_pause_time(&e->course, pause - 1));
    if (pause < 0 || pause % r->every == 0 || e->course.pause[pause].mark >= 0)
        record_cells(r, pause, t);
    if (pause == r->last || !parasde_split_into_cells(e, pause)) return false;
    for (size_t p = 0; p < family->ensemble.count; p++) r->from[p] = family->bin[family->parent[p]];
    return true;
}

static bool make_tables(parasde_atlas *atlas, const parasde_context *context, size_t moves) {
    const size_t cells = (size_t)atlas->chart.cells, windows = (size_t)atlas->windows.count;
    atlas->moves = malloc(moves * sizeof *atlas->moves);
    atlas->first_move = calloc(windows + 1, sizeof *atlas->first_move);
    atlas->weight = calloc((windows + 2 + PARASDE_MOST_GOALS) * cells, sizeof(double));
    if (!atlas->moves || !atlas->first_move || !atlas->weight ||
        !parasde_ensemble_create(&atlas->samples, cells, context->system.variables))
        return false;
    atlas->initial = atlas->weight + windows * cells;
    atlas->seen = atlas->initial + cells;
    atlas->held = atlas->seen + cells;
    for (size_t cell = 0; cell < cells; cell++) atlas->samples.weight[cell] = 0;
    for (size_t i = 0; i < cells * (size_t)context->system.variables; i++)
        atlas->samples.state[i] = 0;
    return true;
}

static parasde_status record(parasde_explorer *e, parasde_error *error) {
    const parasde_context *context = e->ground->context;
    const size_t count = e->family.ensemble.count;
    if (e->spells.count)
        e->atlas->pauses_a_lag = e->course.count / parasde_lags_to(e, e->course.count - 1);
    const int lags =
        (int)fmin(e->course.count, e->lags + TUNED.fewest_lags * e->atlas->pauses_a_lag);
    recorder r = {e, malloc(count * sizeof(int32_t)), lags - 1,
                  (int)((size_t)lags * count / MOST_MOVES) + 1, 0};
    const bool room =
        r.from && make_tables(e->atlas, context, (size_t)(lags / r.every + 1) * count);
    parasde_status status =
        parasde_comm_agree_on_room(context->comm, room, "the moves between cells", error);
    if (room && status == PARASDE_OK)
        status = parasde_run_pilot(e->ground, &e->course, &e->family, pause_recorder, &r, error);
    free(r.from);
    return status;
}

static parasde_status equip(parasde_explorer *e, parasde_error *error) {
    const parasde_chart *chart = &e->atlas->chart;
    const size_t count = (size_t)TUNED.particles[chart->axes - 1] << e->plan.lesson;
    parasde_family_destroy(&e->family);
    free(e->room);
    e->room = malloc(PARASDE_MOST_AXES * count * sizeof *e->room);
    const bool room = e->room &&
                      parasde_family_create(&e->family, e->ground->context, &e->ground->target,
                                            count, chart->cells + 1) &&
                      parasde_reserve_prompts(&e->family, &e->course.chain);
    return parasde_comm_agree_on_room(e->ground->context->comm, room, "a pilot run", error);
}

static parasde_status lay_course(parasde_explorer *e, parasde_error *error) {
    parasde_context *context = e->ground->context;
    parasde_stepping stepping = e->ground->stepping;
    stepping.prompted = e->plan.prompting.rates;
    stepping.windows = e->spells.count ? &e->spells : &e->atlas->windows;
    const parasde_course_plan plan = {e->atlas->duration,
                                      e->atlas->lag,
                                      1,
                                      1,
                                      e->plan.wanted,
                                      e->plan.forecasts ? e->plan.wanted_count : 0,
                                      0};
    parasde_course_destroy(&e->course);
    return parasde_comm_agree(
        context->comm, parasde_course_create(&e->course, context, &stepping, plan, error), error);
}

/* A route may be faster than anything that the bulk does, so there always are some brief lags.
 * Where the time matters, all are. Returns whether any is. */
static bool add_brief_lags(parasde_explorer *e) {
    parasde_atlas *atlas = e->atlas;
    const parasde_groundwork *ground = e->ground;
    const double step =
        parasde_traits_of(ground->stepping.scheme)->exact ? NAN : ground->stepping.late_step;
    const double wanted =
        fmin(fmin(ground->scales.shortest_lag, step), ground->scales.lag / TUNED.least_haste);
    const double brief = fmax(ldexp(wanted, -e->plan.lesson), step / 4);
    if (e->plan.forecasts || !(brief < atlas->lag / 2)) return false;
    if (atlas->windows.count > 1) {
        atlas->pauses_a_lag = fmin(atlas->lag / brief, TUNED.most_haste);
        atlas->brief_lag = atlas->lag /= atlas->pauses_a_lag;
        return true;
    }
    atlas->brief_lag = brief;
    const double cycle = atlas->duration / (PARASDE_MOST_WINDOWS / 2.0),
                 spell = fmin(TUNED.spell * brief, 0.8 * cycle);
    for (parasde_windows *s = &e->spells; s->count < PARASDE_MOST_WINDOWS; s->count++) {
        const int cycles = s->count / 2 + 1;
        s->end[s->count] = cycles * cycle - (s->count % 2 ? 0 : spell);
        s->share[s->count] = s->count % 2 ? brief / atlas->lag : 1;
    }
    return true;
}

static parasde_status explore(parasde_explorer *e, parasde_error *error) {
    parasde_groundwork *ground = e->ground;
    parasde_atlas *atlas = e->atlas;
    const int variables = parasde_shown_variables(ground->context->system.model);
    PARASDE_TRY(lay_course(e, error));
    atlas->chart = parasde_chart_of_variables(variables, e->plan.idle);
    const bool directed =
        !atlas->chart.axes && variables <= PARASDE_MOST_REGRESSED && !e->plan.forecasts;
    if (!atlas->chart.axes || e->plan.forecasts) atlas->chart = parasde_chart_of_progress();
    if (e->plan.forecasts) {
        PARASDE_TRY(parasde_learn_forecast(&atlas->chart.forecast, ground, &e->course, error));
        atlas->windows = parasde_pace_forecast(
            &atlas->chart.forecast, PARASDE_USUAL_WINDOWS * e->plan.wanted_count, atlas->lag);
        PARASDE_TRY(lay_course(e, error));
    }
    if (directed) {
        PARASDE_TRY(equip(e, error));
        PARASDE_TRY(parasde_scout(e, true, error));
    }
    if (e->plan.prompting.for_slow && atlas->chart.axis->variable < 0 && !e->plan.forecasts)
        parasde_chart_add_variable(&atlas->chart, e->plan.prompting.variable);
    const bool hastens = add_brief_lags(e);
    if (hastens) PARASDE_TRY(lay_course(e, error));
    if (!directed || hastens || atlas->chart.axes > 1) {
        PARASDE_TRY(equip(e, error));
        PARASDE_TRY(parasde_scout(e, false, error));
    }
    return record(e, error);
}

parasde_status parasde_draw_atlas(parasde_atlas *atlas, parasde_groundwork *ground,
                                  parasde_atlas_plan plan, parasde_error *error) {
    const parasde_scales *scales = &ground->scales;
    const size_t quantities = (size_t)parasde_quantity_count(ground->context->system.model);
    const double lag = ldexp(scales->lag, -plan.lesson);
    const double enough =
        fmax(TUNED.most_lags * scales->lag, 2 * scales->transient + 8 * scales->relaxation);
    *atlas =
        (parasde_atlas){.lag = lag,
                        .brief_lag = lag,
                        .pauses_a_lag = 1,
                        .prompting = plan.prompting,
                        .duration = scales->settled && !plan.forecasts ? fmin(plan.duration, enough)
                                                                       : plan.duration,
                        .forced = scales->forced || plan.forecasts,
                        .windows = {.count = scales->forced || plan.forecasts ||
                                                     plan.duration <= SHORT_SPAN * scales->lag
                                                 ? PARASDE_USUAL_WINDOWS
                                                 : 1},
                        .least = malloc(2 * quantities * sizeof(double)),
                        .binary = malloc(2 * quantities * sizeof(bool))};
    PARASDE_TRY(parasde_comm_agree_on_room(ground->context->comm, atlas->least && atlas->binary,
                                           "the ranges", error));
    for (int w = 0; w < atlas->windows.count; w++) {
        atlas->windows.end[w] = atlas->duration * (w + 1) / atlas->windows.count;
        atlas->windows.share[w] = 1;
    }
    atlas->most = atlas->least + quantities;
    atlas->whole = atlas->binary + quantities;
    for (size_t q = 0; atlas->least && atlas->binary && q < quantities; q++)
        atlas->least[q] = INFINITY, atlas->most[q] = -INFINITY, atlas->whole[q] = true;
    parasde_explorer explorer = {.ground = ground, .atlas = atlas, .plan = plan};
    const parasde_status status = explore(&explorer, error);
    parasde_course_destroy(&explorer.course);
    parasde_family_destroy(&explorer.family);
    free(explorer.room);
    return status;
}

void parasde_atlas_destroy(parasde_atlas *atlas) {
    parasde_chart_destroy(&atlas->chart);
    parasde_ensemble_destroy(&atlas->samples);
    free(atlas->moves);
    free(atlas->first_move);
    free(atlas->weight);
    free(atlas->least);
    free(atlas->binary);
    *atlas = (parasde_atlas){0};
}
