#!/usr/bin/env bash
# Stands in for `uv`, and for a `python` and its pip. "Installing" a checkout writes an `amssjax` that runs
# $STAND_IN_AMSSJAX with that checkout first on its path.
# Our own modules run under $STAND_IN_PYTHON. Without it, every job passes its check, and has saved what
# $STAND_IN/progress says.
set -eu
case $* in
  '-c '*) exit ;;
  '-P -m amssjax.'* | '-P -m launch.'*)
    [[ -z ${STAND_IN_PYTHON:-} ]] || exec "$STAND_IN_PYTHON" "$@"
    [[ ! -e $STAND_IN/progress ]] || cat "$STAND_IN/progress"
    exit
    ;;
esac
echo "${0##*/} $*" >>"$STAND_IN/installs"
while [[ -e $STAND_IN/hold-install ]]; do sleep 0.1; done
[[ ! -e $STAND_IN/refuse-install || $* != *' --editable '* ]] || { echo 'No solution found' >&2 && exit 1; }

case "${0##*/} $*" in
  *' --target '*)
    mkdir -p "${*: -2:1}/bin" && ln -sf "$(readlink -f "$0")" "${*: -2:1}/bin/uv"
    exit
    ;;
  'uv venv '*) mkdir -p "${*: -1}/bin" && exit ;;
  'uv pip install --quiet --python '*) python=$5 ;;
  'python -m pip --version') exit ;;
  'python -m pip install '*' --editable '*) python=$0 ;;
  'python -m pip install '*) exit ;;
  *) exit 2 ;;
esac
if [[ ${*: -1} =~ cuda(13)? ]]; then
  mkdir -p "${python%/*}/../lib/python3/site-packages/jax_cuda${BASH_REMATCH[1]:-12}_plugin"
fi
test -f pyproject.toml -a -f constraints.txt -a -f README.md -a -f configs/amss_net/tiny.py -a -d data_pipelines
printf '#!/usr/bin/env bash\nPYTHONPATH=%q exec %q "$@"\n' "$PWD" "$STAND_IN_AMSSJAX" >"${python%/*}/amssjax"
chmod +x "${python%/*}/amssjax"
