# shellcheck shell=bash disable=SC2034
# The command line of tpu.sh. The other files read the variables that it sets.

usage() {
  cat <<'TEXT'
usage: launch/tpu.sh WHERE [OPTIONS] -- ARGS     run `amssjax ARGS` on the workers
       launch/tpu.sh status WHERE                the state of the slice, and of the job on each worker
       launch/tpu.sh logs WHERE [--worker N | --wait]
       launch/tpu.sh stop WHERE [--force]        make the job save and exit; --force kills it
       launch/tpu.sh delete WHERE                delete the slice and its queued resource

WHERE is a Cloud TPU slice, or workers that plain SSH reaches:
  --name NAME --zone ZONE [--project PROJECT] [--iap]
  --hosts [USER@]HOST,...
--iap tunnels through Identity-Aware Proxy, to workers that have no external address.

Creating the slice, if there is none of that name:
  --accelerator TYPE       v4-32, v5litepod-16 (or v5e-16), v5p-32, v6e-16, ...
  --slices N               N slices of that type, which run one job; implies --queued
  --spot                   Spot VMs, which Google may preempt
  --queued                 wait in the queue for capacity
  --flex-start             Flex-start VMs, which run for a set time; implies --queued
  --max-run-duration TIME  that time, such as 12h (default: 7d, the longest)
  --runtime VERSION        the TPU software version (default: Google's choice for TYPE)
  --create-flag FLAG       one more flag for `gcloud ... create`; may be repeated

Running:
  --wait                   print the log until the job ends, and exit with its status
  --recreate               as --wait; also delete a preempted slice, create it again and resume
  --allow-cpu              let the job run where it finds no accelerator
  --env NAME=VALUE         an environment variable for the job; may be repeated
  --worker N               for a command that runs in one process: its worker, in the first slice (default: 0)
  --platform PLATFORM      which JAX to install: tpu (the default), cuda, cuda13 or cpu
  --coordinator HOST:PORT  with --hosts: where the others reach the first (default: its name, port 8476)
  --ssh-flag FLAG          one more flag for ssh, or for gcloud's ssh and scp; may be repeated
  --no-check               do not check ARGS, the config and the batch on this machine first
  --dry-run                check the job, print the commands and run none
TEXT
}

parse_options() {
  ZONE='' PROJECT='' RUNTIME='' COORDINATOR='' DURATION='' PLATFORM=tpu WORKER=all
  QUEUED='' RECREATE='' IAP='' STOP_SIGNAL=TERM
  HOSTS=() CREATE_FLAGS=() SSH_FLAGS=()
  parse_words 'status|logs|stop|delete' "$@"
  check_place
  check_action
  [[ -z $DURATION || -n $FLEX_START ]] || die "--max-run-duration goes with --flex-start."
  [[ -z $FLEX_START && ${SLICES:-1} == 1 ]] || QUEUED=1
  [[ -z $ACCELERATOR ]] || choose_runtime
  if ((${#HOSTS[@]})); then require_program ssh; else require_program gcloud; fi
}

set_flag() {
  case $1 in
    --queued) QUEUED=1 ;;
    --iap) IAP=1 ;;
    --recreate) RECREATE=1 WAIT=1 ;;
    --force) STOP_SIGNAL=KILL ;;
    *) return 1 ;;
  esac
}

set_option() {
  case $1 in
    --zone) ZONE=$2 ;;
    --project) PROJECT=$2 ;;
    --hosts) IFS=, read -ra HOSTS <<<"$2" ;;
    --max-run-duration) DURATION=$2 ;;
    --runtime) RUNTIME=$2 ;;
    --create-flag) CREATE_FLAGS+=("$2") ;;
    --ssh-flag) if [[ $2 == --tunnel-through-iap ]]; then IAP=1; else SSH_FLAGS+=("$2"); fi ;;
    --coordinator) COORDINATOR=$2 ;;
    --platform) require_platform "$2" && PLATFORM=$2 ;;
    --worker)
      [[ $2 =~ ^(0|[1-9][0-9]*)$ ]] || die "--worker is '$2', but must be a number from 0."
      WORKER=$2
      ;;
    *) unknown_option "$1" ;;
  esac
}

check_place() {
  local host seen=,
  if ((${#HOSTS[@]} == 0)); then
    [[ -n $NAME && -n $ZONE ]] || die "Give --name and --zone, or --hosts. See --help."
    [[ -z $COORDINATOR ]] || die "--coordinator goes with --hosts. On a slice, JAX finds its own."
    [[ -z $IAP || " ${SSH_FLAGS[*]} " != *' --internal-ip '* ]] || die "Give one of --iap and --internal-ip."
    return
  fi
  [[ -z $NAME$ZONE$PROJECT$ACCELERATOR$SLICES$RUNTIME$SPOT$FLEX_START$QUEUED$RECREATE${CREATE_FLAGS[*]} &&
    $ACTION != delete ]] ||
    die "With --hosts, nothing is created or deleted. Leave out the options that describe a slice."
  [[ -z $IAP ]] || die "--iap goes with --name. With --hosts, set a ProxyCommand in your SSH config."
  for host in "${HOSTS[@]}"; do
    [[ $host =~ ^[A-Za-z0-9_][A-Za-z0-9_.@-]*$ ]] || die "--hosts holds '$host', which is not [USER@]HOST."
    [[ $seen != *",$host,"* ]] || die "--hosts holds $host twice. List each worker once."
    seen+=$host,
  done
  [[ $WORKER == all ]] || ((WORKER < ${#HOSTS[@]})) || die "There is no worker $WORKER. They count from 0."
  COORDINATOR=${COORDINATOR:-${HOSTS[0]##*@}:8476}
  [[ $COORDINATOR =~ .:[0-9]+$ ]] || die "--coordinator is '$COORDINATOR', but must be HOST:PORT."
}

check_action() {
  check_arguments
  [[ $ACTION != run || -z $RECREATE || -n $ACCELERATOR ]] || die "--recreate needs --accelerator, to know what to create."
  [[ $WORKER == all || $ACTION == logs || $ACTION == run ]] || die "$ACTION reaches every worker. Leave out --worker."
  [[ $STOP_SIGNAL == TERM || $ACTION == stop ]] || die "--force goes with stop."
}

# The versions are those of cloud.google.com/tpu/docs/runtimes for JAX.
choose_runtime() {
  [[ -z $RUNTIME ]] || return 0
  [[ $ACCELERATOR =~ -[0-9]+$ ]] || die "--accelerator is '$ACCELERATOR', but must end in a size, as v6e-16 does."
  case ${ACCELERATOR%-*} in
    v4) RUNTIME=tpu-ubuntu2204-base ;;
    v5litepod) RUNTIME=v2-alpha-tpuv5-lite ;;
    v5p) RUNTIME=v2-alpha-tpuv5 ;;
    v6e) RUNTIME=v2-alpha-tpuv6e ;;
    tpu7x) die "The Cloud TPU API does not offer TPU7x. Use launch/gke.sh, or create VMs and use --hosts." ;;
    *) die "$ACCELERATOR is not a v4, v5e, v5p or v6e. Give its --runtime, or create it yourself and use --hosts." ;;
  esac
}
