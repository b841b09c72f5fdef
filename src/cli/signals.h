/* Signals that ask for a checkpoint and a stop. */
#ifndef PARASDE_CLI_SIGNALS_H
#define PARASDE_CLI_SIGNALS_H

#include <stdbool.h>

/* From now on the signal is noted, and does not end the process. */
void parasde_stop_on(int signal_number);

/* For parasde_observer. */
bool parasde_stop_requested(void *unused);

#endif
