#include "driver/identity.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/hash.h"
#include "driver/probes.h"
#include "models/builtin.h"

static bool is_builtin(const parasde_model *model) {
    const parasde_model *const *builtin = parasde_builtin_models;
    while (*builtin && *builtin != model) builtin++;
    return *builtin;
}

/* The built-in models still have the coefficients of these texts, the first release's. */
static bool is_released_source(const parasde_model *model, const char *source) {
    const uint64_t hash = parasde_hash_text(parasde_hash_text(0, model->name), source);
    return hash == UINT64_C(0x72764fa758f2700d) || hash == UINT64_C(0x8fd83485bfe8b8ca);
}

/* The text of a user's model has to agree, since it covers the states that no probe does. That of a
 * built-in model may be edited, and is held to its behaviour alone. */
static bool texts_differ(const parasde_identity *stored, const parasde_run *run,
                         parasde_error *reason) {
    const parasde_model *model = run->resolved.problem.model;
    const bool excused = is_builtin(model) &&
                         (stored->fingerprint.values || is_released_source(model, stored->source));
    if (!excused && strcmp(stored->source, parasde_model_source(model)) != 0)
        return PARASDE_FAIL(reason, true, "the model's source is not the same");
    const char *recipe = parasde_object_recipe(run->resolved.model_library);
    if (recipe && stored->recipe && strcmp(recipe, stored->recipe) != 0)
        return PARASDE_FAIL(reason, true, "the model's headers or -D options are not the same");
    return false;
}

static bool behaviour_differs(const parasde_identity *stored, const parasde_problem *problem,
                              parasde_error *reason) {
    if (!stored->fingerprint.values) return false;
    parasde_system system;
    if (!parasde_system_create(&system, problem->model, problem->parameter))
        return PARASDE_FAIL(reason, true, "there is no memory to compare the models");
    const bool differs = parasde_fingerprint_differs(&stored->fingerprint, &system, reason);
    parasde_system_destroy(&system);
    return differs;
}

bool parasde_identity_differs(const parasde_identity *stored, const parasde_run *run,
                              parasde_error *reason) {
    const parasde_problem *problem = &run->resolved.problem;
    const char *method = parasde_method_name(run->method);
    if (strcmp(stored->method, method) != 0)
        return PARASDE_FAIL(reason, true, "its method is %s, not %s", stored->method, method);
    if (texts_differ(stored, run, reason)) return true;
    if (parasde_case_differs_from_run(stored->requested_case, stored->resolved_case,
                                      run->requested_case, run->resolved.undecided, reason))
        return true;
    if (stored->initial_checksum != problem->initial_checksum)
        return PARASDE_FAIL(reason, true, "the initial ensemble is not the same");
    return behaviour_differs(stored, problem, reason);
}

void parasde_identity_destroy(parasde_identity *identity) {
    free(identity->method);
    free(identity->source);
    free(identity->resolved_case);
    free(identity->requested_case);
    free(identity->fingerprint.values);
    free(identity->recipe);
}

uint64_t parasde_identity_bytes(const parasde_run *run) {
    const parasde_model *model = run->resolved.problem.model;
    const size_t fingerprint =
        parasde_fingerprint_size(model->variable_count, parasde_most_probes(model->variable_count));
    /* HDF5's heaps grow by doubling. */
    return 2 * (strlen(run->resolved_case) + strlen(run->requested_case) +
                strlen(parasde_model_source(model)) + fingerprint * sizeof(double));
}

static uint64_t behaviour_checksum(const parasde_fingerprint *fingerprint, const char *recipe) {
    const uint64_t hash = parasde_hash_text(0, recipe ? recipe : "");
    return parasde_hash_reals(hash, fingerprint->values, fingerprint->count);
}

static parasde_fingerprint take_fingerprint(const parasde_run *run) {
    const parasde_problem *problem = &run->resolved.problem;
    parasde_fingerprint fingerprint = {0};
    parasde_system system;
    if (!parasde_system_create(&system, problem->model, problem->parameter)) return fingerprint;
    size_t probes;
    double *points = parasde_choose_probes(run, &system, &probes);
    if (points) fingerprint = parasde_fingerprint_take(&system, points, probes);
    free(points);
    parasde_system_destroy(&system);
    return fingerprint;
}

/* As attributes of the object at `path`, which readers of the first release pass over. */
static bool put_behaviour(hid_t file, const char *path, const parasde_run *run) {
    const parasde_fingerprint fingerprint = take_fingerprint(run);
    if (!fingerprint.values) return false;
    const char *recipe = parasde_object_recipe(run->resolved.model_library);
    const uint64_t checksum = behaviour_checksum(&fingerprint, recipe);
    const bool ok =
        parasde_h5_set_list(file, path, "fingerprint", fingerprint.count, fingerprint.values) &&
        (!recipe || parasde_h5_set_text(file, path, "recipe", recipe)) &&
        parasde_h5_set(file, path, "fingerprint_checksum", H5T_NATIVE_UINT64, &checksum);
    free(fingerprint.values);
    return ok;
}

static bool get_behaviour(hid_t file, const char *path, parasde_identity *stored) {
    if (H5Aexists_by_name(file, path, "fingerprint", H5P_DEFAULT) == 0) return true;
    parasde_fingerprint *fingerprint = &stored->fingerprint;
    fingerprint->values = parasde_h5_get_list(file, path, "fingerprint", &fingerprint->count);
    stored->recipe = parasde_h5_get_label(file, path, "recipe");
    uint64_t checksum = 0;
    return fingerprint->values &&
           parasde_h5_get(file, path, "fingerprint_checksum", H5T_NATIVE_UINT64, &checksum) &&
           checksum == behaviour_checksum(fingerprint, stored->recipe);
}

static uint64_t text_checksum(const char *method, const char *source, const char *resolved_case,
                              const char *requested_case) {
    const uint64_t hash = parasde_hash_text(parasde_hash_text(0, method), source);
    return parasde_hash_text(parasde_hash_text(hash, resolved_case), requested_case);
}

bool parasde_identity_put_checkpoint(hid_t file, const parasde_run *run) {
    const parasde_problem *problem = &run->resolved.problem;
    const char *method = parasde_method_name(run->method);
    const char *source = parasde_model_source(problem->model);
    const uint64_t checksum =
        text_checksum(method, source, run->resolved_case, run->requested_case);
    return parasde_h5_set(file, "/", "text_checksum", H5T_NATIVE_UINT64, &checksum) &&
           parasde_h5_set(file, "/", "initial_checksum", H5T_NATIVE_UINT64,
                          &problem->initial_checksum) &&
           parasde_h5_put_bytes(file, "/method", method) &&
           parasde_h5_put_bytes(file, "/source", source) &&
           parasde_h5_put_bytes(file, "/case", run->resolved_case) &&
           parasde_h5_put_bytes(file, "/requested_case", run->requested_case) &&
           put_behaviour(file, "/source", run);
}

bool parasde_identity_get_checkpoint(hid_t file, parasde_identity *stored) {
    uint64_t checksum = 0;
    stored->method = parasde_h5_get_text(file, "/method");
    stored->source = parasde_h5_get_text(file, "/source");
    stored->resolved_case = parasde_h5_get_text(file, "/case");
    stored->requested_case = parasde_h5_get_text(file, "/requested_case");
    return stored->method && stored->source && stored->resolved_case && stored->requested_case &&
           parasde_h5_get(file, "/", "initial_checksum", H5T_NATIVE_UINT64,
                          &stored->initial_checksum) &&
           parasde_h5_get(file, "/", "text_checksum", H5T_NATIVE_UINT64, &checksum) &&
           get_behaviour(file, "/source", stored) &&
           checksum == text_checksum(stored->method, stored->source, stored->resolved_case,
                                     stored->requested_case);
}

static bool put_text(hid_t file, const char *path, const char *text) {
    return parasde_h5_put_texts(file, path, NULL, &text);
}

bool parasde_identity_put_result(hid_t file, const parasde_run *run) {
    const parasde_problem *problem = &run->resolved.problem;
    const char *name = problem->model->name;
    return put_text(file, "/case", run->resolved_case) &&
           parasde_h5_set_text(file, "/case", "requested", run->requested_case) &&
           parasde_h5_set(file, "/case", "initial_checksum", H5T_NATIVE_UINT64,
                          &problem->initial_checksum) &&
           parasde_h5_put_group(file, "/model") &&
           parasde_h5_set_text(file, "/model", "name", name ? name : "") &&
           put_text(file, "/model/source", parasde_model_source(problem->model)) &&
           put_behaviour(file, "/model", run);
}

bool parasde_identity_get_result(hid_t file, parasde_identity *stored) {
    stored->method = parasde_h5_get_label(file, "/", "method");
    stored->source = parasde_h5_get_text(file, "/model/source");
    stored->resolved_case = parasde_h5_get_text(file, "/case");
    stored->requested_case = parasde_h5_get_label(file, "/case", "requested");
    return stored->method && stored->source && stored->resolved_case && stored->requested_case &&
           get_behaviour(file, "/model", stored) &&
           parasde_h5_get(file, "/case", "initial_checksum", H5T_NATIVE_UINT64,
                          &stored->initial_checksum);
}
