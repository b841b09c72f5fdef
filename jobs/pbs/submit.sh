#!/bin/bash
# Submits one run that carries on past its time limit; see --help.
PARASDE_JOBS=$(dirname "$(dirname "$(realpath "$0")")")
# shellcheck source=../lib/common.sh
source "$PARASDE_JOBS/lib/common.sh"
# shellcheck source=../lib/request.sh
source "$PARASDE_JOBS/lib/request.sh"
# shellcheck source=../lib/submit.sh
source "$PARASDE_JOBS/lib/submit.sh"
# shellcheck source=scheduler.sh
source "$PARASDE_JOBS/pbs/scheduler.sh"
submit_main "$@"
