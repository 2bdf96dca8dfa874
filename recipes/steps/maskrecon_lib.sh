# shellcheck shell=bash
# Messages, options and quoting, for all the maskrecon steps. Source it; keep it beside them.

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
  local names=" $1 " option name value default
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
    default=default_of_$name
    [ -n "${!default+set}" ] || local "$default=${!name}"
    if [[ ${!default} =~ ^(true|false)$ && ! $value =~ ^(true|false)$ ]]; then
      die "$option must be true or false, not '$value'"
    fi
    if [[ ${!default} =~ ^[0-9]+$ && ! $value =~ ^(0|[1-9][0-9]*)$ ]]; then
      die "$option must be a whole number, not '$value'"
    fi
    printf -v "$name" %s "$value"
  done
  # shellcheck disable=SC2034
  arguments=("$@")
}

# Runs code of the user's, which is rarely written for "set -eu".
run_leniently() {
  local words=("$@")
  set --
  set +eu
  "${words[@]}"
  set -eu
}

# Kaldi's scripts take no UTF-16, byte-order marks, CRLF, blank lines or unended last line.
as_unix_text() {
  perl -0777 -ne 'if (/\A(\xFF\xFE|\xFE\xFF)/) { require Encode; Encode::from_to($_, "UTF-16", "UTF-8") }
    s/^\xEF\xBB\xBF//mg; print "$_\n" for grep { /\S/ } split /[\r\n]+/'
}

load_path() {
  if [ -f path.sh ]; then run_leniently . ./path.sh; fi
  export LC_ALL=C
}

# load_script_configs <word>...
# As in Kaldi's scripts, "--config <file>" names a shell file that sets options, and yields to the others.
# A file of maskrecon's own options, such as tune writes, would set nothing: it goes into "tuned_config".
load_script_configs() {
  local file text
  tuned_config=''
  while (($#)); do
    case $1 in
      --config) file=${2:-} ;;
      --config=*) file=${1#*=} ;;
      *) file='' ;;
    esac
    if [[ $1 == --* && $1 != *=* ]] && (($# > 1)); then shift; fi # Its value may look like an option.
    shift
    if [ -n "$file" ]; then
      need_files "$file"
      if as_unix_text <"$file" | awk '!/^[ \t]*#/ {own += /^[ \t]*(--|[A-Za-z_-]+:[ \t])/; exit} END {exit !own}'; then
        [ -z "$tuned_config" ] || die "$tuned_config and $file both hold options of maskrecon; give one"
        tuned_config=$file
      else
        text=$(as_unix_text <"$file")
        bash -n <<<"$text" || die "$file is no shell file of options; write one name=value a line"
        run_leniently eval "$text"
      fi
    fi
  done
}

# An empty name is an option that was not given.
need_files() {
  local file
  for file; do
    [[ -z $file || -f $file ]] || die "no such file: $file"
  done
}

need_programs() {
  local program
  for program; do
    command -v "$program" >/dev/null || die "$program is not on the PATH; add its folder in path.sh"
  done
}

# The bytes that no shell and no program of Kaldi's gives a meaning, as the inside of a [...].
plain_bytes=$'A-Za-z0-9_./+\x80-\xff-'

# plain_name <variable> <path>
# Kaldi's scripts paste paths into shell commands unquoted, split specifiers at commas and replace JOB. Sets
# the variable to the path if it survives that, and otherwise to a link that lasts until the script ends.
# The links lie in the working directory, which every job of a cluster can see.
plain_name() {
  local target=$2
  if [[ $target != *[!$plain_bytes]* && $target != [-+]* && $target != *JOB* ]]; then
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
# Adds words to a command for --cmd, which hands its arguments to a shell, and puts quotes of its own round
# any that hold a space. So spaces and all other special bytes are written as octal escapes, each in
# quotes of its own: slurm.pl and queue.pl put a variable in place of JOB, which must stand outside them.
append_quoted() {
  local array=$1 word quoted byte index
  shift
  for word; do
    quoted=$word
    if [[ -z $word || $word == *[!=:,$plain_bytes]* ]]; then
      quoted=''
      for ((index = 0; index < ${#word}; index++)); do
        byte=${word:index:1}
        [[ $byte == [=:,$plain_bytes] ]] || printf -v byte "\$'\\\\%03o'" "'$byte"
        quoted+=$byte
      done
      quoted=${quoted:-"\$''"}
    fi
    eval "$array+=(\"\$quoted\")"
  done
}

# Sets the array "launcher" to the words of --cmd.
read_launcher() {
  read -rd '' -a launcher <<<"$1" || true
  ((${#launcher[@]} > 0)) || die "--cmd is empty; use run.pl"
}

# supervised <command>...
# Runs it in a process group of its own, which ends when this script does, even if that is killed: a watcher in
# the group waits on a pipe that only this script holds open. It then runs the script's own clean_up.
supervised() {
  local lifeline status=0
  lifeline=$(mktemp -u)
  mkfifo -m 600 "$lifeline"
  set -m
  {
    set +m
    exec 8<"$lifeline"
    rm -f "$lifeline"
    { read -r _ <&8 || { trap '' TERM && kill 0 && sleep 1 && clean_up; }; } >/dev/null 2>&1 &
    "$@" 8<&-
  } </dev/null &
  group=$!
  set +m
  exec 9>"$lifeline"
  wait "$group" || status=$?
  stop_supervised
  return "$status"
}

# Ends what is left of that group, with its watcher.
stop_supervised() {
  [ -n "${group:-}" ] || return 0
  kill -- "-$group" 2>/dev/null || true
  wait "$group" 2>/dev/null || true
  group=''
  exec 9>&-
}

# Prints the options of the filter bank behind an MFCC config, an fbank config or a pair that agrees.
# fbank_options_of <mfcc-config> <fbank-config>
fbank_options_of() {
  maskrecon fbank-config ${1:+"--mfcc-config=$1"} ${2:+"--fbank-config=$2"}
}

# Options that must wait until after the enhancement, which needs log-Mel features at their own level.
# shellcheck disable=SC2034
late_options='^--(subtract-mean|use-log-fbank)='
# shellcheck disable=SC2034
warp_options='^--(vtln-map|utt2spk)='

# Shows why a job failed, and ends the script.
die_with_log() {
  [ -f "$1" ] || die "a job did not start, so there is no $1; check --cmd"
  grep -a -m 1 '^WARNING' "$1" >&2 || true
  grep -a -m 3 'ERROR' "$1" >&2 || tail -n 5 "$1" >&2 || true
  die "a job failed; its log is $1"
}
