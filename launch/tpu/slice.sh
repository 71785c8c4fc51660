# shellcheck shell=bash
# The life of a Cloud TPU slice. Its queued resource, if it has one, bears the same name.
# Several slices are the nodes NAME-0, NAME-1, ... of one queued resource, and are created and deleted together.

TRACK='' # Of gcloud's commands: the released ones, or alpha.
NO_CAPACITY=3

tpus() {
  run gcloud ${TRACK:+"$TRACK"} compute tpus "$@" --zone="$ZONE" ${PROJECT:+--project="$PROJECT"} --quiet </dev/null
}

check_alpha() {
  local option=${IAP:+--iap}
  [[ -z $FLEX_START ]] || option=--flex-start
  [[ -z $option || -n $DRY_RUN ]] || gcloud alpha compute tpus tpu-vm ssh --help </dev/null >/dev/null ||
    die "$option needs gcloud's alpha commands. Install them: gcloud components install alpha"
}

# describe KIND FIELD [NODE] prints a field of a tpu-vm or of the queued resource, or ABSENT. A lapsed login or
# a lost network is a failure: it must never pass for absence.
describe() {
  local kind=$1 field=$2
  if tpus "$kind" describe "${3:-$NAME}" --format="value($field)" 2>"$SCRATCH/error"; then
    [[ -z $DRY_RUN ]] || echo ABSENT
  elif grep -q 'ERROR: .*NOT_FOUND' "$SCRATCH/error"; then
    echo ABSENT
  else
    cat "$SCRATCH/error" >&2
    return 2
  fi
}

# Sets NODES to the names of $1 slices.
name_nodes() {
  local index
  NODES=("$NAME")
  for ((index = 0; $1 > 1 && index < $1; index++)); do
    NODES[index]=$NAME-$index
  done
}

# Prints how many slices the queued resource holds: 0 if they are not named after it, or ABSENT.
# The API takes a prefix and a count, and lists the nodes once it has expanded those.
queued_slices() {
  local spec request='tpu.nodeSpec[0].multisliceParams' tab=$'\t'
  spec=$(describe queued-resources "tpu.nodeSpec[].nodeId,$request.nodeIdPrefix,$request.nodeCount") || return
  if [[ $spec == ABSENT ]]; then
    echo ABSENT
  elif [[ $spec =~ ^($NAME|($NAME-[0-9]+;?){2,})$tab ]]; then
    spec=${BASH_REMATCH[1]//[^;]/}
    echo $((${#spec} + 1))
  elif [[ $spec =~ ^$tab($NAME)?$tab([0-9]+)$ ]]; then
    echo "${BASH_REMATCH[2]}"
  else
    echo 0
  fi
}

# Sets NODES, and SLICE to the state of the node or, while there is none, of its queued resource.
# Several slices are READY when all are.
read_slice() {
  local initiator count node
  SLICE=READY
  ((${#HOSTS[@]} == 0)) || return 0
  SLICE=$(describe tpu-vm state) || return
  [[ $SLICE == ABSENT ]] || { name_nodes 1 && return; }
  SLICE=$(describe queued-resources state.state) || return
  [[ $SLICE != ABSENT ]] || return 0
  count=$(queued_slices) || return
  name_nodes "${count/ABSENT/1}"
  if [[ $SLICE == SUSPENDED ]]; then # By the service, which is a preemption, or by somebody's `delete`.
    initiator=$(describe queued-resources state.stateInitiator) || return
    [[ $initiator != SERVICE ]] || SLICE=PREEMPTED
  elif [[ $SLICE == ACTIVE ]] && ((${#NODES[@]} > 1)); then
    for node in "${NODES[@]}"; do
      SLICE=$(describe tpu-vm state "$node") || return
      [[ $SLICE == READY ]] || break
    done
    SLICE=${SLICE/ABSENT/ACTIVE} # The node is coming or going, and the queued resource will say which.
  fi
}

# The type of the nodes or, while there are none, the type that their queued resource asks for.
existing_accelerator() {
  local found
  found=$(describe tpu-vm acceleratorType "${NODES[0]}") || return
  [[ $found != ABSENT ]] || found=$(describe queued-resources 'tpu.nodeSpec[0].node.acceleratorType') || return
  echo "${found#ABSENT}"
}

slice_is_changing() {
  [[ $SLICE =~ ^(ACCEPTED|WAITING_FOR_RESOURCES|ACTIVE|[A-Z]+ING)$ ]]
}

slice_is_preempted() {
  [[ $SLICE == PREEMPTED || $SLICE == TERMINATED ]]
}

require_ready() {
  read_slice
  [[ $SLICE == READY || -n $DRY_RUN ]] || die "The slice $NAME in $ZONE is $SLICE, so its workers cannot be reached."
}

create_slice() {
  local flags=(--accelerator-type="$ACCELERATOR" ${SPOT:+--spot} "${CREATE_FLAGS[@]}") nodes=(--node-id="$NAME")
  [[ -n $ACCELERATOR ]] || die "There is no slice $NAME in $ZONE. Add --accelerator to create one."
  ((${SLICES:-1} == 1)) || nodes=(--node-count="$SLICES" --node-prefix="$NAME")
  [[ -z $FLEX_START ]] || flags+=(--provisioning-model=flex-start --max-run-duration="${DURATION:-7d}")
  say "Creating $NAME: ${SLICES:+$SLICES x }$ACCELERATOR," \
    "${SPOT:+spot, }${FLEX_START:+flex-start, }${QUEUED:+queued, }in $ZONE."
  if [[ -n $QUEUED ]]; then
    TRACK=${FLEX_START:+alpha} tpus queued-resources create "$NAME" "${nodes[@]}" --runtime-version="$RUNTIME" "${flags[@]}"
  else
    tpus tpu-vm create "$NAME" --version="$RUNTIME" "${flags[@]}"
  fi
}

# The only place that deletes. It runs for `delete`, and for a preempted or failed slice under --recreate.
delete_slice() {
  local count state
  count=$(queued_slices) || return
  if [[ $count == [1-9]* || -n $DRY_RUN && -n $QUEUED ]]; then
    say "Deleting the queued resource $NAME, with its slices."
    tpus queued-resources delete "$NAME" --force
    return
  fi
  state=$(describe tpu-vm state) || return
  if [[ $state == ABSENT && -z $DRY_RUN ]]; then
    [[ $count == ABSENT ]] || die "The queued resource $NAME holds other slices. Delete it with gcloud."
    die "There is no slice $NAME in $ZONE, so nothing was deleted. Check --name, --zone and --project."
  fi
  say "Deleting the slice $NAME."
  tpus tpu-vm delete "$NAME"
}

# A queued resource fails for a fault in the request, which would fail again, or for want of capacity.
drop_failed_request() {
  local code reason
  code=$(describe queued-resources state.failedData.error.code) || return
  reason=$(describe queued-resources state.failedData.error.message) || return
  say "The request for $NAME has FAILED: ${reason:-Google gave no reason.}"
  # In google.rpc.Code: INVALID_ARGUMENT, NOT_FOUND, PERMISSION_DENIED and UNAUTHENTICATED.
  [[ ! $code =~ ^(3|5|7|16)$ ]] || die "Mend the request, and first remove this one: launch/tpu.sh delete $(place)"
  [[ -n $RECREATE ]] || die "Add --recreate to ask again until there is capacity, or: launch/tpu.sh delete $(place)"
  delete_slice
}

# Returns when the slice is ready. Fails if gcloud does, or with NO_CAPACITY. MAY_CREATE holds at first, and after
# our own deletion: a slice that somebody else deletes stays deleted.
MAY_CREATE=1
await_slice() {
  local shown=''
  while :; do
    read_slice || return
    check_count
    if [[ $SLICE == READY || -n $DRY_RUN && -z $ACCELERATOR ]]; then
      break
    elif [[ $SLICE == ABSENT ]]; then
      [[ -n $MAY_CREATE ]] || die "The slice $NAME has been deleted. Run the same command to create it again."
      create_slice || return
      MAY_CREATE=''
      [[ -z $DRY_RUN ]] || return 0
    elif slice_is_preempted; then
      [[ -n $RECREATE ]] || die "The slice $NAME is $SLICE. Add --recreate to replace it and resume, or delete it."
      delete_slice || return
      MAY_CREATE=1
    elif [[ $SLICE == FAILED ]]; then
      drop_failed_request || return
      MAY_CREATE=1
      return "$NO_CAPACITY"
    elif slice_is_changing; then
      [[ $SLICE == "$shown" ]] || say "The slice $NAME is $SLICE. Waiting."
      shown=$SLICE
      pause
    else
      die "The slice $NAME is ${SLICE:-in no known state}. Mend it with gcloud, or delete it."
    fi
  done
  MAY_CREATE=''
  check_accelerator
}

# It comes before any deletion, so that a forgotten --slices does not replace several slices with one.
check_count() {
  [[ $SLICE == ABSENT || -z $ACCELERATOR$SLICES ]] || ((${#NODES[@]} == ${SLICES:-1})) ||
    die "$NAME has ${#NODES[@]} slice(s), not ${SLICES:-1}. Give --slices ${#NODES[@]}, or another --name."
}

check_accelerator() {
  local found
  [[ -n $ACCELERATOR ]] || return 0
  found=$(existing_accelerator) || return
  [[ $found == "$ACCELERATOR" ]] || die "The slice $NAME is a $found, not a $ACCELERATOR. Choose another --name."
}

billing_note() {
  ((${#HOSTS[@]})) || [[ -n $DRY_RUN ]] || say "The slice is billed until: launch/tpu.sh delete $(place)"
}

# The options that name these workers, for messages.
place() {
  local IFS=,
  if ((${#HOSTS[@]})); then
    echo "--hosts ${HOSTS[*]}"
  else
    echo "--name $NAME --zone $ZONE${PROJECT:+ --project $PROJECT}${IAP:+ --iap}"
  fi
}
