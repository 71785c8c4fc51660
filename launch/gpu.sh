#!/usr/bin/env bash
# Runs `amssjax ARGS` on the GPUs of this machine, in one process. See docs/clusters.md.
set -euo pipefail
# shellcheck source=launch/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"

USAGE='usage: launch/gpu.sh [--gpus 0,1,...] [--allow-cpu] [--] ARGS
       launch/gpu.sh --install    only install the CUDA environment, as on the login node of a cluster

It installs CUDA 13 if the driver and the GPUs allow, or else 12. AMSSJAX_CUDA=12 or 13 chooses.'

die() {
  echo "gpu.sh: error: $*" >&2
  exit 2
}

while (($#)); do
  case $1 in
    -h | --help) echo "$USAGE" && exit ;;
    --install) ensure_cuda_environment; exit ;;
    --allow-cpu) export AMSSJAX_ALLOW_CPU=1 ;;
    --gpus=*) set -- --gpus "${1#*=}" "${@:2}" && continue ;;
    --gpus)
      [[ ${2:-} =~ ^[0-9]+(,[0-9]+)*$ ]] || die "--gpus needs the numbers of GPUs, as in --gpus 0,1."
      export CUDA_VISIBLE_DEVICES=$2
      shift
      ;;
    --) shift && break ;;
    -*) die "Unknown option $1. The options of amssjax go after its command."$'\n'"$USAGE" ;;
    *) break ;;
  esac
  shift
done
(($#)) || die "Give the arguments of amssjax, as in: launch/gpu.sh train --config amss_net ..."
for word in "$@"; do
  [[ $word != --allow-cpu ]] || export AMSSJAX_ALLOW_CPU=1
done

# Asked before gigabytes of CUDA libraries are installed. amssjax then checks that JAX sees a GPU too.
if [[ $(nvidia-smi --list-gpus 2>/dev/null) == *GPU\ [0-9]* ]]; then
  ensure_cuda_environment
elif [[ ${AMSSJAX_ALLOW_CPU:-} == 1 ]]; then
  ensure_environment ""
else
  die "nvidia-smi finds no GPU. Install NVIDIA's driver, or add --allow-cpu to run on the CPU."
fi
AMSSJAX_LAUNCHED=1 exec "$VENV/bin/amssjax" "$@"
