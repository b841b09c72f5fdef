#include "io/process.h"

#include <hdf5.h>
#include <signal.h>
#include <stdlib.h>

void parasde_prepare_process_for_files(void) {
    /* Locks fail on some Lustre and NFS mounts. */
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
    /* Before Open MPI 4.1.7, write data sieving can corrupt a file silently. */
    setenv("OMPI_MCA_fbtl_posix_write_datasieving", "0", 0);
    /* A limit on file size is then an error like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    /* HDF5's clean-up can crash or hang after a failed write or a damaged file, and parasde closes
     * its own files. Started before MPI, HDF5 does not hook into MPI_Finalize either. */
    H5dont_atexit();
    H5open();
}
