/* What the program asks of parasde-tools. Nothing here is collective. */
#ifndef PARASDE_CLI_TOOLS_H
#define PARASDE_CLI_TOOLS_H

#include "cli/arguments.h"

/* Compiles a model's source into the cache, and gives the shared object's path; free it whatever
 * the outcome. The compiler's own messages go to standard error. */
parasde_status parasde_compile_source(const char *source, const parasde_arguments *arguments,
                                      char **object, parasde_error *error);

/* A table in any usual form, as plain CSV; free it. NULL if that can't be had, and then `refusal`
 * has the cause, or is empty where the tools are not at hand. What the reader left out of the table
 * goes to standard error. */
char *parasde_plain_table(const char *path, parasde_error *refusal);

#endif
