#!/usr/bin/env bash
# Runs `amssjax ARGS` as a JobSet on Google Kubernetes Engine. See `launch/gke.sh --help` and docs/clusters.md.
# There is no `set -u`: the Bash of macOS takes an empty array for an unset one.
set -eo pipefail

# shellcheck source=launch/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
# shellcheck source=launch/common/commands.sh
source "$ROOT/launch/common/commands.sh"
# shellcheck source=launch/common/options.sh
source "$ROOT/launch/common/options.sh"
# shellcheck source=launch/common/bundle.sh
source "$ROOT/launch/common/bundle.sh"
# shellcheck source=launch/common/check.sh
source "$ROOT/launch/common/check.sh"
# shellcheck source=launch/gke/options.sh
source "$ROOT/launch/gke/options.sh"
# shellcheck source=launch/gke/job.sh
source "$ROOT/launch/gke/job.sh"

parse_options "$@"
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
trap 'say "Left off. A job that was submitted goes on: see status, logs and delete."; exit 130' INT

case $ACTION in
  run)
    write_manifest
    check_job "$DEVICES"
    if [[ -n $DRY_RUN ]]; then print_manifest; else submit_job; fi
    ;;
  status)
    kube get jobset "$NAME"
    pods get pods --output=wide
    ;;
  logs)
    [[ -z $WAIT ]] || await_job
    print_logs
    ;;
  delete) kube delete jobset "$NAME" --cascade=foreground ;;
esac
