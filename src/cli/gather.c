#include "cli/gather.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "case/model.h"
#include "cli/tools.h"

/* Collective. Only rank 0 opens the file, so it may be a pipe, and a large job reads it once. Free
 * the bytes whatever the outcome. */
static parasde_status share_file(parasde_comm *comm, const char *path, char **bytes, size_t *size,
                                 parasde_error *error) {
    const bool root = parasde_is_root(comm);
    PARASDE_TRY(parasde_comm_agree(
        comm, root ? parasde_case_load(path, bytes, size, error) : PARASDE_OK, error));
    parasde_comm_broadcast(comm, size, sizeof *size);
    if (!root) *bytes = calloc(*size + 1, 1);
    PARASDE_TRY(parasde_comm_agree_on_room(comm, *bytes, path, error));
    parasde_comm_broadcast(comm, *bytes, *size);
    return PARASDE_OK;
}

static parasde_status read_case_file(parasde_comm *comm, const char *path, parasde_case *settings,
                                     parasde_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    parasde_status status = share_file(comm, path, &bytes, &size, error);
    if (status == PARASDE_OK) status = parasde_case_parse(settings, path, bytes, size, error);
    free(bytes);
    return parasde_comm_agree(comm, status, error);
}

/* The ranks share the checking of the rows. `is_plain` tells whether the header and the rows' form
 * were understood, whatever the values. */
static parasde_status take_table(parasde_comm *comm, const char *path, const char *bytes,
                                 size_t size, parasde_inputs *inputs, bool *is_plain,
                                 parasde_error *error) {
    parasde_points *points = &inputs->points;
    parasde_points_destroy(points);
    parasde_status status = parasde_points_read(points, path, bytes, size, inputs->settings, error);
    *is_plain = status == PARASDE_OK;
    const int64_t count = points->count, end = count * (comm->rank + 1) / comm->size;
    for (int64_t point = count * comm->rank / comm->size; !status && point < end; point++)
        status = parasde_point_check(points, (int)point, error);
    return parasde_comm_agree(comm, status, error);
}

static bool is_regular_file(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISREG(about.st_mode);
}

/* What is not plain CSV goes through the Python package's reader, if that is at hand. Where both
 * refuse it, the cause comes from the one that understood its form. */
static parasde_status read_table(parasde_comm *comm, const char *path, parasde_inputs *inputs,
                                 parasde_error *error) {
    char *bytes = NULL, *made = NULL, *plain = NULL;
    size_t size = 0;
    bool is_plain = false;
    parasde_status status = share_file(comm, path, &bytes, &size, error);
    const bool loaded = status == PARASDE_OK;
    if (loaded) status = take_table(comm, path, bytes, size, inputs, &is_plain, error);
    free(bytes);
    if (!loaded || status != PARASDE_BAD_INPUT) return status;
    parasde_error refusal = {""};
    if (parasde_is_root(comm) && is_regular_file(path)) made = parasde_plain_table(path, &refusal);
    if (*refusal.message && !is_plain) *error = refusal;
    if (parasde_comm_share_text(comm, made ? made : "", &plain, NULL) == PARASDE_OK && *plain)
        status = take_table(comm, path, plain, strlen(plain), inputs, &is_plain, error);
    free(made);
    free(plain);
    return status;
}

/* A case file may have any name, so one that is named like a model is read first. */
static bool holds_model_source(const char *path) {
    if (!parasde_is_model_source(path) || !is_regular_file(path)) return false;
    parasde_case *trial = NULL;
    parasde_error ignored;
    const bool is_case = parasde_case_create(NULL, &trial, &ignored) == PARASDE_OK &&
                         parasde_case_read(trial, path, &ignored) == PARASDE_OK && trial->count;
    parasde_case_destroy(trial);
    return !is_case;
}

/* The setting of model.name that is in force, or NULL. */
static const parasde_setting *named_model(const parasde_case *settings) {
    for (size_t s = settings->count; s-- > 0;)
        if (settings->settings[s].key == PARASDE_KEY_MODEL) return &settings->settings[s];
    return NULL;
}

/* `given` is the source that stands for the case file, or NULL. */
static parasde_status find_source(const parasde_case *settings, const char *given, char **source,
                                  parasde_error *error) {
    const parasde_setting *name = named_model(settings);
    if (given && name) return PARASDE_REFUSE(error, name, "the model is already %s", given);
    if (given) return (*source = strdup(given)) ? PARASDE_OK : PARASDE_NO_MEMORY(error, "a path");
    if (!name || !parasde_is_model_source(name->word.text)) return PARASDE_OK;
    return parasde_setting_path(name, false, source, error);
}

static parasde_status name_object(parasde_case *settings, const char *object,
                                  parasde_error *error) {
    char *assignment;
    if (asprintf(&assignment, "model.name=%s", object) < 0)
        return PARASDE_NO_MEMORY(error, "the case");
    const parasde_status status = parasde_case_set(settings, assignment, error);
    free(assignment);
    return status;
}

static parasde_status compile_model(parasde_comm *comm, const parasde_arguments *arguments,
                                    const parasde_inputs *inputs, parasde_error *error) {
    const parasde_model_options *options = &arguments->model;
    if (!inputs->model_source && (options->slow || options->molecules || options->reduce))
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "--slow, --molecules and --reduce are for a model that is given as "
                            "equations or SBML");
    if (!inputs->model_source) return PARASDE_OK;
    char *made = NULL, *object = NULL;
    parasde_status status = PARASDE_OK;
    if (parasde_is_root(comm))
        status = parasde_compile_source(inputs->model_source, arguments, &made, error);
    status = parasde_comm_agree(comm, status, error);
    if (status == PARASDE_OK) status = parasde_comm_share_text(comm, made, &object, error);
    if (status == PARASDE_OK)
        status = parasde_comm_agree(comm, name_object(inputs->settings, object, error), error);
    free(made);
    free(object);
    return status;
}

parasde_status parasde_inputs_gather(parasde_comm *comm, const parasde_arguments *arguments,
                                     parasde_inputs *inputs, parasde_error *error) {
    const char *file = arguments->case_file;
    *inputs = (parasde_inputs){0};
    PARASDE_TRY(
        parasde_comm_agree(comm, parasde_case_create(NULL, &inputs->settings, error), error));
    parasde_case *settings = inputs->settings;
    const bool is_source =
        file && parasde_comm_max(comm, parasde_is_root(comm) && holds_model_source(file));
    if (file && !is_source) PARASDE_TRY(read_case_file(comm, file, settings, error));
    for (int a = 0; a < arguments->assignment_count; a++) {
        const char *word = arguments->assignments[a];
        PARASDE_TRY(*word == '@'
                        ? read_case_file(comm, word + 1, settings, error)
                        : parasde_comm_agree(comm, parasde_case_set(settings, word, error), error));
    }
    PARASDE_TRY(parasde_comm_agree(
        comm, find_source(settings, is_source ? file : NULL, &inputs->model_source, error), error));
    PARASDE_TRY(compile_model(comm, arguments, inputs, error));
    return arguments->table ? read_table(comm, arguments->table, inputs, error) : PARASDE_OK;
}

void parasde_inputs_release(parasde_inputs *inputs) {
    parasde_points_destroy(&inputs->points);
    parasde_case_destroy(inputs->settings);
    free(inputs->model_source);
}
