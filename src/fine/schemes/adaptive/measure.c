/* A step of length h can take the variable u as far as its reach, |f_u| h + 4.5 sigma_u sqrt(h).
 * The coefficients are probed at both ends of that, one variable at a time. The slopes form two
 * matrices, J for the drift and S for the noise, and the fastest local rate is the largest of
 *
 *     sqrt(J_uv J_vu)     and     S_uv S_vu,
 *
 * which no choice of units or origin changes. Second differences show what is not smooth at the
 * step's scale. Where the model has enclosures, they show what lies between the probes. */
#include <parasde/ranges.h>
#include <string.h>

#include "base/hash.h"
#include "fine/schemes/adaptive/front.h"

enum { GROUPS = 4 }; /* of a large model's Wiener processes */

/* The weights of the other measures, against the step times the drift's slope. */
static const double DRIFT_BEND = 4, NOISE_SLOPE = 4, NOISE_BEND = 2, NOISE_KINK = 0.25;

/* An enclosure may be this many times wider than the true range. */
static const double OVERESTIMATE = 8;

/* A probe stops this share of the way short of a bound, where an absorbed variable would have no
 * coefficients. The noise there is about 1e-3 of that at the state if it vanishes like a root, and
 * 1e-6 if like the distance, in which case no path gets to the bound. */
static const double SHORT_OF_BOUND = 1e-6, VANISHES = 0.03, UNREACHABLE = 1e-5;

/* A shorter one counts as none, since its inverse would overflow. */
static const double LEAST_REACH = 1e-280;

/* The measure of what a step can't be near at all. */
static const double SINGULAR = 4;

/* On the smooth measures, where a drift is unbounded within reach. Those of a pole a / x are
 * about a at any scale, and those of a mere 0 / 0 fall with the step. With this weight, no Courant
 * number up to 1/2 lets a step reach a pole that paths can't, which has a >= noise^2 / 2. */
static const double POLE = 4;

/* A probe that is nearer than this share of the other's distance gives no slope. */
static const double LOPSIDED = 0.01;

typedef struct {
    const parasde_front *front;
    parasde_step_measures *measures;
    double *drift_slope, *noise_slope;                   /* [u][v]: of v, along u */
    double *noise, *reach, *low, *high, *probe;          /* [variable] */
    double *drift_at[2], *noise_at[2];                   /* at the two probes */
    double *drift_seen, *noise_seen, *least, *most;      /* the last two: 2 rows a variable */
    double *gap_at[2], *gap_bend, *gap_least, *gap_most; /* [gap] */
    float *dw;
    double *room;
    _Alignas(64) double poison[PARASDE_LANES]; /* 0, or NaN after a value that is not finite */
} probing;

PARASDE_INLINE int window_end(const parasde_front *front) {
    return front->first + front->probed;
}

PARASDE_INLINE size_t entry_of(const parasde_front *front, int u, int v) {
    return (size_t)((u - front->first) * front->probed + v - front->first) * PARASDE_LANES;
}

static void lay_out(probing *p) {
    const size_t size = p->front->size, gaps = (size_t)p->front->gaps * PARASDE_LANES;
    const size_t matrix = (size_t)(p->front->probed * p->front->probed) * PARASDE_LANES;
    const struct {
        double **array;
        size_t size;
    } parts[] = {{&p->drift_slope, matrix}, {&p->noise_slope, matrix}, {&p->noise, size},
                 {&p->reach, size},         {&p->low, size},           {&p->high, size},
                 {&p->probe, size},         {p->drift_at, size},       {p->drift_at + 1, size},
                 {p->noise_at, size},       {p->noise_at + 1, size},   {&p->drift_seen, size},
                 {&p->noise_seen, size},    {&p->least, 2 * size},     {&p->most, 2 * size},
                 {p->gap_at, gaps},         {p->gap_at + 1, gaps},     {&p->gap_bend, gaps},
                 {&p->gap_least, gaps},     {&p->gap_most, gaps}};
    double *next = p->front->room;
    PARASDE_UNROLL
    for (size_t i = 0; i < sizeof parts / sizeof *parts; next += parts[i++].size)
        *parts[i].array = next;
    p->dw = (float *)next;
    p->room = parasde_row(next, (size_t)p->front->vector->system->wieners);
}

PARASDE_INLINE void fill(double *values, size_t count, double value) {
    for (size_t i = 0; i < count; i++) values[i] = value;
}

/* The probes' noise is that of these increments, which differ so that processes seldom cancel. */
PARASDE_INLINE float weight_of(int process) {
    return 1 - (float)(process * 5 % 13) / 26;
}

PARASDE_INLINE void evaluate_gaps(const probing *p, const double *state, double *gap) {
    const parasde_front *front = p->front;
    if (front->gaps)
        front->events->gaps_at[front->vector->isa](front->vector->system->constant, front->time,
                                                   state, gap);
}

/* A large model's processes take their turns in groups, with random signs. The variance is then
 * exact for a variable that has one process in each group, and right on average for any other. */
PARASDE_INLINE void evaluate_here(probing *p) {
    const parasde_front *front = p->front;
    const int wieners = front->vector->system->wieners;
    const bool grouped = front->probed < front->variables && wieners > GROUPS;
    const int turns = grouped ? GROUPS : wieners ? wieners : 1;
    double *const column = p->noise_at[0];
    memset(p->dw, 0, (size_t)wieners * PARASDE_LANES * sizeof *p->dw);
    fill(p->noise, front->size, 0);
    fill(front->sd, front->size, 0);
    for (int turn = 0; turn < turns; turn++) {
        for (int w = turn; w < wieners; w += turns) PARASDE_FOR_LANES(lane)
        p->dw[w * PARASDE_LANES + lane] =
            grouped && parasde_hash(0, (uint64_t)w) >> lane & 1 ? -1 : 1;
        parasde_vector_evaluate_at(front->vector, front->time, front->state, p->dw, front->drift,
                                   column, p->room);
        for (int w = turn; w < wieners; w += turns)
            PARASDE_FOR_LANES(lane) p->dw[w * PARASDE_LANES + lane] = 0;
        const double weight = weight_of(turn);
        PARASDE_EACH_LANE
        for (size_t i = 0; i < front->size; i++) {
            p->noise[i] += weight * column[i];
            front->sd[i] += column[i] * column[i];
        }
    }
    for (int w = 0; w < wieners; w++)
        PARASDE_FOR_LANES(lane) p->dw[w * PARASDE_LANES + lane] = weight_of(w);
    if (grouped)
        parasde_vector_evaluate_at(front->vector, front->time, front->state, p->dw, front->drift,
                                   p->noise, p->room);
    evaluate_gaps(p, front->state, front->gap);
}

PARASDE_INLINE void find_box(probing *p) {
    const parasde_front *front = p->front;
    _Alignas(64) double root[PARASDE_LANES];
    PARASDE_FOR_LANES(lane) root[lane] = PARASDE_REACH * sqrt(front->length[lane]);
    memcpy(p->low, front->state, front->size * sizeof *p->low);
    memcpy(p->high, front->state, front->size * sizeof *p->high);
    for (int v = front->first; v < window_end(front); v++) {
        const parasde_interval ends = front->limits[v - front->first].ends;
        PARASDE_FOR_LANES(lane) {
            const int i = v * PARASDE_LANES + lane;
            const double x = front->state[i], sd = front->sd[i] = sqrt(front->sd[i]);
            const double move = fabs(front->drift[i]) * front->length[lane] + sd * root[lane];
            const double reach = p->reach[i] =
                parasde_where(move > LEAST_REACH, parasde_greater(move, 0x1p-40 * fabs(x)), 0);
            const double bottom = ends.lower + SHORT_OF_BOUND * (x - ends.lower);
            const double top = ends.upper - SHORT_OF_BOUND * (ends.upper - x);
            p->low[i] = parasde_lesser(x, parasde_greater(x - reach, bottom));
            p->high[i] = parasde_greater(x, parasde_lesser(x + reach, top));
            p->poison[lane] += 0 * move;
        }
    }
}

/* The two sides of a probed variable. A weight is one over the side's length, or 0. */
typedef struct {
    _Alignas(64) double below[PARASDE_LANES];
    double above[PARASDE_LANES], both[PARASDE_LANES]; /* the latter: 1 if both sides count */
    double longer[PARASDE_LANES];
    double smooth[PARASDE_LANES]; /* 0 where the skewed step sees to the noise's shape */
} sides;

PARASDE_INLINE void probe_along(probing *p, int u, sides *s) {
    const parasde_front *front = p->front;
    const size_t row = (size_t)u * PARASDE_LANES;
    for (int side = 0; side < 2; side++) {
        memcpy(p->probe + row, (side ? p->high : p->low) + row, PARASDE_LANES * sizeof(double));
        parasde_vector_evaluate_at(front->vector, front->time, p->probe, p->dw, p->drift_at[side],
                                   p->noise_at[side], p->room);
        evaluate_gaps(p, p->probe, p->gap_at[side]);
    }
    memcpy(p->probe + row, front->state + row, PARASDE_LANES * sizeof(double));
    PARASDE_FOR_LANES(lane) {
        const double a = front->state[row + lane] - p->low[row + lane];
        const double b = p->high[row + lane] - front->state[row + lane];
        const double below = parasde_where(a > LOPSIDED * b, 1 / a, 0),
                     above = parasde_where(b > LOPSIDED * a, 1 / b, 0);
        s->below[lane] = below;
        s->above[lane] = above;
        s->both[lane] = parasde_where((below > 0) & (above > 0), 1, 0);
        s->longer[lane] = parasde_greater(a, b);
        s->smooth[lane] = 1;
    }
}

/* Sets the distance to a bound in reaches, or infinity if the step need not heed it. */
PARASDE_INLINE void meet_bound(const probing *p, int u, int side, sides *s, double *clearance) {
    const parasde_front *front = p->front;
    const size_t row = (size_t)u * PARASDE_LANES;
    const parasde_limits *limits = front->limits + (u - front->first);
    const double bound = side ? limits->ends.upper : limits->ends.lower;
    const double singular =
        bound == (side ? limits->traps.upper : limits->traps.lower) ? SINGULAR : 0;
    const double outwards = side ? 1 : -1, *end = (side ? p->high : p->low) + row;
    const double *there = p->noise_at[side] + row, *opposite = p->noise_at[1 - side] + row;
    const double *opposite_end = (side ? p->low : p->high) + row;
    double *const vanishing = front->vanishing + row, *const rough = p->measures->rough;
    PARASDE_FOR_LANES(lane) {
        const double x = front->state[row + lane], reach = p->reach[row + lane];
        const double distance = parasde_greater(0, outwards * (bound - x));
        const double here = fabs(p->noise[row + lane]), edge = fabs(there[lane]);
        const double inside = parasde_where(here > 0, here, fabs(opposite[lane]));
        const int64_t vanishes = (distance < reach) & (edge < VANISHES * inside);
        const int64_t reached = parasde_where(end[lane] == bound, 0, UNREACHABLE * here) <= edge;
        const int64_t nearer =
            distance < parasde_where(vanishing[lane] == 0, INFINITY, fabs(x - opposite_end[lane]));
        const int64_t skews = vanishes & reached, resting = distance + inside == 0;
        vanishing[lane] = parasde_where((skews & nearer), outwards, vanishing[lane]);
        s->smooth[lane] = parasde_where(skews, 0, s->smooth[lane]);
        p->measures->in_layer[lane] = parasde_where(skews, 1, p->measures->in_layer[lane]);
        /* Whether such a bound is met is decided at the smallest scales. */
        rough[lane] = parasde_greater(rough[lane], parasde_where(skews, singular, 0));
        clearance[lane] =
            parasde_where((vanishes | resting | (reach == 0)), INFINITY, distance / reach);
    }
}

/* Between two bounds that are both within reach, the step must resolve the gap between them. */
PARASDE_INLINE void meet_bounds(const probing *p, int u, sides *s) {
    const parasde_limits *limits = p->front->limits + (u - p->front->first);
    parasde_step_measures *m = p->measures;
    _Alignas(64) double clearance[2][PARASDE_LANES];
    int sides_met = 0;
    fill(parasde_row(p->front->vanishing, (size_t)u), PARASDE_LANES, 0);
    for (int side = 0; side < 2; side++) {
        if (isinf(side ? limits->ends.upper : limits->ends.lower)) continue;
        meet_bound(p, u, side, s, clearance[side]);
        sides_met++;
        double *nearest =
            isinf(side ? limits->traps.upper : limits->traps.lower) ? m->to_wall : m->to_condition;
        PARASDE_FOR_LANES(lane)
        nearest[lane] = parasde_lesser(nearest[lane], clearance[side][lane]);
    }
    if (sides_met < 2) return;
    PARASDE_FOR_LANES(lane) {
        const double width = clearance[0][lane] + clearance[1][lane];
        const int64_t both = (clearance[0][lane] < 1) & (clearance[1][lane] < 1);
        m->curved[lane] = parasde_greater(m->curved[lane], parasde_where(both, 1 / width, 0));
    }
}

/* Of every coefficient along u, the steeper side's. */
PARASDE_INLINE void note_slopes(probing *p, int u, const sides *s) {
    const parasde_front *front = p->front;
    for (int v = front->first; v < window_end(front); v++) {
        const size_t row = (size_t)v * PARASDE_LANES, entry = entry_of(front, u, v);
        PARASDE_FOR_LANES(lane) {
            const size_t i = row + (size_t)lane;
            const double f0 = fabs(front->drift[i] - p->drift_at[0][i]),
                         f1 = fabs(p->drift_at[1][i] - front->drift[i]);
            const double g0 = fabs(p->noise[i] - p->noise_at[0][i]),
                         g1 = fabs(p->noise_at[1][i] - p->noise[i]);
            p->drift_slope[entry + lane] =
                parasde_greater(f0 * s->below[lane], f1 * s->above[lane]);
            p->noise_slope[entry + lane] =
                s->smooth[lane] * parasde_greater(g0 * s->below[lane], g1 * s->above[lane]);
            p->drift_seen[i] += f0 + f1;
            p->noise_seen[i] += g0 + g1;
        }
    }
}

/* A jump shows on one side only, so the gentler side's slope is a smooth one. A jump in the drift
 * of a noisy variable counts as smooth too, since its measure falls with the root of the step. */
PARASDE_INLINE void note_own_shape(const probing *p, int u, const sides *s) {
    const parasde_front *front = p->front;
    parasde_step_measures *m = p->measures;
    PARASDE_FOR_LANES(lane) {
        const int i = u * PARASDE_LANES + lane;
        const double h = front->length[lane], sd = front->sd[i];
        const double f0 = (front->drift[i] - p->drift_at[0][i]) * s->below[lane] * h,
                     f1 = (p->drift_at[1][i] - front->drift[i]) * s->above[lane] * h;
        const double g0 = (p->noise[i] - p->noise_at[0][i]) * s->below[lane] * s->smooth[lane],
                     g1 = (p->noise_at[1][i] - p->noise[i]) * s->above[lane] * s->smooth[lane];
        const double steep = parasde_greater(fabs(f0), fabs(f1));
        const double drift = parasde_greater(steep, DRIFT_BEND * s->both[lane] * fabs(f1 - f0));
        const double kink =
            parasde_where(sd > 0, s->both[lane] * fabs(g1 - g0) * s->longer[lane] / sd, 0);
        const double bend = kink * (NOISE_BEND * kink + NOISE_KINK);
        const double gentle = parasde_greater(parasde_lesser(fabs(f0), fabs(f1)),
                                              NOISE_SLOPE * h * parasde_lesser(g0 * g0, g1 * g1));
        m->steep[lane] = parasde_greater(m->steep[lane], steep);
        m->smooth[lane] = parasde_greater(m->smooth[lane],
                                          parasde_greater(gentle, parasde_where(sd > 0, drift, 0)));
        m->rough[lane] = parasde_greater(m->rough[lane], parasde_greater(drift, bend));
    }
}

PARASDE_INLINE void note_gap_slopes(const probing *p, const sides *s) {
    const parasde_front *front = p->front;
    for (int g = 0; g < front->gaps; g++) PARASDE_FOR_LANES(lane) {
            const int i = g * PARASDE_LANES + lane;
            const double before = (front->gap[i] - p->gap_at[0][i]) * s->below[lane];
            const double after = (p->gap_at[1][i] - front->gap[i]) * s->above[lane];
            const double slope = parasde_greater(fabs(before), fabs(after)) * s->longer[lane];
            const double bend = s->both[lane] * fabs(after - before) * s->longer[lane];
            front->gap_reach[i] += parasde_where(slope < INFINITY, slope, 0);
            p->gap_bend[i] += parasde_where(bend < INFINITY, bend, 0);
        }
}

PARASDE_INLINE void find_rates(probing *p) {
    const parasde_front *front = p->front;
    parasde_step_measures *m = p->measures;
    _Alignas(64) double drift[PARASDE_LANES] = {0};
    for (int u = front->first; u < window_end(front); u++) {
        for (int v = front->first; v <= u; v++) {
            const size_t uv = entry_of(front, u, v), vu = entry_of(front, v, u);
            const double apart = v < u;
            PARASDE_FOR_LANES(lane) {
                const double h = front->length[lane];
                drift[lane] = parasde_greater(drift[lane], apart * h * p->drift_slope[uv + lane] *
                                                               (h * p->drift_slope[vu + lane]));
                m->rough[lane] =
                    parasde_greater(m->rough[lane], NOISE_SLOPE * h * p->noise_slope[uv + lane] *
                                                        p->noise_slope[vu + lane]);
            }
        }
        PARASDE_FOR_LANES(lane)
        p->poison[lane] +=
            0 * (p->drift_seen[u * PARASDE_LANES + lane] + p->noise_seen[u * PARASDE_LANES + lane]);
    }
    if (front->variables == 1) return;
    PARASDE_FOR_LANES(lane) {
        const double rate = sqrt(drift[lane]);
        m->steep[lane] = parasde_greater(m->steep[lane], rate);
        m->smooth[lane] = parasde_greater(m->smooth[lane], rate);
    }
}

/* An infinite range may be that of a mere 0 / 0, as in x / (1 - exp(-x)), so it counts as rough. */
PARASDE_INLINE void look_between_probes(const probing *p, parasde_encloser *enclose) {
    const parasde_front *front = p->front;
    parasde_step_measures *m = p->measures;
    enclose(front->vector->system->constant, front->time, p->low, p->high, p->least, p->most);
    _Alignas(64) double weight[PARASDE_LANES];
    fill(weight, PARASDE_LANES, 1);
    for (int v = front->first; v < window_end(front); v++) PARASDE_FOR_LANES(lane) {
            const size_t i = (size_t)v * PARASDE_LANES + (size_t)lane, j = front->size + i;
            const double drift = p->most[i] - p->least[i] - OVERESTIMATE * p->drift_seen[i];
            const double noise = sqrt(p->most[j]) - sqrt(parasde_greater(0, p->least[j])) -
                                 OVERESTIMATE * p->noise_seen[i];
            const double pushed = DRIFT_BEND * front->length[lane] * drift / p->reach[i],
                         share = noise / front->sd[i];
            const double hidden =
                parasde_greater(pushed, parasde_where(share > 0, NOISE_BEND * share * share, 0));
            const double finite =
                parasde_where((front->sd[i] > 0) & (hidden < INFINITY), hidden, 0);
            /* A variable without noise has no scale to weigh that by, so it counts as a jump. */
            const int64_t unseen =
                (front->sd[i] == 0) & (drift > OVERESTIMATE * fabs(front->drift[i]));
            const int64_t singular = (drift == INFINITY) | (noise == INFINITY) | unseen;
            m->smooth[lane] =
                parasde_greater(m->smooth[lane], parasde_lesser(finite, 4 * SINGULAR));
            m->rough[lane] = parasde_greater(m->rough[lane], parasde_where(singular, SINGULAR, 0));
            weight[lane] = parasde_where(drift == INFINITY, POLE, weight[lane]);
        }
    PARASDE_FOR_LANES(lane) m->smooth[lane] *= weight[lane];
}

PARASDE_INLINE void meet_conditions(const probing *p, parasde_encloser *enclose) {
    const parasde_front *front = p->front;
    parasde_step_measures *m = p->measures;
    const size_t size = (size_t)front->gaps * PARASDE_LANES;
    if (enclose) {
        enclose(front->vector->system->constant, front->time, p->low, p->high, p->gap_least,
                p->gap_most);
    } else {
        fill(p->gap_least, size, 0);
        fill(p->gap_most, size, 0);
    }
    for (int g = 0; g < front->gaps; g++) PARASDE_FOR_LANES(lane) {
            const int i = g * PARASDE_LANES + lane;
            const double slope = front->gap_reach[i],
                         reach = front->gap_reach[i] = slope + p->gap_bend[i];
            const double gap = front->gap[i];
            /* The enclosure's end that is nearer to 0, with the gap's sign taken out. */
            const double left = parasde_where(gap > 0, p->gap_least[i], -p->gap_most[i]);
            const double toward =
                parasde_where(left > 0, parasde_lesser(reach, fabs(gap) - left), reach);
            const double clearance = parasde_where(toward > 0, fabs(gap) / toward, INFINITY);
            const double range = p->gap_most[i] - p->gap_least[i];
            const int64_t hidden =
                (p->gap_least[i] < 0) & (p->gap_most[i] > 0) & (range > 2 * OVERESTIMATE * reach);
            const double curved = parasde_where(
                hidden, SINGULAR, parasde_where(clearance < 1, 2 * p->gap_bend[i] / slope, 0));
            m->curved[lane] = parasde_greater(m->curved[lane], curved);
            m->to_condition[lane] =
                parasde_lesser(m->to_condition[lane], parasde_where(hidden, 0, clearance));
        }
}

PARASDE_INLINE void measure(const parasde_front *front, parasde_step_measures *m) {
    const parasde_ranges *ranges = parasde_model_ranges(front->vector->system->model);
    const parasde_isa isa = front->vector->isa;
    probing p = {.front = front, .measures = m};
    lay_out(&p);
    PARASDE_FOR_LANES(lane) {
        m->smooth[lane] = m->rough[lane] = m->curved[lane] = m->steep[lane] = m->in_layer[lane] = 0;
        m->to_condition[lane] = m->to_wall[lane] = INFINITY;
    }
    evaluate_here(&p);
    find_box(&p);
    memcpy(p.probe, front->state, front->size * sizeof *p.probe);
    fill(p.drift_seen, front->size, 0);
    fill(p.noise_seen, front->size, 0);
    fill(front->gap_reach, (size_t)front->gaps * PARASDE_LANES, 0);
    fill(p.gap_bend, (size_t)front->gaps * PARASDE_LANES, 0);
    for (int u = front->first; u < window_end(front); u++) {
        sides s;
        probe_along(&p, u, &s);
        meet_bounds(&p, u, &s);
        note_slopes(&p, u, &s);
        note_own_shape(&p, u, &s);
        note_gap_slopes(&p, &s);
    }
    find_rates(&p);
    if (ranges && ranges->coefficients[isa]) look_between_probes(&p, ranges->coefficients[isa]);
    if (front->gaps) meet_conditions(&p, ranges ? ranges->gaps[isa] : NULL);
    PARASDE_FOR_LANES(lane) {
        m->smooth[lane] = parasde_where(p.poison[lane] == 0, m->smooth[lane], INFINITY);
        m->steep[lane] = parasde_where(p.poison[lane] == 0, m->steep[lane], INFINITY);
    }
}

PARASDE_COPY_FOR_EACH_ISA(measure, (const parasde_front *front, parasde_step_measures *m),
                          (front, m));

void parasde_measure_step(const parasde_front *front, parasde_step_measures *measures) {
    measure_for[front->vector->isa](front, measures);
}
