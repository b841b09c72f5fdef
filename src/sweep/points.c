#include "sweep/points.h"

#include <stdlib.h>
#include <string.h>

#include "base/ascii.h"
#include "base/error.h"
#include "base/hash.h"
#include "case/names.h"

#define REFUSE(points, error, format, ...)                                                         \
    PARASDE_FAIL(error, PARASDE_BAD_INPUT, "%s: " format, parasde_shown((points)->path).text,      \
                 __VA_ARGS__)

/* Cuts the next cell off a line, in place. `*line` is NULL after the last. NULL for bad quotes. */
static char *next_cell(char **line) {
    char *from = *line + strspn(*line, " \t");
    if (*from != '"') return parasde_trim(strsep(line, ","));
    char *cell = from++, *to = cell;
    for (; *from && (*from != '"' || *++from == '"'); from++) *to++ = *from;
    const bool closed = from - to > 1 && from[-1] == '"';
    from += strspn(from, " \t");
    if (!closed || (*from && *from != ',')) return NULL;
    *line = *from ? from + 1 : NULL;
    *to = '\0';
    return cell;
}

static size_t count_of(const char *text, const char *signs) {
    size_t count = 0;
    for (; (text = strpbrk(text, signs)); text++) count++;
    return count;
}

static parasde_status split(parasde_points *points, parasde_error *error) {
    points->cell = calloc(count_of(points->text, ",\n") + 1, sizeof *points->cell);
    if (!points->cell) return PARASDE_NO_MEMORY(error, "the table");
    char **cell = points->cell, *rest = points->text;
    points->count = -1;
    for (int number = 1; rest; number++) {
        char *line = parasde_trim(strsep(&rest, "\n"));
        if (!*line) continue;
        int cells = 0;
        for (; line; cells++)
            if (!(*cell++ = next_cell(&line)))
                return REFUSE(points, error, "line %d has a quote that does not end a cell",
                              number);
        if (++points->count == 0) points->columns = cells;
        if (cells != points->columns)
            return REFUSE(points, error,
                          "line %d has %d cells, and the header %d; put a value that has a comma "
                          "in quotes",
                          number, cells, points->columns);
    }
    if (points->count >= 1 && points->count <= PARASDE_MAX_POINTS) return PARASDE_OK;
    return REFUSE(points, error, "it needs a header, and then 1 to %d rows", PARASDE_MAX_POINTS);
}

/* Case tells symbols apart, as N from n, but not words. */
static bool is_word(const char *name) {
    size_t letters = 0;
    for (; *name; name++) letters += (*name & 0xC0) != 0x80;
    return letters > 2;
}

/* The model's names come before the keys, and its exact names before those in another case. */
static parasde_section section_of(const char *name, const parasde_names own[2]) {
    static const parasde_section sections[] = {PARASDE_SECTION_PARAMETERS, PARASDE_SECTION_INITIAL,
                                               PARASDE_SECTION_TIME, PARASDE_SECTION_ENSEMBLE};
    size_t match[2];
    for (int exact = 1; exact >= !is_word(name); exact--)
        for (int s = 0; s < 2; s++)
            if (parasde_names_find(&own[s], name, match) &&
                (!exact || !strcmp(own[s].name[match[0]], name)))
                return sections[s];
    for (int s = 2; s < 4; s++)
        if (parasde_find_key(sections[s], name) != PARASDE_NO_KEY) return sections[s];
    return PARASDE_NO_SECTION;
}

/* The model's name that differs from it only in case, or NULL. */
static const char *in_other_case(const char *name, const parasde_names own[2]) {
    size_t match[2];
    for (int s = 0; s < 2; s++)
        if (parasde_names_find(&own[s], name, match)) return own[s].name[match[0]];
    return NULL;
}

/* X is what R calls the row numbers of a file that it has read. */
static bool is_label(const parasde_points *points, int column, const parasde_names own[2]) {
    static const char *const labels[] = {"label", "name", "id",        "run",        "row",
                                         "note",  "case", "replicate", "experiment", "sample"};
    const char *heading = points->cell[column];
    if (in_other_case(heading, own)) return false;
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++)
        if (!parasde_compare_caseless(heading, labels[i])) return true;
    bool counts_rows = column == 0 && !strcmp(heading, "X");
    for (int point = 0; counts_rows && point < points->count; point++)
        counts_rows = strtod(parasde_point_value(points, point, column), NULL) == point + 1;
    return counts_rows;
}

static void drop_labels(parasde_points *points, const parasde_names own[2]) {
    for (int column = points->columns; column-- > 0 && points->columns > 1;) {
        if (!is_label(points, column, own)) continue;
        const size_t width = (size_t)points->columns--, cells = (size_t)(points->count + 1) * width;
        for (size_t from = 0, to = 0; from < cells; from++)
            if (from % width != (size_t)column) points->cell[to++] = points->cell[from];
    }
}

static parasde_status refuse_heading(const parasde_points *points, const char *heading,
                                     const parasde_names own[2], parasde_error *error) {
    const char *other = in_other_case(heading, own);
    if (other)
        return REFUSE(points, error,
                      "the column '%s' is not the model's '%s', since case matters; rename it, or "
                      "call it 'label' if it sets nothing",
                      parasde_shown(heading).text, other);
    return REFUSE(
        points, error, "the column '%s' is no parameter, variable or SECTION.KEY; %s (%s)",
        parasde_shown(heading).text, parasde_suggestion(heading, own->name, own->count).text,
        strpbrk(heading, "([/") ? "only a known unit may follow a name"
                                : "a column called 'label' sets nothing");
}

static parasde_status name_column(parasde_points *points, int column, const parasde_names own[2],
                                  parasde_error *error) {
    const char *heading = points->cell[column], *name = heading;
    parasde_section section = section_of(name, own);
    const char *dot = strchr(heading, '.');
    if (section == PARASDE_NO_SECTION && dot && dot - heading < 32) {
        char word[32] = "";
        section = parasde_find_section(memcpy(word, heading, (size_t)(dot - heading)));
        name = dot + 1;
    }
    if (section == PARASDE_NO_SECTION || strpbrk(name, "=/"))
        return refuse_heading(points, heading, own, error);
    const parasde_key_id key = parasde_find_key(section, name);
    if (key == PARASDE_KEY_MODEL || key == PARASDE_KEY_QUANTITIES || key == PARASDE_KEY_DERIVATIVES)
        return REFUSE(points, error, "%s must be the same for all points", heading);
    points->has_files |= key == PARASDE_KEY_OUTPUT_FILE;
    if (key != PARASDE_NO_KEY && section != PARASDE_SECTION_INITIAL) name = parasde_keys[key].name;
    size_t match[2];
    const parasde_names *names = &own[section == PARASDE_SECTION_INITIAL];
    if (parasde_holds_model_names(section) && parasde_names_find(names, name, match) == 1)
        name = names->name[match[0]];
    if (asprintf(&points->key[column], "%s.%s", parasde_section_names[section], name) < 0) {
        points->key[column] = NULL;
        return PARASDE_NO_MEMORY(error, "the table");
    }
    for (int earlier = 0; earlier < column; earlier++)
        if (!strcmp(points->key[earlier], points->key[column]))
            return REFUSE(points, error, "two columns set %s", points->key[column]);
    return PARASDE_OK;
}

static parasde_status name_columns(parasde_points *points, parasde_error *error) {
    const parasde_model *model = points->opened.problem.model;
    parasde_names own[2] = {{0}};
    points->key = calloc((size_t)points->columns, sizeof *points->key);
    parasde_status status = PARASDE_OK;
    if (!points->key || !parasde_parameter_names(model, &own[0]) ||
        !parasde_variable_names(model, &own[1]))
        status = PARASDE_NO_MEMORY(error, "the table");
    if (status == PARASDE_OK) drop_labels(points, own);
    for (int column = 0; status == PARASDE_OK && column < points->columns; column++)
        status = name_column(points, column, own, error);
    parasde_names_destroy(&own[0]);
    parasde_names_destroy(&own[1]);
    return status;
}

parasde_status parasde_points_read(parasde_points *points, const char *path, const char *bytes,
                                   size_t size, const parasde_case *base, parasde_error *error) {
    *points = (parasde_points){.path = path, .base = base};
    PARASDE_TRY(parasde_case_open_model(base, &points->opened, error));
    PARASDE_TRY(parasde_decode(path, bytes, size, &points->text, error));
    PARASDE_TRY(split(points, error));
    PARASDE_TRY(name_columns(points, error));
    for (int column = 0; column < points->columns; column++) {
        points->checksum = parasde_hash_text(points->checksum, points->key[column]);
        for (int point = 0; point < points->count; point++)
            points->checksum =
                parasde_hash_text(points->checksum, parasde_point_value(points, point, column));
    }
    return PARASDE_OK;
}

void parasde_points_destroy(parasde_points *points) {
    for (int column = 0; points->key && column < points->columns; column++)
        free(points->key[column]);
    free(points->key);
    free(points->cell);
    free(points->text);
    parasde_resolved_destroy(&points->opened);
    *points = (parasde_points){0};
}

parasde_status parasde_point_case(const parasde_points *points, int point, parasde_case **settings,
                                  parasde_error *error) {
    parasde_status status = parasde_case_extend(points->base, &points->opened, settings, error);
    for (int column = 0; status == PARASDE_OK && column < points->columns; column++) {
        char *assignment;
        if (asprintf(&assignment, "%s=%s", points->key[column],
                     parasde_point_value(points, point, column)) < 0)
            return PARASDE_NO_MEMORY(error, "the case");
        status = parasde_case_set(*settings, assignment, error);
        free(assignment);
    }
    return status;
}

parasde_status parasde_point_check(const parasde_points *points, int point, parasde_error *error) {
    static const char SET[] = "--set ";
    parasde_case *settings = NULL;
    parasde_resolved resolved = {0};
    parasde_error cause;
    parasde_status status = parasde_point_case(points, point, &settings, &cause);
    if (status == PARASDE_OK) status = parasde_case_resolve(settings, &resolved, &cause);
    parasde_resolved_destroy(&resolved);
    parasde_case_destroy(settings);
    if (status == PARASDE_OK) return status;
    const size_t skipped = strncmp(cause.message, SET, strlen(SET)) ? 0 : strlen(SET);
    return PARASDE_FAIL(error, status, "%s, row %d: %s", parasde_shown(points->path).text,
                        point + 1, cause.message + skipped);
}

parasde_phrase parasde_point_text(const parasde_points *points, int point) {
    char text[sizeof(parasde_phrase)] = "";
    for (int column = 0; column < points->columns; column++) {
        const size_t used = strlen(text);
        if (strcmp(points->key[column], "output.file") != 0)
            snprintf(text + used, sizeof text - used, "%s%s = %s", used ? ", " : "",
                     points->cell[column], parasde_point_value(points, point, column));
    }
    return parasde_shown(text);
}
