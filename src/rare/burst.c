#include "rare/burst.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "kernels/marginals.h"
#include "rare/steady/steady.h"

/* The steady part is sampled at most so often, and at every few pauses at most. */
enum { MOST_SAMPLES = 800, LEAST_APART = 3, BINNED_EVERY = 4, SURVEYS = 16 };

bool parasde_worker_create(parasde_worker *worker, const parasde_design *design) {
    const parasde_groundwork *ground = design->ground;
    const size_t rows = PARASDE_MOST_AXES + 1;
    *worker = (parasde_worker){
        .design = design,
        .room = malloc(rows * design->particles * sizeof(double)),
        .fine = {parasde_fine_create(&design->course.chain, 1),
                 design->control.count ? parasde_fine_create(&design->control.chain, 1) : NULL}};
    return worker->room && worker->fine[0] && (worker->fine[1] || !design->control.count) &&
           parasde_family_create(&worker->family, ground->context, &ground->target,
                                 design->particles, design->levels.bins + 1) &&
           parasde_reserve_prompts(&worker->family, &design->course.chain);
}

void parasde_worker_destroy(parasde_worker *worker) {
    parasde_fine_destroy(worker->fine[0]);
    parasde_fine_destroy(worker->fine[1]);
    parasde_family_destroy(&worker->family);
    free(worker->room);
    *worker = (parasde_worker){0};
}

typedef struct {
    parasde_worker *worker;
    const parasde_design *design;
    const parasde_burst *burst;
    const parasde_course *course;
    parasde_family *family;
    double *weight; /* [particle]: room for those of a part */
    uint64_t seed;
    double held;    /* the weight that its own well had at the last pause */
    double sampled; /* the time of the last sample of the steady part */
    int apart;
    bool failed;
} progress;

static double *stage_at(const progress *run, double t) {
    const int stage = (int)(t / run->course->duration * PARASDE_STAGES);
    return run->burst->sums + parasde_stage_at(&run->design->shape,
                                               stage < PARASDE_STAGES ? stage : PARASDE_STAGES - 1);
}

/* A particle's well becomes this when its stop has been counted. */
enum { COUNTED = UINT8_MAX };

static void count_stop(const progress *run, size_t p, int stop, double *left) {
    const parasde_tally_shape *shape = &run->design->shape;
    const parasde_ensemble *ensemble = &run->family->ensemble;
    const double weight = ensemble->weight[p],
                 time = parasde_ensemble_row(ensemble, ensemble->variables - 1)[p];
    if (run->family->well[p] == run->burst->well) left[shape->wells + stop] += weight;
    run->family->well[p] = COUNTED;
    run->burst->sums[shape->passages + 2 * (size_t)stop] += weight * time;
    run->burst->sums[shape->passages + 2 * (size_t)stop + 1] += weight * time * time;
    if (!run->burst->bins) return;
    const int bin = (int)fmin(PARASDE_BINS - 1, time / run->course->duration * PARASDE_BINS);
    run->burst->bins[parasde_passage_bins_at(shape) + (size_t)(stop * PARASDE_BINS + bin)] +=
        weight;
}

/* From each particle's place to its bin, by way of its well. */
static void follow_wells(const progress *run, bool at_start, double *left) {
    const parasde_rare_levels *levels = &run->design->levels;
    parasde_family *family = run->family;
    const double *stop = parasde_stop_row(&family->reader, &family->ensemble);
    const int own = run->burst->well;
    for (size_t p = 0; p < family->ensemble.count; p++) {
        const size_t place = (size_t)family->bin[p];
        if (at_start) family->well[p] = own ? (uint8_t)own : levels->fate[place];
        if (stop && stop[p] != 0) continue;
        const int core = (int)levels->core[place];
        if (core >= 0 && core != family->well[p] && !at_start) {
            if (family->well[p] == own) left[core] += family->ensemble.weight[p];
            family->well[p] = (uint8_t)core;
        }
        const int well = family->well[p];
        family->bin[p] = own && well != own ? levels->stops + well
                                            : levels->bin[(size_t)well * levels->places + place];
    }
}

static void sort_into_bins(const progress *run, int pause, double t, double *left) {
    const parasde_design *design = run->design;
    const parasde_rare_levels *levels = &design->levels;
    parasde_family *family = run->family;
    const size_t count = family->ensemble.count;
    const double *along[PARASDE_MOST_AXES],
        *stop = parasde_stop_row(&family->reader, &family->ensemble);
    int32_t *restrict bin = family->bin;
    parasde_project(&design->atlas.chart, family, t, run->worker->room, along);
    parasde_locate(&design->atlas.chart, levels->refinement, along, count, family->reader.isa, bin);
    if (levels->wells > 1) {
        follow_wells(run, pause < 0, left);
    } else {
        const uint16_t *table =
            levels->bin + (size_t)parasde_window_at(&design->atlas.windows, t) * levels->places;
        for (size_t p = 0; p < count; p++) bin[p] = table[bin[p]];
    }
    for (size_t p = 0; stop && p < count; p++) {
        if (stop[p] == 0) continue;
        bin[p] = (int32_t)stop[p] - 1;
        if (family->well[p] != COUNTED) count_stop(run, p, bin[p], left);
    }
    parasde_weigh_bins(family);
}

/* The weights of the particles in that well, with COUNTED for those that have stopped, and -1 for
 * all others. */
static const double *weights_of(const progress *run, int well, double factor) {
    const parasde_family *family = run->family;
    for (size_t p = 0; p < family->ensemble.count; p++)
        run->weight[p] = (well < 0 ? family->well[p] != COUNTED : family->well[p] == well)
                             ? factor * family->ensemble.weight[p]
                             : 0;
    return run->weight;
}

static void record_mark(const progress *run, int mark, double t) {
    const parasde_design *design = run->design;
    const parasde_tally_shape *shape = &design->shape;
    const parasde_burst *burst = run->burst;
    parasde_family *family = run->family;
    if (burst->well && mark < shape->marks - 1) return;
    parasde_read_all(&family->reader, &family->ensemble, t);
    for (int stopped = 0; stopped <= (shape->stops > 0); stopped++)
        parasde_add_part(&family->reader, &design->binning,
                         weights_of(run, stopped ? COUNTED : -1, 1),
                         burst->sums + parasde_part_at(shape, mark, stopped),
                         burst->bins ? burst->bins + parasde_bins_at(shape, mark, stopped) : NULL);
    double *const weights = burst->sums + parasde_stops_at(shape, mark);
    for (int bin = 0; bin < design->levels.bins; bin++)
        weights[bin < shape->stops ? bin : shape->stops + design->levels.well_of[bin]] +=
            family->mass[bin];
}

static void sample_steady(const progress *run, double *stage, double weight, bool binned) {
    const parasde_design *design = run->design;
    double *const bins =
        binned && run->burst->bins
            ? run->burst->bins + parasde_bins_at(&design->shape, design->shape.marks, false)
            : NULL;
    parasde_add_part(&run->family->reader, &design->binning,
                     weights_of(run, run->burst->well, weight), stage, bins);
}

static void note_stage(progress *run, int pause, double t, double *stage) {
    const parasde_design *design = run->design;
    const double before = parasde_pause_time(run->course, pause - 1),
                 duration = run->course->duration;
    double held = 0;
    for (int bin = 0; bin < design->levels.bins; bin++)
        held += design->levels.well_of[bin] == run->burst->well ? run->family->mass[bin] : 0;
    if (pause >= 0) stage[design->shape.part] += (run->held + held) / 2 * (t - before);
    run->held = held;
    if (pause < 0 || pause % run->apart) return;
    if (t > duration / PARASDE_STAGES) {
        parasde_read_all(&run->family->reader, &run->family->ensemble, t);
        sample_steady(run, stage, t - run->sampled,
                      pause / run->apart % BINNED_EVERY == 0 &&
                          t > duration * PARASDE_MOST_EARLY_STAGES / PARASDE_STAGES);
    }
    run->sampled = t;
}

static bool pause_splitting(void *context, int pause) {
    progress *run = context;
    const parasde_design *design = run->design;
    const parasde_burst *burst = run->burst;
    const double t = parasde_pause_time(run->course, pause);
    double *const stage =
        stage_at(run, pause < 0 ? 0 : (t + parasde_pause_time(run->course, pause - 1)) / 2);
    parasde_weigh_prompts(run->family, run->course, pause);
    sort_into_bins(run, pause, t, stage + design->shape.part + 1);
    if (pause < 0 || run->course->pause[pause].mark >= 0)
        record_mark(run, pause < 0 ? 0 : run->course->pause[pause].mark + 1, t);
    if (design->leaps) note_stage(run, pause, t, stage);
    const uint64_t seed = parasde_hash(run->seed, (uint64_t)pause);
    run->failed =
        !parasde_resample_family(run->family, design->claims + burst->well * design->levels.bins,
                                 parasde_rare_tuning.coordinate.by_mass, seed);
    if (!run->failed) parasde_order_prompts(run->family, run->course, pause, seed);
    return !run->failed && burst->goes_on(burst->context, pause);
}

/* The propagator is busy at a pause, so another one surveys. */
static bool pause_surveying(void *context, int pause) {
    progress *run = context;
    const parasde_course *course = run->course;
    if (!pause_splitting(context, pause)) return false;
    if (pause < 1 || pause % (course->count / SURVEYS + 1)) return true;
    const parasde_course_pause *now = course->pause + pause;
    const double step = (now->time - now[-1].time) / fmax(1, (double)(now->step - now[-1].step));
    run->failed = !parasde_survey_particles(run->worker->fine[1], &run->family->ensemble, 0,
                                            now->time, step, 1e9, run->burst->survey);
    return !run->failed;
}

parasde_fine_outcome parasde_run_burst(parasde_worker *worker, const parasde_burst *burst,
                                       parasde_error *why) {
    const parasde_design *design = worker->design;
    if (!design->splits) return parasde_run_steady_burst(worker, burst, why);
    const parasde_course *course = burst->control ? &design->control : &design->course;
    const uint64_t kind =
        (uint64_t)design->decisions.attempt << 4 | (uint64_t)burst->well << 1 | burst->control;
    const uint64_t key = (kind << 44) + burst->number * 2 * design->particles;
    progress run = {.worker = worker,
                    .design = design,
                    .burst = burst,
                    .course = course,
                    .family = &worker->family,
                    .weight = worker->room + PARASDE_MOST_AXES * design->particles,
                    .seed = parasde_hash(course->chain.streams->seed, key),
                    .apart = (int)fmax(LEAST_APART, (double)course->count / MOST_SAMPLES)};
    parasde_at_pause *const call =
        burst->survey && worker->fine[1] ? pause_surveying : pause_splitting;
    parasde_fine_outcome outcome = {.end = PARASDE_FINE_NO_MEMORY};
    if (!parasde_family_start(run.family, worker->fine[burst->control],
                              design->origin + burst->well, key))
        return outcome;
    if (run.family->reserved) parasde_fine_prompt(worker->fine[burst->control], &run.family->order);
    outcome = call(&run, -1)
                  ? parasde_run_course(course, worker->fine[burst->control], &run.family->ensemble,
                                       key + design->particles, call, &run, why)
                  : (parasde_fine_outcome){.end = PARASDE_FINE_HALTED};
    if (run.failed) outcome.end = PARASDE_FINE_NO_MEMORY;
    return outcome;
}
