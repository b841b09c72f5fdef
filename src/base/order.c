#include "base/order.h"

#include <string.h>

/* Hoare's selection. Each pass leaves no greater value before `up`, and no less after `down`. */
double parasde_order_statistic(double *values, size_t count, size_t index) {
    const ptrdiff_t wanted = (ptrdiff_t)index;
    for (ptrdiff_t first = 0, last = (ptrdiff_t)count - 1; first < last;) {
        const double pivot = values[wanted];
        ptrdiff_t up = first, down = last;
        while (up <= down) {
            while (values[up] < pivot) up++;
            while (pivot < values[down]) down--;
            if (up > down) break;
            const double swapped = values[up];
            values[up++] = values[down];
            values[down--] = swapped;
        }
        if (down < wanted) first = up;
        if (wanted < up) last = down;
    }
    return values[index];
}

/* Free of unpredictable branches, which makes it several times as fast as qsort. */
void parasde_merge(const double *from, size_t first, size_t second, double *to) {
    const size_t end = first + second;
    size_t left = 0, right = first, next = 0;
    while (left < first && right < end) {
        const double a = from[left], b = from[right];
        to[next++] = b < a ? b : a;
        right += b < a;
        left += !(b < a);
    }
    memcpy(to + next, from + (left < first ? left : right), (end - next) * sizeof *to);
}

/* Two runs of one length can be merged from both ends at once, and neither end runs out. */
typedef struct {
    size_t from_front, from_back; /* taken from the first run */
} merger;

static inline void take_both_ends(const double *from, size_t run, size_t taken, merger *m,
                                  double *to) {
    const double a = from[m->from_front], b = from[run + taken - m->from_front];
    const double y = from[run - 1 - m->from_back], z = from[2 * run - 1 - taken + m->from_back];
    to[taken] = b < a ? b : a;
    to[2 * run - 1 - taken] = y > z ? y : z;
    m->from_front += !(b < a);
    m->from_back += y > z;
}

/* Each choice waits for the one before, so two pairs of runs go side by side. */
static void merge_runs(const double *from, size_t count, size_t run, double *to) {
    for (; count >= 4 * run; count -= 4 * run, from += 4 * run, to += 4 * run) {
        merger one = {0}, other = {0};
        for (size_t taken = 0; taken < run; taken++) {
            take_both_ends(from, run, taken, &one, to);
            take_both_ends(from + 2 * run, run, taken, &other, to + 2 * run);
        }
    }
    if (count >= 2 * run) {
        merger one = {0};
        for (size_t taken = 0; taken < run; taken++) take_both_ends(from, run, taken, &one, to);
        count -= 2 * run, from += 2 * run, to += 2 * run;
    }
    parasde_merge(from, count < run ? count : run, count < run ? 0 : count - run, to);
}

void parasde_sort(double *values, size_t count, double *scratch) {
    double *from = values, *to = scratch;
    for (size_t run = 1; run < count; run *= 2) {
        merge_runs(from, count, run, to);
        double *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != values) memcpy(values, from, count * sizeof *values);
}
