/* Building a status and its message. */
#ifndef PARASDE_BASE_ERROR_H
#define PARASDE_BASE_ERROR_H

#include <parasde/status.h>

/* Sets the message; `error` may be NULL. */
__attribute__((format(printf, 2, 3))) void parasde_describe(parasde_error *error,
                                                            const char *format, ...);

#define PARASDE_FAIL(error, status, ...) (parasde_describe(error, __VA_ARGS__), (status))

#define PARASDE_NO_MEMORY(error, what)                                                             \
    PARASDE_FAIL(error, PARASDE_FAILED, "out of memory for %s", what)

/* Returns from the calling function unless `call` gives PARASDE_OK. */
#define PARASDE_TRY(call)                                                                          \
    do {                                                                                           \
        const parasde_status tried = (call);                                                       \
        if (tried != PARASDE_OK) return tried;                                                     \
    } while (0)

#endif
