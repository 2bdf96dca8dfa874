# shellcheck shell=bash
# What make_maskrecon.sh and train_maskrecon_prior.sh share. Source it; keep it beside them.

die() {
  printf '%s: error: %s\n' "$0" "$*" >&2
  exit 1
}

warn() {
  printf '%s: warning: %s\n' "$0" "$*" >&2
}

# read_options <names> <word>...
# Sets the variable of each "--name value" or "--name=value", and leaves the other words in the array
# "arguments". Kaldi's parse_options.sh is not used because it evaluates values as shell code.
read_options() {
  local names=" $1 " option name value
  shift
  while [[ ${1:-} == --* || ${1:-} == -h ]]; do
    option=${1%%=*}
    name=${option#--}
    name=${name//-/_}
    if [[ $option == --help || $option == -h ]]; then
      usage
      exit 0
    fi
    [[ $names == *[[:space:]]"$name"[[:space:]]* ]] || die "unknown option $option; see --help"
    if [[ $1 == *=* ]]; then
      value=${1#*=}
    else
      (($# > 1)) || die "$option needs a value"
      shift
      value=$1
    fi
    shift
    if [[ ${!name} =~ ^(true|false)$ && ! $value =~ ^(true|false)$ ]]; then
      die "$option must be true or false, not '$value'"
    fi
    if [[ ${!name} =~ ^[0-9]+$ && ! $value =~ ^(0|[1-9][0-9]*)$ ]]; then
      die "$option must be a whole number, not '$value'"
    fi
    printf -v "$name" %s "$value"
  done
  # shellcheck disable=SC2034
  arguments=("$@")
}

# Sources the recipe's path.sh, which is rarely written for "set -eu".
load_path() {
  if [ -f path.sh ]; then
    set +eu
    # shellcheck source=/dev/null
    . ./path.sh
    set -eu
  fi
}

need_programs() {
  local program
  for program; do
    command -v "$program" >/dev/null || die "$program is not on the PATH; add its folder in path.sh"
  done
}

# plain_name <variable> <path>
# Kaldi's scripts paste paths into shell commands unquoted, split specifiers at commas and replace JOB. Sets
# the variable to the path if it survives that, and otherwise to a link that lasts until the script ends.
# The links lie in the working directory, which every job of a cluster can see.
plain_name() {
  local plain='^[A-Za-z0-9_./][A-Za-z0-9_./+-]*$' target=$2
  if [[ $target =~ $plain && $target != *JOB* ]]; then
    printf -v "$1" %s "$target"
    return
  fi
  if [ -z "${links:-}" ]; then
    links=.maskrecon-links.$$.$RANDOM
    mkdir "$links"
  fi
  [[ $target == /* ]] || target=$PWD/$target
  ln -s "$target" "$links/$1"
  printf -v "$1" %s "$links/$1"
}

remove_links() {
  if [ -n "${links:-}" ]; then rm -rf "$links"; fi
}

# append_quoted <array> <word>...
# Adds words to a command for --cmd, which hands its arguments to a shell.
append_quoted() {
  local array=$1 word
  shift
  for word; do
    printf -v word %q "$word"
    eval "$array+=(\"\$word\")"
  done
}

# Shows why a job failed, and ends the script.
die_with_log() {
  [ -f "$1" ] || die "a job did not start, so there is no $1; check --cmd"
  grep -a -m 3 'ERROR' "$1" >&2 || tail -n 5 "$1" >&2 || true
  die "a job failed; its log is $1"
}
