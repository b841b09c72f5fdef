/* Format 3. Format 2 has every method's series, whichever is running. Format 1 lacks the recent
 * arrays, and has only the position of the cursor. HDF5's own checksums cover the attributes and
 * the shapes. `text_checksum` covers the strings, and `checksum` the arrays and the ensembles. */
#include "driver/checkpoint.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/hash.h"
#include "driver/identity.h"
#include "driver/stored_steps.h"
#include "io/store.h"

enum { FORMAT_VERSION = 3, LAST_WITH_ALL_SERIES = 2, FIELDS_OF_FORMAT_1 = 5, NAME_SIZE = 128 };

typedef struct {
    int64_t version;
    parasde_cursor cursor;
    uint64_t checksum;
    parasde_times times;
} checkpoint_header;

typedef struct {
    parasde_run *run;
    checkpoint_header header;
    parasde_table tables[PARASDE_TABLES];
    parasde_array arrays[PARASDE_MAX_ARRAYS + 1];
    int array_count;      /* 0 but on rank 0 */
    uint64_t unused_hash; /* the sum over the stored arrays that this run has no use for */
} run_state;

/* Collective. The tables are to be destroyed whatever the outcome. */
static parasde_status find_state(run_state *state, parasde_error *error) {
    const parasde_run *run = state->run;
    const parasde_piece_list list = parasde_solver_pieces(run->solver);
    const bool room = parasde_tables_create(
        state->tables, run->resolved.problem.model->variable_count, &list, list.slots);
    for (int p = 0; room && p < list.count; p++)
        parasde_tables_add(state->tables, &list.pieces[p], list.pieces[p].slot);
    const int count = parasde_solver_arrays(run->solver, state->arrays);
    for (int a = 0; a < count; a++)
        if (state->header.version > 1 || !state->arrays[a].recent)
            state->arrays[state->array_count++] = state->arrays[a];
    if (run->derivatives && parasde_is_root(run->comm))
        state->arrays[state->array_count++] = parasde_derivatives_state(run->derivatives);
    return parasde_comm_agree(
        run->comm, room ? PARASDE_OK : PARASDE_NO_MEMORY(error, "the checkpoint"), error);
}

static uint64_t hash_of(const parasde_array *array) {
    return parasde_hash_reals(parasde_hash_text(0, array->name), array->values, array->count);
}

/* Collective; the value is right on rank 0. */
static uint64_t state_checksum(const run_state *state) {
    uint64_t sums[PARASDE_TABLES], checksum = 0;
    for (int t = 0; t < PARASDE_TABLES; t++) sums[t] = parasde_table_checksum(&state->tables[t]);
    parasde_comm_sum_integers(state->run->comm, sums, PARASDE_TABLES);
    for (int t = 0; t < PARASDE_TABLES; t++) checksum = parasde_hash(checksum, sums[t]);
    for (int a = 0; a < state->array_count; a++) checksum += hash_of(&state->arrays[a]);
    return checksum + state->unused_hash;
}

static const char *array_path(const parasde_array *array, char path[NAME_SIZE]) {
    snprintf(path, NAME_SIZE, "/solver/%s", array->name);
    return path;
}

/* Writes or reads the header. */
static bool transfer_header(hid_t file, checkpoint_header *header, bool writing) {
    const struct {
        const char *name;
        hid_t type;
        void *value;
    } fields[] = {
        {"position", H5T_NATIVE_INT64, &header->cursor.position},
        {"checksum", H5T_NATIVE_UINT64, &header->checksum},
        {"setup_seconds", H5T_NATIVE_DOUBLE, &header->times.setup},
        {"checkpoint_seconds", H5T_NATIVE_DOUBLE, &header->times.checkpoint},
        {"total_seconds", H5T_NATIVE_DOUBLE, &header->times.total},
        {"iterate", H5T_NATIVE_INT64, &header->cursor.iterate},
        {"handed_over", H5T_NATIVE_INT64, &header->cursor.handed_over},
        {"particles", H5T_NATIVE_INT64, &header->cursor.particles},
        {"span_length", H5T_NATIVE_INT64, &header->cursor.span_length},
        {"stage", H5T_NATIVE_INT64, &header->cursor.stage},
        {"work", H5T_NATIVE_DOUBLE, &header->cursor.work},
    };
    const size_t count =
        header->version > 1 ? sizeof fields / sizeof fields[0] : FIELDS_OF_FORMAT_1;
    bool ok = true;
    for (size_t f = 0; ok && f < count; f++)
        ok = writing ? parasde_h5_set(file, "/", fields[f].name, fields[f].type, fields[f].value)
                     : parasde_h5_get(file, "/", fields[f].name, fields[f].type, fields[f].value);
    return ok;
}

static bool describe(hid_t file, void *context) {
    run_state *state = context;
    const int64_t version = FORMAT_VERSION;
    bool ok = parasde_h5_set(file, "/", "checkpoint_version", H5T_NATIVE_INT64, &version) &&
              parasde_h5_set_text(file, "/", "version", PARASDE_VERSION) &&
              parasde_identity_put_checkpoint(file, state->run) &&
              parasde_steps_put(file, &state->run->resolved.problem) &&
              transfer_header(file, &state->header, true) && parasde_h5_put_group(file, "/solver");
    for (int a = 0; ok && a < state->array_count; a++) {
        const parasde_array *array = &state->arrays[a];
        const hsize_t count = array->count;
        char path[NAME_SIZE];
        ok = parasde_h5_put_array(file, array_path(array, path), H5T_NATIVE_DOUBLE, 1, &count,
                                  array->values);
    }
    return ok;
}

static bool amend(hid_t file, void *context) {
    run_state *state = context;
    state->run->times.checkpoint += parasde_run_count_time(state->run);
    state->header.times = state->run->times;
    return transfer_header(file, &state->header, true);
}

parasde_status parasde_checkpoint_write(parasde_run *run, const char *path, parasde_error *error) {
    parasde_run_count_time(run);
    PARASDE_TRY(parasde_run_restate(run, error));
    run_state state = {.run = run,
                       .header = {.version = FORMAT_VERSION,
                                  .cursor = parasde_solver_context(run->solver)->cursor}};
    parasde_status status = find_state(&state, error);
    if (status == PARASDE_OK) {
        state.header.checksum = state_checksum(&state);
        parasde_store store = {.path = path,
                               .replace = true,
                               .tables = state.tables,
                               .table_count = PARASDE_TABLES,
                               .bytes = parasde_identity_bytes(run) +
                                        parasde_steps_bytes(&run->resolved.problem),
                               .describe = describe,
                               .amend = amend,
                               .context = &state};
        for (int a = 0; a < state.array_count; a++)
            store.bytes += state.arrays[a].count * sizeof(double);
        status = parasde_store_write(run->comm, &store, error);
    }
    parasde_tables_destroy(state.tables);
    run->times.checkpoint += parasde_run_count_time(run);
    return status;
}

static parasde_status refuse(const char *path, const char *reason, parasde_error *error) {
    return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                        "cannot resume from %s: %s; the file is left as it is", path, reason);
}

/* If not, `reason` says why. Unless `chosen` is NULL, it gets the stored case; free that. */
static bool acceptable(hid_t file, const parasde_run *run, checkpoint_header *header, char **chosen,
                       parasde_error *reason) {
    int64_t version = 0;
    if (file < 0) return PARASDE_FAIL(reason, false, "it is truncated, damaged or not HDF5");
    if (!parasde_h5_get(file, "/", "checkpoint_version", H5T_NATIVE_INT64, &version))
        return PARASDE_FAIL(reason, false, "it is damaged or not a checkpoint");
    *header = (checkpoint_header){.version = version};
    if (version < 1 || version > FORMAT_VERSION)
        return PARASDE_FAIL(reason, false,
                            "it has format %lld, and this parasde reads formats 1 to %d",
                            (long long)version, FORMAT_VERSION);
    parasde_identity stored = {0};
    parasde_error difference;
    const bool whole =
        parasde_identity_get_checkpoint(file, &stored) && transfer_header(file, header, false);
    const bool differs = whole && parasde_identity_differs(&stored, run, &difference);
    if (chosen) {
        *chosen = stored.resolved_case;
        stored.resolved_case = NULL;
    }
    parasde_identity_destroy(&stored);
    if (differs)
        return PARASDE_FAIL(reason, false, "it is from another case (%s)", difference.message);
    if (!whole) return PARASDE_FAIL(reason, false, "it is damaged");
    return true;
}

static parasde_status read_header(const parasde_run *run, const char *path,
                                  checkpoint_header *header, char **chosen, parasde_error *error) {
    if (access(path, R_OK) != 0) return refuse(path, strerror(errno), error);
    const parasde_h5_handler handler = parasde_h5_mute();
    const hid_t file = parasde_h5_open(path, H5F_ACC_RDONLY);
    parasde_error reason;
    const bool ok = acceptable(file, run, header, chosen, &reason);
    parasde_h5_close(file);
    parasde_h5_unmute(handler);
    return ok ? PARASDE_OK : refuse(path, reason.message, error);
}

parasde_status parasde_checkpoint_examine(const parasde_run *run, const char *path,
                                          parasde_error *error) {
    checkpoint_header header;
    return read_header(run, path, &header, NULL, error);
}

static parasde_status read_steps(parasde_problem *problem, const char *path, parasde_error *error) {
    const parasde_h5_handler handler = parasde_h5_mute();
    const hid_t file = parasde_h5_open(path, H5F_ACC_RDONLY);
    const bool ok = parasde_steps_get(file, problem);
    parasde_h5_close(file);
    parasde_h5_unmute(handler);
    return ok ? PARASDE_OK : refuse(path, "it is damaged: its steps are wrong", error);
}

parasde_status parasde_checkpoint_adopt(parasde_run *run, const char *path, parasde_error *error) {
    checkpoint_header header;
    char *stored = NULL, *chosen = NULL;
    parasde_status status = parasde_comm_agree(
        run->comm,
        parasde_is_root(run->comm) ? read_header(run, path, &header, &stored, error) : PARASDE_OK,
        error);
    if (status == PARASDE_OK) status = parasde_comm_share_text(run->comm, stored, &chosen, error);
    if (status == PARASDE_OK)
        status =
            parasde_comm_agree(run->comm, parasde_case_adopt(&run->resolved, chosen, error), error);
    free(stored);
    free(chosen);
    PARASDE_TRY(status);
    parasde_problem *problem = &run->resolved.problem;
    PARASDE_TRY(parasde_comm_agree(
        run->comm, parasde_is_root(run->comm) ? read_steps(problem, path, error) : PARASDE_OK,
        error));
    return parasde_steps_share(run->comm, problem, error);
}

/* An earlier format's checksum covers the series of other methods too. Each has one value for each
 * iterate. */
static herr_t hash_unused(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    (void)link;
    run_state *state = context;
    for (int a = 0; a < state->array_count; a++)
        if (!strcmp(name, state->arrays[a].name)) return 0;
    const size_t count = (size_t)parasde_solver_context(state->run->solver)->cursor.iterate + 1;
    const parasde_array array = {name, calloc(count, sizeof(double)), count, false};
    const bool ok =
        array.values && parasde_h5_get_array(group, name, H5T_NATIVE_DOUBLE, count, array.values);
    if (ok) state->unused_hash += hash_of(&array);
    free(array.values);
    return ok ? 0 : -1;
}

/* Each rank reads by itself, so that one that meets damage leaves none waiting inside HDF5. */
static parasde_status read_own_state(run_state *state, const char *path, parasde_error *error) {
    if (!state->array_count && !state->tables[0].count) return PARASDE_OK;
    if (access(path, R_OK) != 0) return refuse(path, strerror(errno), error);
    const parasde_h5_handler handler = parasde_h5_mute();
    const hid_t file = parasde_h5_open(path, H5F_ACC_RDONLY);
    bool ok = true;
    for (int t = 0; t < PARASDE_TABLES; t++) ok = ok && parasde_table_read(file, &state->tables[t]);
    for (int a = 0; ok && a < state->array_count; a++) {
        const parasde_array *array = &state->arrays[a];
        char name[NAME_SIZE];
        ok = parasde_h5_get_array(file, array_path(array, name), H5T_NATIVE_DOUBLE, array->count,
                                  array->values);
    }
    if (ok && state->array_count && state->header.version <= LAST_WITH_ALL_SERIES)
        ok = H5Literate_by_name(file, "/solver", H5_INDEX_NAME, H5_ITER_NATIVE, NULL, hash_unused,
                                state, H5P_DEFAULT) >= 0;
    parasde_h5_close(file);
    parasde_h5_unmute(handler);
    return ok ? PARASDE_OK : refuse(path, "it is damaged: an array is missing or misshapen", error);
}

static parasde_status read_state(run_state *state, const char *path, parasde_error *error) {
    parasde_comm *comm = state->run->comm;
    PARASDE_TRY(find_state(state, error));
    PARASDE_TRY(parasde_comm_agree(comm, read_own_state(state, path, error), error));
    const bool wrong = state_checksum(state) != state->header.checksum && parasde_is_root(comm);
    return parasde_comm_agree(
        comm, wrong ? refuse(path, "it is damaged: its checksum is wrong", error) : PARASDE_OK,
        error);
}

parasde_status parasde_checkpoint_read(parasde_run *run, const char *path, parasde_error *error) {
    run_state state = {.run = run};
    const bool root = parasde_is_root(run->comm);
    PARASDE_TRY(parasde_comm_agree(
        run->comm, root ? read_header(run, path, &state.header, NULL, error) : PARASDE_OK, error));
    parasde_comm_broadcast(run->comm, &state.header, sizeof state.header);
    PARASDE_TRY(parasde_comm_agree(run->comm, PARASDE_OK, error));
    PARASDE_TRY(parasde_solver_seek(run->solver, state.header.cursor, error));
    const parasde_status status = read_state(&state, path, error);
    parasde_tables_destroy(state.tables);
    PARASDE_TRY(status);
    if (run->derivatives) {
        const parasde_array shared = parasde_derivatives_state(run->derivatives);
        parasde_comm_broadcast(run->comm, shared.values, shared.count * sizeof(double));
    }
    PARASDE_TRY(parasde_solver_resume(run->solver, error));
    run->times.setup += state.header.times.setup + parasde_run_count_time(run);
    run->times.checkpoint += state.header.times.checkpoint;
    run->times.total += state.header.times.total;
    return PARASDE_OK;
}
