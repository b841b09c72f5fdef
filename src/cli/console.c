#include "cli/console.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "cli/signals.h"

enum { BAR_WIDTH = 20, LINE_WIDTH = 80, REFERENCE_LINES = 100 };
static const double REDRAW_SECONDS = 0.1;

parasde_words parasde_duration(double seconds) {
    parasde_words phrase;
    const double whole = round(seconds), minutes = round(seconds / 60);
    if (whole < 60)
        snprintf(phrase.text, sizeof phrase.text, "%.*f s", whole < 10 ? 2 : 1, seconds);
    else if (whole < 3600)
        snprintf(phrase.text, sizeof phrase.text, "%.0f min %.0f s", floor(whole / 60),
                 fmod(whole, 60));
    else
        snprintf(phrase.text, sizeof phrase.text, "%.6g h %.0f min", floor(minutes / 60),
                 fmod(minutes, 60));
    return phrase;
}

parasde_words parasde_count(size_t count, const char *noun) {
    parasde_words phrase;
    snprintf(phrase.text, sizeof phrase.text, "%zu %s%s", count, noun, count == 1 ? "" : "s");
    return phrase;
}

void parasde_console_clear(parasde_console *console) {
    if (!console->shown) return;
    fputs("\r\033[K", stdout);
    fflush(stdout);
    console->shown = false;
}

void parasde_console_say(parasde_console *console, const char *format, ...) {
    if (console->silent) return;
    parasde_console_clear(console);
    va_list values;
    va_start(values, format);
    vprintf(format, values);
    va_end(values);
    putchar('\n');
    fflush(stdout);
}

static void show_notice(void *context, bool warning, const char *text) {
    parasde_console *console = context;
    parasde_console_clear(console);
    if (warning)
        fprintf(stderr, "parasde: warning: %s\n", text);
    else
        parasde_console_say(console, "%s", text);
}

/* The later sweeps' length in units of the present one's. Each has a slice fewer than the last, and
 * lasts as long as its busiest rank. */
static double later_sweeps(const parasde_console *console) {
    const parasde_problem *problem = &console->run->resolved.problem;
    const double ranks = console->run->comm->size;
    double rounds = 0;
    for (int done = console->position + 1; done < problem->iterations; done++)
        rounds += ceil((problem->slices - done) / ranks);
    return rounds / ceil((problem->slices - console->position) / ranks);
}

static void describe_time_left(const parasde_console *console, double share, double now, char *text,
                               size_t size) {
    const parasde_run *run = console->run;
    const bool parareal = run->method == PARASDE_PARAREAL;
    const bool open_ended = parareal && run->resolved.problem.tolerance > 0;
    const double work = 1 - share + (parareal && !open_ended ? later_sweeps(console) : 0);
    const double pace = (now - console->first_time) / (share - console->first_share);
    if (share > console->first_share)
        snprintf(text, size, "%s left%s", parasde_duration(work * pace).text,
                 open_ended ? " in this sweep" : "");
}

static void show_progress(void *context, double share) {
    parasde_console *console = context;
    if (console->silent || !console->terminal) return;
    const double now = parasde_wall_seconds();
    if (!console->paced) {
        console->paced = true;
        console->first_share = share;
        console->first_time = now;
    }
    if (console->shown && now - console->drawn_time < REDRAW_SECONDS) return;

    char bar[BAR_WIDTH + 1] = "", left[64] = "", line[2 * LINE_WIDTH];
    for (int i = 0; i < BAR_WIDTH; i++) bar[i] = i + 0.5 < share * BAR_WIDTH ? '#' : '-';
    describe_time_left(console, share, now, left, sizeof left);
    snprintf(line, sizeof line, "%s %d [%s] %3.0f%%  %s",
             console->run->method == PARASDE_PARAREAL ? "iteration" : "slice",
             console->position + 1, bar, 100 * share, left);
    /* A line that wraps can't be drawn over. */
    struct winsize window;
    const bool known = ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
    printf("\r%.*s\033[K", (known ? window.ws_col : LINE_WIDTH) - 1, line);
    fflush(stdout);
    console->shown = true;
    console->drawn_time = now;
}

parasde_observer parasde_console_observer(parasde_console *console) {
    return (parasde_observer){show_notice, show_progress, parasde_stop_requested, console};
}

void parasde_console_begin(parasde_console *console) {
    const parasde_run *run = console->run;
    const parasde_problem *problem = &run->resolved.problem;
    const parasde_result *result = parasde_solver_result(run->solver);
    parasde_console_say(console, "%s: model %s, %s, %s of %s, to time %g",
                        parasde_method_name(run->method), problem->model->name,
                        parasde_count(problem->particles, "particle").text,
                        parasde_count(problem->slices, "slice").text,
                        parasde_count(problem->steps, "step").text, problem->end);
    parasde_console_say(console, "parasde %s on %s of %s, kernel %s", PARASDE_VERSION,
                        parasde_count(result->ranks, "rank").text,
                        parasde_count(result->threads, "thread").text, result->kernel);
}

static parasde_words figure(double value) {
    parasde_words phrase = {"-"};
    if (!isnan(value)) snprintf(phrase.text, sizeof phrase.text, "%.2f", value);
    return phrase;
}

void parasde_console_advance(parasde_console *console, bool report) {
    if (console->silent) return;
    const parasde_run *run = console->run;
    const int position = parasde_solver_position(run->solver),
              slices = run->resolved.problem.slices;
    const double now = parasde_wall_seconds(), seconds = now - console->position_time;
    console->position = position;
    if (report && run->method == PARASDE_PARAREAL) {
        const parasde_result *result = parasde_solver_result(run->solver);
        parasde_console_say(console, "iteration %-3d  change %7s  estimate %7s  %8.2f s", position,
                            figure(result->change[position]).text,
                            figure(result->estimate[position]).text, seconds);
        console->paced = false;
    } else if (report && position > 0) {
        const int stride = (slices + REFERENCE_LINES - 1) / REFERENCE_LINES;
        if (console->terminal || (position % stride && position < slices)) return;
        parasde_console_say(console, "slice %d of %d  %8.2f s", position, slices, seconds);
    }
    console->position_time = now;
}
