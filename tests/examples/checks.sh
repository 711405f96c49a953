# Sourced by the tests of the examples, whose $1 holds the programs. Moves to a scratch folder.
# shellcheck shell=bash
programs=$(readlink -f "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() { echo "failed: $*" && cat printed && exit 1; }
check() { "$@" || fail "$@"; }

# expect STATUS PATTERN PROGRAM [flags]: the exit status, and a pattern in what is printed.
expect() {
  local status=0
  "$programs/$3" "${@:4}" >printed 2>&1 || status=$?
  if ((status != $1)) || ! grep -Eq -e "$2" printed; then
    fail "${*:3}: expected status $1 and '$2', but got status $status and:"
  fi
}

last_row_has() { tail -n 1 "$1" | awk -F, "{ exit !($2) }"; }
