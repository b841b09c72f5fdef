# shellcheck shell=bash
# use_one_machine RANKS lets Open MPI start that many ranks here, with no scheduler. Other MPIs
# ignore these variables, and what the user has set stays.
use_one_machine() {
    if [[ $(id -u) == 0 ]]; then
        export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    fi
    # Open MPI offers a slot for each core, not each hardware thread, and binds a rank to one core.
    export OMPI_MCA_rmaps_base_oversubscribe=${OMPI_MCA_rmaps_base_oversubscribe:-1}
    export OMPI_MCA_hwloc_base_binding_policy=${OMPI_MCA_hwloc_base_binding_policy:-none}
    export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe}
    export PRTE_MCA_hwloc_default_binding_policy=${PRTE_MCA_hwloc_default_binding_policy:-none}
    if (($1 > $(env -u OMP_NUM_THREADS nproc))); then export OMPI_MCA_mpi_yield_when_idle=1; fi
}
