# shellcheck shell=bash disable=SC2034
# What travels to the workers: this checkout, the local files that ARGS name, and ARGS as the workers need them.

CHECKOUT=(pyproject.toml constraints.txt README.md LICENSE amssjax data_pipelines configs launch)

# Sets JOB_ARGS, JOB_WORKERS and JOB_KEY, which is the same for the same command.
read_job() {
  local word flag='' prefix value
  mkdir -p "$SCRATCH/bundle/checkout" "$SCRATCH/bundle/files"
  JOB_ARGS=("${ARGS[0]}")
  for word in "${ARGS[@]:1}"; do
    [[ -z $RECREATE || ${word%%=*} != --from-step ]] ||
      die "With --recreate, every restart would go back to --from-step. Rewind first, without --recreate."
    case $word in
      --*=*) flag=${word%%=*} prefix=$flag= value=${word#*=} ;;
      -*)
        flag=$word
        JOB_ARGS+=("$word")
        continue
        ;;
      *) prefix='' value=$word ;;
    esac
    place_value "$flag" "$value"
    JOB_ARGS+=("$prefix$PLACED")
    flag=''
  done
  JOB_KEY=$(quote "${JOB_ARGS[@]}" | cksum | cut -d' ' -f1)

  if [[ ${ARGS[0]} =~ ^(train|sweep|evaluate|bench)$ ]]; then
    [[ $WORKER == all ]] || die "${ARGS[0]} runs on every worker. Leave out --worker."
    JOB_WORKERS=all
    JOB_ENV=(AMSSJAX_LAUNCHED=1 "${JOB_ENV[@]}")
    ((${#HOSTS[@]} == 0)) || JOB_ENV+=("AMSSJAX_COORDINATOR=$COORDINATOR" "AMSSJAX_NUM_PROCESSES=${#HOSTS[@]}")
  else # One process that opened the TPU would wait for ever for the other hosts.
    JOB_WORKERS=${WORKER/all/0} WAIT=1
    JOB_ENV+=(JAX_PLATFORMS=cpu)
  fi
}

# Sets PLACED to what VALUE, given for FLAG, is called on the workers.
place_value() {
  local flag=$1 value=$2
  PLACED=$value
  case $flag in
    --workdir | --output | --out | -o | --input)
      [[ $value == gs://* ]] || say "$flag $value is a path on the workers. A gs:// path outlives them."
      ;;
    --corpus)
      [[ $value == gs://* || $value == builtin ]] || say "--corpus $value is not uploaded: every worker must have it."
      ;;
    --config.data.rooms | --config.data.labels | --rooms | --background)
      [[ ! -d $value ]] || say "$flag $value is not uploaded: every worker must have it."
      ;;
    --config.model.glove | --config.data.separator | --config.train.init_from) [[ ! -f $value ]] || add_file "$value" ;;
    --config.*) ;;
    *)
      if [[ $value == *[./]* && -f $value ]]; then
        add_file "$value"
      elif [[ $flag == --config && $value == *.py ]]; then
        die "There is no config file $value here. Check the path, or name a preset."
      fi
      ;;
  esac
}

# The path follows from the content, so a rerun sees the same one. It ends in the file's own folder and
# name, by which reports tell models apart.
add_file() {
  local source=$1 folder copy
  [[ $source == /* ]] || source=$PWD/$source
  folder=$(cd "${source%/*}/" && pwd)
  folder=${folder##*/}
  copy=files/$(cksum <"$source" | cut -d' ' -f1)/${folder:-root}/${source##*/}
  mkdir -p "$SCRATCH/bundle/${copy%/*}"
  ln -sf "$source" "$SCRATCH/bundle/$copy"
  PLACED=.amssjax/$copy
  say "$1 travels to the workers, as $PLACED."
}

# Packed once, so that a recreated slice gets the same code even if the checkout has changed meanwhile.
pack_bundle() {
  local entry
  for entry in "${CHECKOUT[@]}"; do
    ln -s "$ROOT/$entry" "$SCRATCH/bundle/checkout/"
  done
  BUNDLE=$SCRATCH/bundle.tar.gz
  touch "$BUNDLE"
  COPYFILE_DISABLE=1 run tar -czhf "$BUNDLE" --exclude=__pycache__ -C "$SCRATCH/bundle" checkout files
}
