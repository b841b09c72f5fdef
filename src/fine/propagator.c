/* Threads take families of blocks from a shared counter, and carry each block in bursts of about a
 * millisecond. Between two bursts the ensemble holds the block, and the task can halt. */
#include "fine/propagator.h"

#include <omp.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "fine/passage.h"

static const double POLL_SECONDS = 0.02;

enum { MOST_SHARING = 64 }; /* blocks */

parasde_fine *parasde_fine_create(const parasde_chain *chain, int threads) {
    parasde_fine *fine = malloc(sizeof *fine);
    if (!fine) return NULL;
    *fine = (parasde_fine){.chain = *chain,
                           .threads = threads,
                           .block = calloc((size_t)threads, sizeof(parasde_block *))};
    if (!chain->scheme) fine->chain.scheme = parasde_schemes[0];
    bool made = fine->block != NULL;
    for (int thread = 0; made && thread < threads; thread++) {
        fine->block[thread] = parasde_block_create(&fine->chain);
        made = fine->block[thread] != NULL;
    }
    if (made) return fine;
    parasde_fine_destroy(fine);
    return NULL;
}

void parasde_fine_destroy(parasde_fine *fine) {
    if (!fine) return;
    for (int thread = 0; fine->block && thread < fine->threads; thread++)
        parasde_block_destroy(fine->block[thread]);
    free(fine->block);
    free(fine->resting);
    free(fine);
}

const parasde_chain *parasde_fine_chain(const parasde_fine *fine) {
    return &fine->chain;
}

void parasde_fine_listen(parasde_fine *fine, parasde_listener listener) {
    for (int thread = 0; thread < fine->threads; thread++)
        fine->block[thread]->announcer.listener = listener;
}

double parasde_pause_bytes(void) {
    return (double)sizeof(parasde_block_streams) / PARASDE_LANES;
}

/* What the threads share while they work on one task. */
typedef struct {
    parasde_fine *fine;
    const parasde_fine_task *task;
    size_t blocks, batch;
    int64_t steps, burst; /* in the slice, and between two looks at the clock */
    int64_t from, until;  /* the steps between which the whole ensemble now goes */
    size_t broken;
    int64_t broken_after;
    atomic_size_t next;
    atomic_int end, idle;
} task_state;

static bool goes_on(task_state *all) {
    return atomic_load_explicit(&all->end, memory_order_relaxed) == PARASDE_FINE_DONE;
}

static void halt(task_state *all) {
    int running = PARASDE_FINE_DONE;
    atomic_compare_exchange_strong(&all->end, &running, PARASDE_FINE_HALTED);
}

/* This thread's block has come to that step, and the other threads are taken to be as far. */
static void poll_if_due(task_state *all, int64_t step) {
    const parasde_fine_task *task = all->task;
    if (!task->poll || omp_get_thread_num() != 0) return;
    const double now = parasde_wall_seconds();
    if (now - all->fine->polled < POLL_SECONDS) return;
    all->fine->polled = now;
    const double begun = fmin((double)atomic_load(&all->next), (double)all->blocks);
    const double taken = begun * (double)(all->until - all->from) -
                         fmin(omp_get_num_threads(), begun) * (double)(all->until - step);
    const double steps = (double)all->from + taken / fmax(1, (double)all->blocks);
    if (task->poll(task->context, steps / fmax(1, (double)all->steps))) halt(all);
}

static void note_breakdown(task_state *all, size_t particle, int64_t step, parasde_breakdown cause,
                           const parasde_error *fault) {
#pragma omp critical(parasde_breakdown)
    if (all->end != PARASDE_FINE_NOT_FINITE) {
        all->broken = particle;
        all->broken_after = step;
        all->fine->cause = cause;
        all->fine->fault = *fault;
        all->end = PARASDE_FINE_NOT_FINITE;
    }
}

static int64_t steps_done(const task_state *all, size_t index,
                          const parasde_block_streams *streams) {
    if (streams->open) return streams->step;
    return all->task->steps_done ? all->task->steps_done[index] : 0;
}

static uint64_t take_burst(const parasde_fine_task *task, parasde_block *block, int64_t steps) {
    if (task->common.own_share > 0) return parasde_block_advance_alike(block, task->common, steps);
    if (!task->frozen) return parasde_block_advance(block, steps);
    parasde_block_advance_frozen(block, steps);
    return 0;
}

/* Leaves the streams open. After a breakdown the ensemble holds a state from shortly before. */
static uint64_t advance_block(task_state *all, size_t index, parasde_block_streams *streams,
                              int64_t until) {
    const parasde_fine_task *task = all->task;
    parasde_block *block = all->fine->block[omp_get_thread_num()];
    const size_t first = index * PARASDE_LANES;
    int64_t step = steps_done(all, index, streams);
    if (step >= until || !goes_on(all)) return 0;
    if (!parasde_block_open_with(block, streams, task->key + first, step)) {
        all->end = PARASDE_FINE_NO_MEMORY;
        return 0;
    }
    parasde_block_load(block, task->ensemble, first);
    block->shares_fields = task->shares_fields;
    if (task->frozen) {
        parasde_block_end_draw(block);
        block->clock = (double)step;
    } else {
        parasde_block_seek(block, task->slice, task->steps, step);
        if (step == 0) parasde_block_begin(block, block->state);
    }
    uint64_t reflections = 0;
    do {
        const int64_t burst = all->burst - step % all->burst;
        const int64_t steps = until - step < burst ? until - step : burst;
        reflections += take_burst(task, block, steps);
        const int lane = task->keep_going ? -1 : parasde_block_broken_lane(block);
        if (lane >= 0) {
            note_breakdown(all, first + (size_t)lane, step, PARASDE_UNEXPLAINED, &block->fault);
            break;
        }
        step += steps;
        if (step == all->steps && !task->frozen) parasde_block_end_slice(block, block->state);
        parasde_block_store(block, task->ensemble, first);
        if (step < until) poll_if_due(all, step);
    } while (step < until && goes_on(all));
    if (task->steps_done) task->steps_done[index] = step < all->steps ? step : task->steps;
    return reflections;
}

static void close_streams(const parasde_fine *fine, parasde_block_streams *streams, size_t count) {
    for (size_t i = 0; i < count; i++) parasde_block_streams_close(streams + i, &fine->chain);
}

static void begin_blocks(const parasde_fine_task *task, parasde_block *block, size_t begin,
                         size_t end) {
    for (size_t index = begin; block->events && index < end; index++) {
        parasde_block_load(block, task->ensemble, index * PARASDE_LANES);
        parasde_block_begin(block, block->state);
        parasde_block_store(block, task->ensemble, index * PARASDE_LANES);
    }
}

/* For a scheme that adapts: the blocks from `begin` to `end`, which have all come to `*step`, share
 * the lanes of one. A lane takes the next particle as soon as it is done with its own. */
static uint64_t walk_blocks(task_state *all, size_t begin, size_t end, int64_t *step,
                            int64_t until) {
    const parasde_fine_task *task = all->task;
    parasde_block *block = all->fine->block[omp_get_thread_num()];
    const size_t first = begin * PARASDE_LANES;
    parasde_block_open(block, task->key + first, *step);
    parasde_block_seek(block, task->slice, task->steps, *step);
    if (*step == 0) begin_blocks(task, block, begin, end);
    block->first = block->announcer.first = first;
    parasde_walk walk = parasde_block_walk(block);
    walk.state = task->ensemble->state + first;
    walk.stride = task->ensemble->count;
    walk.count = (end < all->blocks ? end * PARASDE_LANES : task->ensemble->count) - first;
    walk.common = task->common;
    walk.keep_going = task->keep_going;
    uint64_t reflections = 0;
    do {
        const int64_t steps = until - *step < all->burst ? until - *step : all->burst;
        const parasde_walk_outcome outcome = parasde_block_lead(block, walk, steps);
        reflections += outcome.reflections;
        if (outcome.broken != SIZE_MAX && !task->keep_going) {
            note_breakdown(all, first + outcome.broken, *step, outcome.cause, &block->fault);
            break;
        }
        *step += steps;
        if (*step < until) poll_if_due(all, *step);
    } while (*step < until && goes_on(all));
    parasde_block_close(block);
    return reflections;
}

/* The blocks rest in `resting`, from its first on, unless that is NULL. */
static uint64_t advance_blocks(task_state *all, size_t begin, size_t end,
                               parasde_block_streams *resting, int64_t until) {
    const parasde_fine_task *task = all->task;
    parasde_block *block = all->fine->block[omp_get_thread_num()];
    parasde_block_streams *const own = &block->own_streams;
    uint64_t reflections = 0;
    for (size_t index = begin, next; index < end; index = next) {
        parasde_block_streams *const streams = resting ? resting + (index - begin) : own;
        next = index + 1;
        if (!block->walker || block->between || task->frozen) {
            reflections += advance_block(all, index, streams, until);
            close_streams(all->fine, own, 1);
            continue;
        }
        int64_t step = steps_done(all, index, streams);
        while (next < end &&
               steps_done(all, next, resting ? resting + (next - begin) : own) == step)
            next++;
        if (step >= until || !goes_on(all)) continue;
        reflections += walk_blocks(all, index, next, &step, until);
        for (size_t i = index; i < next; i++) {
            if (resting) resting[i - begin].step = step;
            if (resting) resting[i - begin].open = true;
            if (task->steps_done) task->steps_done[i] = step < all->steps ? step : task->steps;
        }
    }
    return reflections;
}

static int64_t pause_step(const task_state *all, int pause) {
    const parasde_pauses *pauses = &all->task->pauses;
    return pause < pauses->count ? pauses->step(pauses->context, pause) : all->steps;
}

/* No poll comes between the last block's arrival and the call, so a family that has come to a pause
 * has had it. */
static uint64_t advance_family(task_state *all, size_t begin, size_t end) {
    const parasde_pauses *pauses = &all->task->pauses;
    parasde_block_streams *streams =
        all->fine->resting + (size_t)omp_get_thread_num() * pauses->family;
    const size_t first = begin * PARASDE_LANES, particles = all->task->ensemble->count;
    const size_t count = (end < all->blocks ? end * PARASDE_LANES : particles) - first;
    const int64_t start = steps_done(all, end - 1, streams + (end - 1 - begin));
    uint64_t reflections = 0;
    for (int pause = 0; pause <= pauses->count - pauses->final && goes_on(all); pause++) {
        const int64_t until = pause_step(all, pause);
        if (start > 0 && until <= start) continue;
        reflections += advance_blocks(all, begin, end, streams, until);
        if (pause == pauses->count || steps_done(all, end - 1, streams + (end - 1 - begin)) < until)
            break;
        if (!pauses->call(pauses->context, pause, first, count)) halt(all);
        poll_if_due(all, until);
    }
    close_streams(all->fine, streams, end - begin);
    return reflections;
}

static uint64_t advance_batch(task_state *all, size_t begin, size_t end) {
    const parasde_pauses *pauses = &all->task->pauses;
    if (pauses->count && pauses->family) return advance_family(all, begin, end);
    return advance_blocks(all, begin, end, pauses->count ? all->fine->resting + begin : NULL,
                          all->until);
}

static uint64_t work(task_state *all) {
    uint64_t reflections = 0;
    while (goes_on(all)) {
        const size_t begin = atomic_fetch_add(&all->next, all->batch);
        if (begin >= all->blocks) break;
        reflections += advance_batch(
            all, begin, begin + all->batch < all->blocks ? begin + all->batch : all->blocks);
        poll_if_due(all, all->until);
    }
    all->idle++;
    return reflections;
}

/* Another thread's last block may take minutes, and only this one can poll. */
static void poll_until_all_idle(task_state *all) {
    const double start = parasde_wall_seconds();
    while (all->idle < omp_get_num_threads()) {
        poll_if_due(all, all->until);
        if (parasde_wall_seconds() - start < POLL_SECONDS)
            sched_yield();
        else
            parasde_sleep(1e-3);
    }
}

/* Short blocks are handed out several at a time, to spare the shared counter and the clock. Those
 * that share lanes go in large batches, so that the lanes seldom wait for a last particle. */
static size_t batch_for(const task_state *all, int64_t steps) {
    const parasde_pauses *pauses = &all->task->pauses;
    const size_t threads = (size_t)all->fine->threads, turns = threads > 1 ? 4 * threads : 1;
    if (pauses->count && pauses->family) return pauses->family;
    if (all->fine->block[0]->walker)
        return all->blocks / turns < MOST_SHARING ? all->blocks / turns + 1 : MOST_SHARING;
    return 32 * steps < all->burst ? 16 : 4 * steps < all->burst ? 4 : 1;
}

static uint64_t advance_all(task_state *all, int64_t until) {
    all->batch = batch_for(all, until - all->until);
    all->from = all->until;
    all->until = until;
    all->next = 0;
    all->idle = 0;
    uint64_t reflections = 0;
#pragma omp parallel num_threads(all->blocks > all->batch ? all->fine->threads : 1) reduction(+ : reflections)
    {
        reflections += work(all);
        if (all->task->poll && omp_get_thread_num() == 0) poll_until_all_idle(all);
    }
    return reflections;
}

static bool make_room_to_rest(parasde_fine *fine, size_t blocks) {
    if (blocks <= fine->resting_count) return true;
    free(fine->resting);
    fine->resting = aligned_alloc(_Alignof(parasde_block_streams), blocks * sizeof *fine->resting);
    fine->resting_count = fine->resting ? blocks : 0;
    for (size_t i = 0; i < fine->resting_count; i++) fine->resting[i].open = false;
    return fine->resting != NULL;
}

parasde_fine_outcome parasde_fine_advance(parasde_fine *fine, const parasde_fine_task *task) {
    const parasde_mesh *mesh = task->frozen ? NULL : fine->chain.mesh;
    const parasde_pauses *pauses = &task->pauses;
    task_state all = {.fine = fine,
                      .task = task,
                      .blocks = parasde_block_count(task->ensemble->count),
                      .steps = mesh ? parasde_mesh_slice_steps(mesh, task->slice) : task->steps,
                      .burst = parasde_block_burst(fine->block[0]),
                      .end = PARASDE_FINE_DONE};
    const size_t resting = !pauses->count   ? 0
                           : pauses->family ? pauses->family * (size_t)fine->threads
                                            : all.blocks;
    if (!make_room_to_rest(fine, resting))
        return (parasde_fine_outcome){.end = PARASDE_FINE_NO_MEMORY};
    uint64_t reflections = 0;
    for (int pause = 0; !pauses->family && pause < pauses->count && goes_on(&all); pause++) {
        reflections += advance_all(&all, pause_step(&all, pause));
        if (goes_on(&all) && !pauses->call(pauses->context, pause, 0, task->ensemble->count))
            halt(&all);
    }
    if (goes_on(&all) && (pauses->family || !pauses->final))
        reflections += advance_all(&all, all.steps);
    close_streams(fine, fine->resting, resting);
    return (parasde_fine_outcome){(parasde_fine_end)all.end, reflections, all.broken,
                                  all.broken_after};
}
