#include "rare/settling.h"

#include <stdlib.h>
#include <string.h>

enum { STAGES = 6 };

typedef struct {
    parasde_settling *settling;
    const parasde_atlas *atlas;
    parasde_course course;
    parasde_family family;
    double *room;
    uint16_t *from; /* [particle]: its cell, or PARASDE_MOVE_ENDS */
} release;

/* The cells that have a state get the particles in turn. */
static void spread_out(const parasde_ensemble *samples, parasde_ensemble *ensemble) {
    for (size_t p = 0, tried = 0; p < ensemble->count && (p > 0 || tried < samples->count);
         tried++) {
        const size_t cell = tried % samples->count;
        if (!(samples->weight[cell] > 0)) continue;
        for (int v = 0; v < ensemble->variables; v++)
            parasde_ensemble_row(ensemble, v)[p] = parasde_ensemble_row(samples, v)[cell];
        p++;
    }
}

static bool note_moves(void *context, int pause) {
    release *r = context;
    parasde_family *family = &r->family;
    const parasde_chart *chart = &r->atlas->chart;
    if (pause < 0) spread_out(&r->atlas->samples, &family->ensemble);
    if (pause >= 0 && r->course.pause[pause].mark < 0) return true;
    const double *along[PARASDE_MOST_AXES],
        *stop = parasde_stop_row(&family->reader, &family->ensemble);
    parasde_project(chart, family, parasde_pause_time(&r->course, pause), r->room, along);
    parasde_locate(chart, 1, along, family->ensemble.count, family->reader.isa, family->bin);
    for (size_t p = 0; p < family->ensemble.count; p++) {
        bool runs = !stop || stop[p] == 0;
        for (int a = 0; a < chart->axes; a++) runs = runs && isfinite(along[a][p]);
        const uint16_t to = runs ? (uint16_t)family->bin[p] : PARASDE_MOVE_ENDS;
        if (pause >= 0 && r->from[p] != PARASDE_MOVE_ENDS) {
            r->settling->moves[r->settling->count++] = (parasde_move){false, r->from[p], to, 1};
            r->settling->starts[r->from[p]]++;
        }
        r->from[p] = to;
    }
    return true;
}

parasde_status parasde_let_settle(parasde_settling *settling, parasde_groundwork *ground,
                                  const parasde_atlas *atlas, double stage, parasde_error *error) {
    parasde_context *context = ground->context;
    const size_t count = (size_t)parasde_rare_tuning.exploring.particles[atlas->chart.axes - 1],
                 cells = (size_t)atlas->chart.cells;
    double marks[STAGES];
    for (int k = 0; k < STAGES; k++) marks[k] = (k + 1) * stage;
    *settling = (parasde_settling){.cells = cells,
                                   .moves = malloc(STAGES * count * sizeof(parasde_move)),
                                   .starts = calloc(2 * cells, sizeof(double))};
    release r = {.settling = settling,
                 .atlas = atlas,
                 .room = malloc(PARASDE_MOST_AXES * count * sizeof(double)),
                 .from = malloc(count * sizeof(uint16_t))};
    const bool room = settling->moves && settling->starts && r.room && r.from &&
                      parasde_family_create(&r.family, context, &ground->target, count, 1);
    const parasde_course_plan plan = {STAGES * stage, atlas->lag, 1, 1, marks, STAGES, 0};
    parasde_status status = parasde_comm_agree(
        context->comm,
        room ? parasde_course_create(&r.course, context, &ground->stepping, plan, error)
             : PARASDE_NO_MEMORY(error, "the search for wells"),
        error);
    if (room && status == PARASDE_OK)
        status = parasde_run_pilot(ground, &r.course, &r.family, note_moves, &r, error);
    parasde_course_destroy(&r.course);
    parasde_family_destroy(&r.family);
    free(r.room);
    free(r.from);
    return status;
}

void parasde_settling_destroy(parasde_settling *settling) {
    free(settling->moves);
    free(settling->starts);
    *settling = (parasde_settling){0};
}

static void apply(const parasde_settling *settling, double *values, int stages, bool forward) {
    double *const next = settling->starts + settling->cells;
    for (int stage = 0; stage < stages; stage++) {
        memset(next, 0, settling->cells * sizeof *next);
        for (const parasde_move *move = settling->moves; move < settling->moves + settling->count;
             move++)
            if (move->to != PARASDE_MOVE_ENDS)
                next[forward ? move->to : move->from] +=
                    values[forward ? move->from : move->to] / settling->starts[move->from];
        memcpy(values, next, settling->cells * sizeof *next);
    }
}

void parasde_settle_mass(const parasde_settling *settling, double *mass, int stages) {
    apply(settling, mass, stages, true);
}

void parasde_settled_mean(const parasde_settling *settling, double *function, int stages) {
    apply(settling, function, stages, false);
}
