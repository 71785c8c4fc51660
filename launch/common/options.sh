# shellcheck shell=bash disable=SC2034
# The command line that tpu.sh and gke.sh share. Each defines `usage`, and for its own options
# `set_flag FLAG`, which fails for a flag that it does not know, and `set_option OPTION VALUE`.

# parse_words ACTIONS WORDS... ACTIONS is a pattern, such as 'status|logs'.
parse_words() {
  local actions=$1
  shift
  ACTION='' NAME='' ACCELERATOR='' SLICES='' DRY_RUN='' SPOT='' FLEX_START='' WAIT='' CHECK=1
  JOB_ENV=() ARGS=()
  while (($#)); do
    case $1 in
      -h | --help) usage && exit ;;
      --) ARGS=("${@:2}") && break ;;
      --dry-run) DRY_RUN=1 ;;
      --spot) SPOT=1 ;;
      --flex-start) FLEX_START=1 ;;
      --no-check) CHECK='' ;;
      --wait) WAIT=1 ;;
      --allow-cpu) JOB_ENV+=(AMSSJAX_ALLOW_CPU=1) ;;
      --*=*) take_option "${1%%=*}" "${1#*=}" ;;
      --*)
        if ! set_flag "$1"; then
          take_option "$1" "$2"
          [[ $2 != --* || $1 == *-flag && $2 != -- ]] || die "$1 needs a value."
          shift
        fi
        ;;
      *)
        [[ $1 =~ ^($actions)$ ]] || die "Unknown word '$1'. The arguments of amssjax go after --. See --help."
        [[ -z $ACTION ]] || die "Give one of $ACTION and $1."
        ACTION=$1
        ;;
    esac
    shift
  done
  ACTION=${ACTION:-run}
  [[ -z $NAME || $NAME =~ ^[a-z]([a-z0-9-]*[a-z0-9])?$ ]] || die "--name is '$NAME', but must be like my-run-1."
  [[ -z $SPOT || -z $FLEX_START ]] || die "Give one of --spot and --flex-start."
}

take_option() {
  case $1 in
    --name) NAME=$2 ;;
    --accelerator) ACCELERATOR=${2/#v5e-/v5litepod-} ;;
    --slices) require_count "$@" && SLICES=$2 ;;
    --env)
      [[ $2 =~ ^[A-Za-z_][A-Za-z0-9_]*= ]] || die "--env is '$2', but must be NAME=VALUE."
      JOB_ENV+=("$2")
      ;;
    *) set_option "$@" ;;
  esac
  [[ -n $2 ]] || die "$1 needs a value."
}

unknown_option() {
  die "Unknown option $1. The arguments of amssjax go after --. See --help."
}

require_count() {
  [[ $2 =~ ^[1-9][0-9]{0,3}$ ]] || die "$1 is '$2', but must be a number from 1 to 9999."
}

require_platform() {
  [[ $1 =~ ^(tpu|cuda|cuda13|cpu)$ ]] || die "--platform is '$1', but must be tpu, cuda, cuda13 or cpu."
}

require_program() {
  [[ -n $DRY_RUN ]] || command -v "$1" >/dev/null || die "$1 is not on PATH. Install it, or try --dry-run."
}

check_arguments() {
  if [[ $ACTION == run ]]; then
    ((${#ARGS[@]})) || die "Give the arguments of amssjax after --, as in: -- train --config amss_net ..."
  else
    ((${#ARGS[@]} == 0)) || die "$ACTION takes no arguments after --."
  fi
}
