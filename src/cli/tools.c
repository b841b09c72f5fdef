#include "cli/tools.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"

enum { MOST_WORDS = 11 };
static const char TOOLS[] = "parasde-tools";

/* The one beside this program comes before PATH's, since the two were installed together. */
static void find_tools(char path[PATH_MAX]) {
    const ssize_t length = readlink("/proc/self/exe", path, PATH_MAX - sizeof TOOLS);
    char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;
    if (slash) memcpy(slash + 1, TOOLS, sizeof TOOLS);
    if (!slash || access(path, X_OK) != 0) memcpy(path, TOOLS, sizeof TOOLS);
}

/* Gives 0 or an errno value. Unlike fork, posix_spawn leaves MPI's registered memory alone. */
static int start_tools(const char **words, int output, pid_t *child) {
    char tools[PATH_MAX];
    find_tools(tools);
    posix_spawn_file_actions_t actions;
    int cause = posix_spawn_file_actions_init(&actions);
    if (cause) return cause;
    cause = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    words[0] = tools;
    if (!cause) cause = posix_spawnp(child, tools, &actions, NULL, (char *const *)words, environ);
    words[0] = TOOLS;
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

/* Up to the end, which is after a line; or NULL. */
static char *read_lines(int input) {
    char *text = NULL, buffer[BUFSIZ];
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (ssize_t got; (got = read(input, buffer, sizeof buffer)) > 0 || (got && errno == EINTR);)
        if (out && got > 0) fwrite(buffer, 1, (size_t)got, out);
    const bool whole = out && !ferror(out);
    if (out && fclose(out) == 0 && whole && size && text[size - 1] == '\n') return text;
    free(text);
    return NULL;
}

/* Gives 0 or an errno value. The tools print only on success, since their status is lost where
 * SIGCHLD is ignored. */
static int run_tools(const char **words, char **printed) {
    int ends[2];
    *printed = NULL;
    if (pipe2(ends, O_CLOEXEC) != 0) return errno;
    pid_t child = 0;
    const int cause = start_tools(words, ends[1], &child);
    close(ends[1]);
    *printed = read_lines(ends[0]);
    close(ends[0]);
    while (!cause && waitpid(child, NULL, 0) < 0 && errno == EINTR) {
    }
    return cause;
}

parasde_status parasde_compile_source(const char *source, const parasde_arguments *arguments,
                                      char **object, parasde_error *error) {
    const parasde_model_options *options = &arguments->model;
    const char *words[MOST_WORDS] = {TOOLS, "cache"}, **next = words + 2;
    if (options->slow) *next++ = "--slow", *next++ = options->slow;
    if (options->molecules) *next++ = "--molecules", *next++ = options->molecules;
    if (options->reduce) *next++ = "--reduce";
    if (arguments->quiet) *next++ = "--quiet";
    *next++ = "--";
    *next = source;
    const int cause = run_tools(words, object);
    if (cause)
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT,
                            "cannot start %s to compile %s (%s); install the Python package, with "
                            "`make tools` or pip, and put its command on PATH",
                            TOOLS, source, strerror(cause));
    if (!*object || **object != '/')
        return PARASDE_FAIL(error, PARASDE_BAD_INPUT, "%s could not be compiled by %s", source,
                            TOOLS);
    (*object)[strlen(*object) - 1] = '\0';
    return PARASDE_OK;
}

char *parasde_plain_table(const char *path, parasde_error *refusal) {
    char *text;
    *refusal->message = '\0';
    run_tools((const char *[]){TOOLS, "table", "--for-program", "--", path, NULL}, &text);
    if (!text || *text != '\n') return text;
    parasde_describe(refusal, "%.*s", (int)strcspn(text + 1, "\n"), text + 1);
    free(text);
    return NULL;
}
