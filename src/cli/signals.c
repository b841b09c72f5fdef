#include "cli/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

/* Atomic, because any thread may get the signal. */
static atomic_bool requested;

static void note_request(int signal_number) {
    (void)signal_number;
    atomic_store(&requested, true);
}

void parasde_stop_on(int signal_number) {
    struct sigaction action = {.sa_handler = note_request, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(signal_number, &action, NULL);
}

bool parasde_stop_requested(void *unused) {
    (void)unused;
    return atomic_load(&requested);
}
