#include "cli/launcher.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PATH_SIZE = 64, MAX_WRAPPERS = 16 };

static bool under_open_mpi(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") != NULL;
}

bool parasde_launched(void) {
    return under_open_mpi() || getenv("PMIX_RANK") || getenv("PMI_RANK");
}

/* The start of the name of a process's standard output; empty where it can't be seen. */
static void output_of(long process, char name[PATH_SIZE]) {
    char link[PATH_SIZE];
    snprintf(link, sizeof link, "/proc/%ld/fd/1", process);
    const ssize_t length = readlink(link, name, PATH_SIZE - 1);
    name[length > 0 ? length : 0] = '\0';
}

static long parent_of(long process) {
    char path[PATH_SIZE], line[512];
    snprintf(path, sizeof path, "/proc/%ld/stat", process);
    FILE *file = fopen(path, "r");
    if (!file) return 0;
    /* "pid (name) S parent ...", where the name may hold anything. */
    const char *name_end = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    fclose(file);
    return name_end ? strtol(name_end + strlen(") S"), NULL, 10) : 0;
}

/* Open MPI gives every rank a pseudo-terminal, in a batch job too. What counts is where mpirun's
 * own output goes, and mpirun is the nearest ancestor that does not share this rank's. */
static bool launcher_has_terminal(void) {
    char own[PATH_SIZE], theirs[PATH_SIZE];
    long process = getpid();
    output_of(process, own);
    for (int depth = 0; depth < MAX_WRAPPERS; depth++) {
        process = parent_of(process);
        output_of(process, theirs);
        if (strcmp(own, theirs) != 0)
            return strstr(theirs, "/dev/pts/") == theirs || strstr(theirs, "/dev/tty") == theirs;
    }
    return false;
}

bool parasde_watched(void) {
    const char *terminal = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || (terminal && strcmp(terminal, "dumb") == 0)) return false;
    return !under_open_mpi() || launcher_has_terminal();
}
