#include "sweep/point.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "driver/listing.h"

typedef struct {
    const parasde_observer *outer;
    char warnings[8 * sizeof(parasde_error)]; /* one a line */
} listener;

static void keep_warning(void *context, bool warning, const char *text) {
    char *kept = ((listener *)context)->warnings;
    const size_t used = strlen(kept);
    if (warning)
        snprintf(kept + used, sizeof(listener){0}.warnings - used, "%s%s", used ? "\n" : "", text);
}

static void pass_progress(void *context, const parasde_progress *progress) {
    const parasde_observer *outer = ((listener *)context)->outer;
    if (outer->progress) outer->progress(outer->context, progress);
}

static bool pass_question(void *context) {
    const parasde_observer *outer = ((listener *)context)->outer;
    return outer->stop_requested(outer->context);
}

int parasde_point_checkpoint(const parasde_output *output, int point, parasde_path *path) {
    char suffix[16];
    snprintf(suffix, sizeof suffix, ".%d", point);
    return parasde_path_join(path, output->checkpoint.text, suffix);
}

void parasde_point_checkpoints_remove(const parasde_output *output) {
    parasde_path folder = output->checkpoint;
    char *slash = strrchr(folder.text, '/');
    const char *name = output->checkpoint.text + (slash ? slash + 1 - folder.text : 0);
    if (slash) slash[1] = '\0';
    DIR *listing = opendir(slash ? folder.text : ".");
    const size_t length = strlen(name);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (strncmp(entry->d_name, name, length) != 0 || entry->d_name[length] != '.') continue;
        const char *number = entry->d_name + length + 1,
                   *end = number + strspn(number, "0123456789");
        if (end > number && (!*end || !strncmp(end, ".partial-", strlen(".partial-"))))
            unlinkat(dirfd(listing), entry->d_name, 0);
    }
    if (listing) closedir(listing);
}

static parasde_status drive(const parasde_point_job *job, int point, const parasde_case *settings,
                            parasde_run *run, parasde_error *error) {
    const parasde_output *sweeps = job->output;
    parasde_output output = {.overwrite = sweeps->overwrite,
                             .resume = sweeps->resume,
                             .case_file = sweeps->case_file,
                             .model_source = sweeps->model_source,
                             .table = sweeps->table};
    parasde_path checkpoint;
    parasde_request request = {.files = job->files, .ignores_grid = !job->points->has_files};
    if (job->points->has_files)
        request.output = &output;
    else if (!parasde_point_checkpoint(sweeps, point, &checkpoint))
        request.options.checkpoint = checkpoint.text;
    const parasde_status status = parasde_drive(run, settings, &request, error);
    parasde_output_release(&output);
    return status;
}

static parasde_point_record *record_of(const parasde_point_job *job, const parasde_run *run,
                                       parasde_point_record head, const char *reason) {
    const bool solved = parasde_has_result(run, (parasde_status)head.status);
    if (!solved && head.status == PARASDE_NOT_CONVERGED) head.status = PARASDE_FAILED;
    const parasde_result *result = solved ? parasde_solver_result(run->solver) : NULL;
    double *figure = head.figure;
    figure[PARASDE_POINT_CONVERGED] = result ? result->converged : 0;
    figure[PARASDE_POINT_ITERATIONS] = result ? (double)result->iterations : NAN;
    figure[PARASDE_POINT_WORK] = result ? result->work : NAN;
    figure[PARASDE_POINT_STEPS] = result ? result->steps : NAN;
    figure[PARASDE_POINT_STEP_BIAS] = result ? result->step_bias : NAN;
    const char *const text[PARASDE_POINT_TEXTS] = {
        [PARASDE_POINT_REASON] = head.status == PARASDE_OK ? "" : reason,
        [PARASDE_POINT_WARNINGS] = ((const listener *)run->observer.context)->warnings,
        [PARASDE_POINT_SCHEME] = result ? result->scheme : ""};
    if (!solved || job->points->has_files) return parasde_record_pack(head, text, NULL);
    parasde_listing listing;
    parasde_point_record *record = parasde_listing_create(&listing, run)
                                       ? parasde_record_pack(head, text, &listing.catalogue)
                                       : NULL;
    parasde_listing_destroy(&listing);
    return record;
}

parasde_status parasde_point_solve(const parasde_point_job *job, int point,
                                   parasde_point_record **record) {
    const double started = parasde_wall_seconds();
    listener heard = {.outer = &job->observer};
    parasde_run run = {.method = job->method,
                       .comm = job->comm,
                       .observer = {keep_warning, pass_progress, pass_question, &heard},
                       .counted_until = started};
    parasde_error cause = {""};
    parasde_case *settings = NULL;
    parasde_status status = parasde_comm_agree(
        job->comm, parasde_point_case(job->points, point, &settings, &cause), &cause);
    if (status == PARASDE_OK) status = drive(job, point, settings, &run, &cause);
    const bool records = status != PARASDE_STOPPED && parasde_is_root(job->comm);
    const parasde_point_record head = {.point = point,
                                       .status = status,
                                       .figure[PARASDE_POINT_SECONDS] =
                                           parasde_wall_seconds() - started};
    *record = records ? record_of(job, &run, head, cause.message) : NULL;
    parasde_run_release(&run);
    parasde_case_destroy(settings);
    return status == PARASDE_STOPPED ? status : records && !*record ? PARASDE_FAILED : PARASDE_OK;
}
