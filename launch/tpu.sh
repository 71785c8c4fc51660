#!/usr/bin/env bash
# Runs `amssjax ARGS` on every worker of one TPU slice, or of several. See `launch/tpu.sh --help` and docs/clusters.md.
# There is no `set -u`: the Bash of macOS takes an empty array for an unset one.
set -eo pipefail

# shellcheck source=launch/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
# shellcheck source=launch/common/commands.sh
source "$ROOT/launch/common/commands.sh"
# shellcheck source=launch/common/options.sh
source "$ROOT/launch/common/options.sh"
# shellcheck source=launch/tpu/options.sh
source "$ROOT/launch/tpu/options.sh"
# shellcheck source=launch/tpu/slice.sh
source "$ROOT/launch/tpu/slice.sh"
# shellcheck source=launch/tpu/remote.sh
source "$ROOT/launch/tpu/remote.sh"
# shellcheck source=launch/common/bundle.sh
source "$ROOT/launch/common/bundle.sh"
# shellcheck source=launch/common/check.sh
source "$ROOT/launch/common/check.sh"
# shellcheck source=launch/tpu/job.sh
source "$ROOT/launch/tpu/job.sh"

parse_options "$@"
name_nodes "${SLICES:-1}"
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
trap 'say "Left off. The slice, and any job on it, go on: see status, logs, stop and delete."; exit 130' INT

case $ACTION in
  run)
    plan_job
    check_job_fits
    check_alpha
    pack_bundle -C "$SCRATCH/bundle" checkout files
    run_job
    ;;
  status)
    read_slice
    ((${#HOSTS[@]})) || [[ -n $DRY_RUN ]] || echo "$NAME: $SLICE"
    if [[ $SLICE == READY || -n $DRY_RUN ]]; then ask_workers all state; fi
    ;;
  logs)
    require_ready
    if [[ -n $WAIT ]]; then
      watch_job
      exit "$STATUS"
    fi
    ask_workers "$WORKER" log
    ;;
  stop)
    require_ready
    ask_workers all stop "$STOP_SIGNAL"
    billing_note
    ;;
  delete) delete_slice ;;
esac
