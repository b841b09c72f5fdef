/* What can be told of how the program was started. Call these before MPI_Init. */
#ifndef PARASDE_CLI_LAUNCHER_H
#define PARASDE_CLI_LAUNCHER_H

#include <stdbool.h>

/* Whether this is a rank that mpirun, mpiexec or srun started. */
bool parasde_launched(void);

/* Whether standard output ends on a terminal. */
bool parasde_watched(void);

#endif
