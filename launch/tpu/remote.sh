# shellcheck shell=bash
# Reaches the workers, through gcloud or plain SSH. WHO is `all` or the number of one worker of the first slice.
# gcloud runs a command again when its connection drops, so each must be safe to repeat.

# reach ssh|scp WORDS... Only the alpha versions of these commands can tunnel.
reach() {
  TRACK=${IAP:+alpha} tpus tpu-vm "$@" ${IAP:+--tunnel-through-iap} "${SSH_FLAGS[@]}"
}

# Starts a command in the background. A dry run waits, so that it prints in order.
spawn() {
  "$@" &
  if [[ -n $DRY_RUN ]]; then wait $!; else CHILDREN+=($!); fi
}

await_spawned() {
  local child status=0
  for child in "${CHILDREN[@]}"; do
    wait "$child" || status=$?
  done
  CHILDREN=()
  return "$status"
}

# on_slices WHO CALLBACK WORDS... runs `CALLBACK NODE WORDS...` for each slice, side by side.
# gcloud's `queued-resources ssh --node=all` would skip a slice that it cannot prepare, with only a warning.
on_slices() {
  local who=$1 callback=$2 node
  shift 2
  if [[ $who != all ]] || ((${#NODES[@]} == 1)); then
    "$callback" "${NODES[0]}" "$@"
    return
  fi
  if [[ ! -e $SCRATCH/has-key ]]; then # The first connection may create and upload a key, so it goes alone.
    run_on_slice "${NODES[0]}" 0 true && touch "$SCRATCH/has-key" || return
  fi
  for node in "${NODES[@]}"; do
    spawn "$callback" "$node" "$@"
  done
  await_spawned
}

run_on_slice() {
  reach ssh "$1" --worker="$2" --command="$3"
}

run_on_host() {
  run ssh -o BatchMode=yes -o ConnectTimeout=30 -o ServerAliveInterval=30 "${SSH_FLAGS[@]}" "$@" \
    <"${REMOTE_INPUT:-/dev/null}"
}

# Runs `CALLBACK FOLDER INDEX WORDS...` to get each worker's command line, and runs those lines side by side.
# FOLDER is below the worker's home, and bears the host's name since --hosts may share one home.
# On slices one line serves every worker, and INDEX is empty.
on_workers() {
  local who=$1 callback=$2 index
  shift 2
  if ((${#HOSTS[@]} == 0)); then
    on_slices "$who" run_on_slice "$who" "$("$callback" .amssjax/worker '' "$@")"
    return
  fi
  for index in "${!HOSTS[@]}"; do
    [[ $who == all || $who == "$index" ]] || continue
    spawn run_on_host "${HOSTS[index]}" "$("$callback" ".amssjax/${HOSTS[index]}" "$index" "$@")"
  done
  await_spawned
}

worker_line() {
  local folder=$1 index=$2
  shift 2
  quote env ${index:+"AMSSJAX_PROCESS_ID=$index"} bash "$folder/checkout/launch/tpu/worker.sh" "$@"
}

question_line() {
  printf 'if test -f %s; then %s; fi' "$1/checkout/launch/tpu/worker.sh" "$(worker_line "$@")"
}

unpack_line() {
  local folder=$1 archive=.amssjax-bundle.tar.gz
  [[ -z $2 ]] || archive=-
  printf 'mkdir -p %s && rm -rf %s/checkout && tar -xzf %s -C %s' "$folder" "$folder" "$archive" "$folder"
}

# Runs `worker.sh WORDS...` on WHO.
tell_workers() {
  on_workers "$1" worker_line "${@:2}"
}

# The same, but a worker that has no checkout yet says nothing, and gcloud's chatter shows only on failure.
ask_workers() {
  on_workers "$1" question_line "${@:2}" 2>"$SCRATCH/error" && return
  cat "$SCRATCH/error" >&2
  return 1
}

# gcloud refuses to copy to several workers if an ssh-agent holds keys, but not gcloud's own. Without an agent
# it reads the key's file, as its ssh does in any case.
copy_to_slice() {
  local words=(scp "$2" "$1:.amssjax-bundle.tar.gz" --worker=all) error=$SCRATCH/error-$1
  reach "${words[@]}" 2>"$error" && return
  if grep -q 'not present in the SSH agent' "$error"; then
    (unset SSH_AUTH_SOCK && reach "${words[@]}") 2>"$error" && return
  fi
  cat "$error" >&2
  return 1
}

send_bundle() {
  if ((${#HOSTS[@]} == 0)); then
    on_slices all copy_to_slice "$1" || return
    on_workers all unpack_line
  else
    REMOTE_INPUT=$1 on_workers all unpack_line
  fi
}
