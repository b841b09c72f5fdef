#!/bin/bash
# Submits a strong-scaling study, one job for each point; see --help.
exec "$(dirname "$(realpath "$0")")/../scaling-study.sh" --scheduler slurm "$@"
