# shellcheck shell=bash
# The inside of a job. A script sources this first, so that SIGUSR1 never kills it.
warned=
launcher_pid=
promised_file= # the result, where the script knows its name

# Whoever sends it, SIGUSR1 goes on to the launcher, which passes it to every rank.
on_warning() {
    warned=1
    echo "parasde job: the time limit is near; asking for a checkpoint" >&2
    [[ -z $launcher_pid ]] || kill -USR1 "$launcher_pid" 2>/dev/null
}
trap on_warning USR1

# Runs a command in the background, where a trap can interrupt the wait, and returns its status.
launch() {
    local status
    [[ -z $warned ]] || return 75
    "$@" </dev/null &
    launcher_pid=$!
    [[ -z $warned ]] || kill -USR1 "$launcher_pid"
    # A trap cuts a wait short. Bash keeps the true status for the last one.
    while kill -0 "$launcher_pid" 2>/dev/null; do wait "$launcher_pid"; done
    wait "$launcher_pid"
    status=$?
    launcher_pid=
    # A rank that is still starting dies of the signal, which launchers report in different ways.
    if [[ -n $warned ]] && ((status > 3)); then return 75; fi
    # Once it has passed a signal on, MPICH's mpirun may report 0 whatever the ranks' status was.
    if ((status == 0)) && [[ -n $promised_file && ! -e $promised_file ]]; then return 75; fi
    return "$status"
}

# supervise RESTARTS COMMAND... runs the command and exits with its status. After a checkpoint on
# request, and only then, it calls the script's `carry_on`.
supervise() {
    local restarts=$1 status
    shift
    say "started on $HOSTNAME at $(date '+%F %T'), restart $restarts of at most $MAX_RESTARTS"
    launch "$@"
    status=$?
    case $status in
    0) say "finished" ;;
    3) say "finished at the iteration limit, short of the tolerance; the result is written" ;;
    75)
        if ((restarts >= MAX_RESTARTS)); then
            say "stopped after $restarts restarts (MAX_RESTARTS); submit it again to carry on"
        elif carry_on; then
            exit 0
        else
            say "could not queue the next job; submit it again to carry on"
        fi
        ;;
    *) say "failed with status $status, and is not restarted" ;;
    esac
    exit "$status"
}
