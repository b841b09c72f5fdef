/* The slice boundaries, the sample times and the forcing's breaks cut the time span into segments.
 * A step is a segment over 2^depth, and begins at a multiple of its length. So the steps are the
 * leaves of a binary tree. Once a subtree is complete it becomes one stretch of equal steps, if
 * that costs little more. */
#include "fine/step/controller.h"

#include <parasde/channels.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "fine/step/bound_layer.h"
#include "fine/step/clocks.h"
#include "fine/step/fast_motion.h"
#include "fine/step/local_error.h"
#include "fine/step/rounding.h"
#include "fine/step/sample_times.h"
#include "fine/step/sinks.h"
#include "models/firing.h"

enum { DEEPEST = 44, MOST_STUCK = 1000, MOST_PASSES = 4 };

#define TUNED parasde_step_tuning.controller

/* Shares of a slice that double precision still tells apart, and that count as no time at all. */
static const double SHORTEST = 0x1p-44, INSTANT = 0x1p-36;

typedef struct {
    int depth, deepest; /* its own, and its shortest step's */
    double steps;       /* as taken */
    size_t first_stretch;
} subtree;

struct parasde_controller {
    parasde_pilot own, *pilot; /* with order2 in place of the adaptive scheme */
    parasde_lane_set wild;     /* in the step last tried */
    parasde_pair pair;
    double *size;   /* the largest so far, of each variable */
    double *kept;   /* a copy of that, and of the pair's start */
    double *scale;  /* of each variable, as far as an earlier pass has found it */
    double *origin; /* the mean of each variable at the start */
    double *terms;  /* in each variable's drift: the largest so far */
    double *clock_room;
    int passes;
    bool for_adaptive;
    bool open, lost;              /* the streams are; every particle is non-finite */
    double longest, longest_here; /* step, as a share of a slice: anywhere, and in the segment */
    double longest_for_sinks;     /* likewise; it never grows, since few particles are near one at a
                                     time */
    double running;               /* the particles of the run that would not have stopped yet */
    double relaxation_rate;       /* the fastest at a slice's end, if jumps may set it off */
    double layer_rate;
    parasde_sample_times times;

    int slice;
    double begin, end;       /* of the segment, as shares of the slice */
    bool from_peak, to_peak; /* it begins, or ends, on a break that is no jump */
    size_t next_break;
    uint64_t position; /* in the segment, in the shortest steps */
    int depth;
    int stuck; /* shortest steps that were still too long */

    subtree path[DEEPEST + 2];
    int height;             /* of `path` */
    double steps, shortest; /* taken so far */
    double last;            /* step that was taken */
    bool cut;               /* some slice has a break */
    parasde_mesh mesh;
};

/* With fewer steps, discrete increments would show in a histogram, and a forcing be overlooked. */
static double longest_step(const parasde_pilot *pilot, bool adapts) {
    const bool timed = adapts ? parasde_is_forced(pilot->chain.system, pilot->sample, pilot->end)
                              : parasde_model_uses_time(pilot->chain.system->model);
    const parasde_system *system = pilot->chain.system;
    const parasde_scheme_needs needs = parasde_pilot_needs(pilot);
    int depth = needs.discrete && needs.increments < 8 * system->wieners ? 2 : 0;
    while (ldexp(pilot->slices, depth) < (timed ? TUNED.fewest_forced_steps : TUNED.fewest_steps))
        depth++;
    return ldexp(1, -depth);
}

static double step_share(const parasde_controller *control) {
    return ldexp(control->end - control->begin, -control->depth);
}

static double share_at(const parasde_controller *control, uint64_t position) {
    const double part = ldexp((double)position, -DEEPEST);
    return part == 1 ? control->end : control->begin + (control->end - control->begin) * part;
}

/* The one after the present segment, with a first step no longer than `step`. */
static void enter_segment(parasde_controller *control, double step) {
    const parasde_breaks *breaks = &control->pilot->breaks;
    control->slice += control->end == 1;
    control->begin = control->end == 1 ? 0 : control->end;
    control->end = 1;
    control->from_peak = control->to_peak;
    control->to_peak = false;
    for (; control->next_break < breaks->count; control->next_break++) {
        const parasde_break *next = &breaks->at[control->next_break];
        const double share = next->time / control->pilot->slice_length - control->slice;
        if (share < control->begin + INSTANT) continue;
        if (share < 1 - INSTANT) control->end = share;
        control->to_peak = share < 1 + INSTANT && !next->is_jump;
        break;
    }
    control->longest_here = control->longest;
    for (int k = control->times.count - 1; k >= 0; k--) {
        const parasde_sample_time *time = control->times.at + k;
        if (time->slice != control->slice || time->share == 1 ||
            time->share < control->begin + INSTANT)
            continue;
        control->longest_here =
            fmin(control->longest, (time->slice + time->share) / TUNED.to_sample_time);
        if (time->share > control->end - INSTANT) continue;
        control->end = time->share;
        control->to_peak = false;
    }
    control->cut |= control->end < 1;
    control->position = 0;
    control->height = 0;
    for (control->depth = 0; step_share(control) > fmin(step, control->longest_here);)
        control->depth++;
}

static void return_to_start(parasde_controller *control) {
    memset(control->size, 0, (size_t)control->pilot->sample->variables * sizeof *control->size);
    control->slice = control->stuck = 0;
    control->end = control->steps = control->last = 0;
    control->next_break = control->mesh.count = 0;
    control->to_peak = false;
    control->shortest = 1;
    control->running = control->pilot->particles;
    control->passes++;
    enter_segment(control, 1);
}

parasde_controller *parasde_controller_create(const parasde_pilot *given) {
    const bool adapts = given->chain.scheme->traits.adapts;
    const parasde_pilot own = adapts ? parasde_pilot_with(given, "order2") : *given, *pilot = &own;
    const size_t variables = (size_t)pilot->sample->variables;
    parasde_controller *control = calloc(1, sizeof *control);
    double *size = calloc(variables * (PARASDE_LANES + 5), sizeof *size);
    const parasde_sample_times times = parasde_choose_sample_times(pilot, 0);
    if (!control || !size || !times.at) {
        free(times.at);
        free(control);
        free(size);
        return NULL;
    }
    *control = (parasde_controller){.own = own,
                                    .pilot = &control->own,
                                    .for_adaptive = adapts,
                                    .size = size,
                                    .scale = size + variables,
                                    .terms = size + 2 * variables,
                                    .origin = size + 3 * variables,
                                    .kept = size + 4 * variables,
                                    .longest = longest_step(pilot, adapts),
                                    .longest_for_sinks = 1,
                                    .times = times,
                                    .mesh.slice_length = pilot->slice_length};
    for (size_t v = 0; v < variables; v++) control->scale[v] = INFINITY;
    return_to_start(control);
    return control;
}

void parasde_controller_destroy(parasde_controller *control) {
    if (!control) return;
    if (control->open) parasde_block_close(control->pair.block);
    parasde_pair_destroy(&control->pair);
    parasde_mesh_destroy(&control->mesh);
    free(control->size);
    free(control->clock_room);
    free(control->times.at);
    free(control);
}

static void load_particles(parasde_controller *control) {
    const parasde_pilot *pilot = control->pilot;
    control->pair.block->clock = 0;
    parasde_pair_load(&control->pair, pilot->sample, 0, 1,
                      parasde_pilot_paths(pilot) > 1 ? PARASDE_LANES : 1);
    for (int v = 0; v < pilot->sample->variables; v++)
        control->origin[v] =
            parasde_row_mean(control->pair.start + v * PARASDE_LANES, control->pair.block->used);
}

/* The block's memory is taken only once the scheme has a chance. */
static bool open_block(parasde_controller *control) {
    const parasde_pilot *pilot = control->pilot;
    control->clock_room =
        aligned_alloc(64, parasde_clock_room(pilot->chain.system) * PARASDE_LANES * sizeof(double));
    control->open =
        control->clock_room &&
        parasde_pair_create(&control->pair, &pilot->chain, (parasde_refinement){.halvings = 1}) &&
        parasde_block_open(control->pair.block, 0, 0);
    if (control->open) load_particles(control);
    return control->open;
}

/* Sets the block, and the fine members, to the start of the next step. */
static void restart(parasde_controller *control) {
    parasde_block *block = control->pair.block;
    parasde_pair_rewind(&control->pair);
    parasde_block_end_draw(block);
    block->dt = control->pilot->slice_length * step_share(control);
    block->clock = (control->slice + share_at(control, control->position)) / step_share(control);
}

static uint64_t next_position(const parasde_controller *control) {
    return control->position + ((uint64_t)1 << (DEEPEST - control->depth));
}

/* A step has to be roughly right for every particle, unless they will adapt, or it is very short
 * for the others already. */
static double error_of(parasde_controller *control, double *size, bool observed, bool peak) {
    const parasde_error_scales scales = {control->pilot->accuracy, size,
                                         control->scale,           control->origin,
                                         control->pilot,           control->clock_room};
    const parasde_local_errors errors = parasde_local_error(&control->pair, scales, observed, peak);
    if (size == control->size) control->wild = errors.wild;
    return control->for_adaptive || errors.usual < TUNED.least_usual
               ? errors.usual
               : fmax(errors.usual, errors.worst / TUNED.worst_error);
}

static double local_error(parasde_controller *control) {
    const bool last = next_position(control) >> DEEPEST;
    restart(control);
    return error_of(control, control->size, last && control->end == 1,
                    (last && control->to_peak) || (!control->position && control->from_peak));
}

/* At rest, as in an equilibrium, any step seems exact. This tries it where the noise leads. */
static double error_after_kick(parasde_controller *control) {
    parasde_pair *pair = &control->pair;
    const size_t variables = (size_t)control->pilot->sample->variables,
                 bytes = variables * sizeof(double);
    memcpy(control->kept, control->size, bytes);
    memcpy(control->kept + variables, pair->start, bytes * PARASDE_LANES);
    restart(control);
    parasde_block_advance(pair->block, 1);
    parasde_pair_mark(pair);
    restart(control);
    const double error = error_of(control, control->kept, false, false);
    memcpy(pair->start, control->kept + variables, bytes * PARASDE_LANES);
    return error;
}

/* Far beyond stability, a step and its halves can grow alike, as order2's do at eight times the
 * relaxation time. So a step that has not come by doubling needs its first half to pass too. */
static double error_of_half(parasde_controller *control) {
    control->depth++;
    restart(control);
    const double error = error_of(control, control->size, false, false);
    control->depth--;
    return error;
}

/* Puts copies of the others in the place of the lanes that are not `kept`, which has a bit set. */
static void refill(parasde_block *block, uint64_t kept) {
    int other = 0;
    for (int lane = 0; lane < block->used; lane++) {
        if (parasde_has_lane(kept, lane)) continue;
        while (!parasde_has_lane(kept, other)) other = (other + 1) % block->used;
        for (int v = 0; v < block->chain->system->variables; v++)
            block->state[v * PARASDE_LANES + lane] = block->state[v * PARASDE_LANES + other];
        other = (other + 1) % block->used;
    }
}

/* False if so many stop that the step can't tell when. Those that stop are replaced, so that the
 * steps still suit the run's last stragglers. */
static bool follow_stops(parasde_controller *control) {
    parasde_block *block = control->pair.block;
    int before = 0, after = 0;
    uint64_t kept = 0;
    if (parasde_stop_time_row(block->chain->system) < 0) return true;
    for (int lane = 0; lane < block->used; lane++) {
        before += !parasde_has_stopped(block->chain->system, control->pair.start, lane);
        if (parasde_has_stopped(block->chain->system, block->state, lane)) continue;
        after++;
        kept |= UINT64_C(1) << lane;
    }
    if (after == block->used || before == 0 || control->running < TUNED.none_left) return true;
    const double ends = control->slice + share_at(control, next_position(control));
    if (after < (1 - TUNED.most_stopping) * before &&
        step_share(control) > fmax(control->pilot->accuracy * ends, 2 * SHORTEST))
        return false;
    control->running *= (double)after / before;
    if (control->running >= TUNED.none_left && block->needs.increments > 0) refill(block, kept);
    return true;
}

/* A particle that runs wild is replaced: that is for the levels to look into. False if the
 * step has to be shorter. */
static bool take_step(parasde_controller *control) {
    parasde_block *block = control->pair.block;
    const int variables = control->pilot->sample->variables;
    if (block->needs.increments > 0) {
        restart(control);
        parasde_block_advance(block, 1);
    } else {
        memcpy(block->state, control->pair.fine,
               (size_t)variables * PARASDE_LANES * sizeof(double));
    }
    if (control->wild || parasde_block_broken_lane(block) >= 0) {
        uint64_t sound = 0;
        for (int lane = 0; lane < block->used; lane++)
            sound |= (uint64_t)parasde_block_is_finite(block, lane) << lane;
        control->lost = !sound;
        if (sound) refill(block, sound & ~control->wild ? sound & ~control->wild : sound);
    }
    if (!control->lost && !follow_stops(control)) return false;
    parasde_pair_mark(&control->pair);
    return true;
}

/* Joins the subtrees that the last step completes. */
static void join_subtrees(parasde_controller *control) {
    parasde_mesh *mesh = &control->mesh;
    for (; control->height > 1; control->height--) {
        subtree *left = &control->path[control->height - 2];
        const subtree *right = left + 1;
        if (left->depth != right->depth) return;
        left->steps += right->steps;
        left->deepest = left->deepest > right->deepest ? left->deepest : right->deepest;
        left->depth--;
        const double even = ldexp(1, left->deepest - left->depth);
        if (even > TUNED.even_price * left->steps) continue;
        mesh->stretch[left->first_stretch].end = mesh->stretch[mesh->count - 1].end;
        mesh->stretch[left->first_stretch].steps = even;
        mesh->count = left->first_stretch + 1;
    }
}

static bool record_step(parasde_controller *control) {
    parasde_mesh *mesh = &control->mesh;
    const double begin = share_at(control, control->position), step = step_share(control);
    control->path[control->height++] = (subtree){control->depth, control->depth, 1, mesh->count};
    control->position = next_position(control);
    if (!parasde_mesh_append(mesh, (parasde_stretch){control->slice, begin,
                                                     share_at(control, control->position), 1}))
        return false;
    control->steps++;
    control->last = step;
    control->shortest = fmin(control->shortest, step);
    join_subtrees(control);
    if (!(control->position >> DEEPEST)) return true;
    enter_segment(control, control->end < 1 || control->to_peak || control->begin > 0 ? 1 : step);
    if (control->slice < control->pilot->slices || control->cut) return true;
    /* A run has at least twice this mesh's steps, so none of these is longer than one here. */
    const double even = ceil(fmax(control->steps / control->slice, 0.5 / control->shortest));
    return even * control->slice > TUNED.even_price * control->steps ||
           parasde_mesh_uniform(mesh, control->slice, mesh->slice_length, (int64_t)even);
}

/* A variable that stayed far below the largest had next to no say in the steps. Unless it is mere
 * rounding, the pass is repeated with its own size for a scale. */
static void end_slice(parasde_controller *control) {
    const parasde_pilot *pilot = control->pilot;
    const int variables = parasde_pilot_variables(pilot);
    const double *terms = parasde_drift_terms(&control->pair);
    double largest = 0;
    for (int v = 0; v < variables; v++) {
        control->terms[v] = fmax(control->terms[v], terms[v]);
        largest = fmax(largest, control->size[v]);
    }
    if (parasde_model_channels(pilot->chain.system->model) &&
        (control->for_adaptive || parasde_pilot_is_implicit(pilot)))
        control->relaxation_rate =
            fmax(control->relaxation_rate, parasde_fastest_own_rate(&control->pair));
    if (control->slice < pilot->slices || control->passes == MOST_PASSES) return;
    bool overlooked = false;
    for (int v = 0; v < variables; v++) {
        const double rounding =
            parasde_rounding_error(control->terms[v], pilot->slices * pilot->slice_length, largest);
        const double own = fmax(control->size[v], rounding / pilot->accuracy);
        if (control->size[v] == 0) continue;
        overlooked |= fmin(control->scale[v], TUNED.negligible * largest) > TUNED.overlooked * own;
        control->scale[v] = own;
    }
    if (!overlooked) return;
    return_to_start(control);
    load_particles(control);
}

/* An implicit step that is too long to damp the first transient flips it to and fro. So do its
 * halves, and the two agree. */
static bool leaves_transient(parasde_controller *control) {
    const parasde_pilot *pilot = control->pilot;
    if (control->steps > 0 || pilot->chain.system->wieners || !parasde_pilot_is_implicit(pilot))
        return false;
    restart(control);
    return control->pair.block->dt * parasde_fastest_own_rate(&control->pair) > TUNED.most_damped;
}

static bool passes_over_sink(parasde_controller *control) {
    const parasde_block *block = control->pair.block;
    if (control->lost || !parasde_may_have_sinks(block->chain->system)) return false;
    if (step_share(control) <= control->longest_for_sinks) {
        restart(control);
        if (!(parasde_hidden_rate(block, control->pair.start) * block->dt > TUNED.sink) ||
            block->dt < TUNED.least_for_sink * control->pilot->end)
            return false;
        control->longest_for_sinks = 0.75 * step_share(control);
    }
    return true;
}

/* Tries one step. Doubling a step multiplies its error by 2^(order + 1), and it is doubled only
 * with a margin, so that the sampling error of so few particles does not make the length flicker.
 */
static bool try_step(parasde_controller *control) {
    if (passes_over_sink(control)) {
        control->depth++;
        return true;
    }
    const bool leaps = step_share(control) > 2.5 * control->last && !control->lost &&
                       isfinite(control->pair.block->needs.stable_step);
    double error = leaves_transient(control) ? INFINITY : leaps ? error_of_half(control) : 0;
    if (!control->lost && error <= 1) error = fmax(error, local_error(control));
    const bool final = control->slice == control->pilot->slices - 1 && control->end == 1 &&
                       next_position(control) >> DEEPEST;
    if (!control->lost && !final && error < TUNED.at_rest &&
        control->pair.block->needs.increments > 0)
        error = fmax(error, error_after_kick(control));
    if (error > 1 && step_share(control) >= 2 * SHORTEST) {
        control->depth++;
        return true;
    }
    if (!control->lost && !take_step(control)) {
        control->depth++;
        return true;
    }
    /* A singularity: there is no way through it. */
    if (error > 1 && ++control->stuck > MOST_STUCK) control->lost = true;
    const int slice = control->slice;
    if (!record_step(control)) return false;
    const bool aligned = control->position % ((uint64_t)2 << (DEEPEST - control->depth)) == 0;
    if (ldexp(error, control->pair.block->needs.order + 1) < TUNED.doubling && aligned &&
        control->depth > 0 &&
        2 * step_share(control) <= fmin(control->longest_here, control->longest_for_sinks))
        control->depth--;
    if (control->slice == slice || control->lost) return true;
    const bool looks = control->for_adaptive &&
                       ((control->slice & slice) == 0 || control->slice == control->pilot->slices);
    if (looks && !parasde_find_bound_layers(control->pair.block, &control->layer_rate))
        return false;
    end_slice(control);
    return true;
}

parasde_status parasde_controller_advance(parasde_controller *control, double limit,
                                          parasde_error *error) {
    const parasde_pilot *pilot = control->pilot;
    double asked = 0;
    bool found = control->open || open_block(control);
    while (found && !parasde_controller_mesh(control) &&
           parasde_controller_steps(control) <= limit && !parasde_pilot_poll(pilot, &asked))
        found = try_step(control);
    PARASDE_TRY(parasde_pilot_agree(pilot, found, error));
    const parasde_error *fault = &control->pair.block->fault;
    if (!parasde_is_full_queue(fault)) return PARASDE_OK;
    return PARASDE_FAIL(error, PARASDE_FAILED, "%s", fault->message);
}

double parasde_controller_steps(const parasde_controller *control) {
    const int later = control->pilot->slices - control->slice - 1;
    return control->steps + fmax(later, 0) / control->longest;
}

double parasde_controller_relaxation_rate(const parasde_controller *control) {
    return control->relaxation_rate;
}

double parasde_controller_layer_rate(const parasde_controller *control) {
    return control->layer_rate;
}

const parasde_mesh *parasde_controller_mesh(const parasde_controller *control) {
    return control->slice == control->pilot->slices ? &control->mesh : NULL;
}
