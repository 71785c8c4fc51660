# shellcheck shell=bash
# Messages, quoting, and running a command or only printing it.

POLL_SECONDS=${AMSSJAX_POLL_SECONDS:-30}
# shellcheck disable=SC2034
MOST_SILENT_POLLS=20 # In a row, before a launcher stops watching its job.
exec 3>&1 # Where a dry run prints, even from inside $(...).

say() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
  say "error: $*"
  exit 2
}

# The words as one line that any POSIX shell reads back unchanged.
quote() {
  local word line='' apostrophe="'\"'\"'"
  for word in "$@"; do
    [[ $word =~ ^[A-Za-z0-9_@%+:,./-][A-Za-z0-9_@%+:,./=-]*$ ]] || word="'${word//\'/$apostrophe}'"
    line+=" $word"
  done
  printf '%s' "${line# }"
}

run() {
  if [[ -n $DRY_RUN ]]; then
    printf '%s\n' "$(quote "$@")" >&3
  else
    "$@" 3>&-
  fi
}

# Waits for one polling period, or for $1 of them.
pause() {
  local period
  for ((period = 0; period < ${1:-1}; period++)); do
    [[ -n $DRY_RUN ]] || sleep "$POLL_SECONDS"
  done
}
