/* Settings of the whole process, which the program makes and the library leaves to its caller. */
#ifndef PARASDE_IO_PROCESS_H
#define PARASDE_IO_PROCESS_H

/* Call it before MPI_Init. It keeps what the user has set. */
void parasde_prepare_process_for_files(void);

#endif
