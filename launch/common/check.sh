# shellcheck shell=bash
# Has amssjax read the job on this machine, before anything is created.

NEEDS_MORE_PACKAGES=3 # A status of amssjax.cli.job_check.

# check_job DEVICES, where DEVICES is as amssjax.cli.job_check takes it.
check_job() {
  local devices=$1 status=0
  [[ -n $CHECK ]] || return 0
  ensure_config_packages || die "Cannot check the job without those packages. --no-check starts it unchecked."
  run_check "$devices" || status=$?
  if ((status == NEEDS_MORE_PACKAGES)) && ! is_installed core; then
    ensure_environment '' || die "Cannot check the job without those packages. --no-check starts it unchecked."
    status=0
    run_check "$devices" || status=$?
  fi
  ((status == 0)) || die "Nothing was created or started. If the job can work only on the workers, add --no-check."
}

run_check() {
  run_module amssjax.cli.job_check "$1" "${ARGS[@]}" >&2
}
