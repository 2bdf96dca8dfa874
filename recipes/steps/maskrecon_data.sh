# shellcheck shell=bash disable=SC2034,SC2154
# How a step treats data directories: it reads $src, runs jobs on a copy, and only then writes $dest. Archives
# and audio go to $out_dir under a name that nothing has yet. Source it; keep it beside the steps.

# shellcheck source=recipes/steps/maskrecon_lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/maskrecon_lib.sh"

# A data directory's files, by what their lines are about.
utterance_files=(utt2spk text segments utt2warp utt2lang utt2uniq)
speaker_files=(spk2gender spk2warp)
recording_files=(reco2file_and_channel reco2dur wav.scp)
described=(spk2utt stm glm ctm "${speaker_files[@]}" "${utterance_files[@]}" "${recording_files[@]}")
derived=(cmvn.scp vad.scp utt2num_frames utt2dur frame_shift feats.scp)

nj=4 cmd=run.pl config='' prior='' preset='' method='' strength='' dereverberate='' maskrecon_config='' enhance_opts=''
shared_options="nj cmd config prior preset method strength dereverberate maskrecon_config enhance_opts"

shared_usage() {
  cat <<USAGE
  --nj <n>                      number of jobs (4)
  --cmd <command>               run.pl, or slurm.pl or queue.pl with their options (run.pl)
  --config <file>               a shell file that sets these options, as for Kaldi's scripts; or tune's file
  --preset <name>               a named system, such as mmsr-em
  --method <name>               the estimator; none gives the baseline
  --strength <0...1>            0 changes nothing, 1 is the method's full estimate
  --dereverberate <true|false>  take the room's reverberation out first (true with the default method alone)
  --prior <file>                the method's model, such as one from train_maskrecon_prior.sh (a shipped one)
  --maskrecon-config <file>     options of "maskrecon $1", .conf or .yaml
  --enhance-opts <options>      further options of "maskrecon $1"; JOB is the job's number
USAGE
}

# read_command_line <names of the step's own options> <fewest arguments> <most arguments> <word>...
read_command_line() {
  local names=$1 fewest=$2 most=$3 argument
  shift 3
  echo "$0 $*"
  load_path
  load_script_configs "$@"
  read_options "$shared_options $names" "$@"
  [[ -z $tuned_config || -z $maskrecon_config ]] ||
    die "$tuned_config and --maskrecon-config both hold options of maskrecon; give one"
  maskrecon_config=$tuned_config$maskrecon_config
  if ((${#arguments[@]} < fewest || ${#arguments[@]} > most)); then
    usage >&2
    exit 1
  fi
  for argument in "${arguments[@]}"; do
    [[ $argument != --* ]] || die "$argument follows a directory; put the options first"
    [[ -n $argument && $argument != *[$'\n\r']* ]] ||
      die "a directory's name is empty or holds a line break, which an scp file cannot; give another"
  done
}

check_directories() {
  ((nj > 0)) || die "--nj must be at least 1"
  [[ $dereverberate =~ ^(true|false)?$ ]] || die "--dereverberate must be true or false, not '$dereverberate'"
  read_launcher "$cmd"
  need_files "$src/wav.scp" "$src/utt2spk" "$src/spk2utt" "$prior" "$maskrecon_config"
  $in_place || [ ! "$src" -ef "$dest" ] || die "$dest is the source directory; name a new one"
  [ -d utils ] || die "there is no utils/ here; run this from the recipe's directory"
  need_programs maskrecon
  name=$(basename -- "$dest")
  name=${name//[!$plain_bytes]/_}
  name=${name//JOB/job}
  out_path=${out_dir%/}
  [[ $out_dir == /* ]] || out_path=$PWD/$out_path
}

# list_outputs <stem>: sets the array "found" to the archives, their scp files or the folder of that name.
list_outputs() {
  local path
  found=()
  for path in "$outputs/$1" "$outputs/$1".[0-9]*.{ark,scp}; do
    if [[ ${path#"$outputs/$1"} =~ ^(\.[0-9]+\.(ark|scp))?$ && (-e $path || -L $path) ]]; then
      found+=("$path")
    fi
  done
}

# claim_name <wanted>
# Any copy or subset of any data directory may point to an earlier run's output, so none is written over. Sets
# "stem" to the first free one of NAME, NAME-2, NAME-3..., and holds it against other runs by making $work.
claim_name() {
  local number=1 candidate=$1
  [ -w "$outputs" ] || die "cannot write to $out_dir; name another directory"
  while true; do
    if mkdir "$outputs/.$candidate.work" 2>/dev/null; then
      list_outputs "$candidate"
      ((${#found[@]} > 0)) || break
      rmdir "$outputs/.$candidate.work"
    fi
    ((++number < 10000)) || die "cannot make a folder in $out_dir; free some space, or name another directory"
    candidate=$1-$number
  done
  wanted=$1 stem=$candidate work=$outputs/.$candidate.work
}

# Links lead into the feature directory's storage/, where there is one.
remove_outputs() {
  local path
  list_outputs "$stem"
  for path in ${found[@]+"${found[@]}"}; do
    if [ -L "$path" ]; then rm -f "$(readlink -f "$path")"; fi
    rm -rf "$path"
  done
}

clean_up() {
  stop_supervised
  if [ -n "$work" ]; then
    $keep_outputs || remove_outputs
    rm -rf "$work"
  fi
  remove_links
}

# start_work <name of the output> <name of the logs>: leaves a checked copy of the source in $data.
start_work() {
  local file complaint
  work='' links='' logs='' outputs='' keep_outputs=false log_name=$2
  trap clean_up EXIT
  mkdir -p -- "$log_dir" "$out_dir"
  plain_name logs "$log_dir"
  plain_name outputs "$out_dir"
  claim_name "$1"
  data=$work/data
  mkdir "$data"
  for file in "${described[@]}"; do
    if [ -f "$src/$file" ]; then as_unix_text <"$src/$file" >"$data/$file"; fi
  done
  utils/validate_data_dir.sh --no-text --no-feats "$data" >"$work/validation" && return
  complaint=$(awk '!/WARNING|^   / {print; exit}' "$work/validation")
  die "$src is not a valid data directory: ${complaint//"$data"/"$src"}; try utils/fix_data_dir.sh"
}

count_lines() {
  echo $(($(wc -l <"$1")))
}

# split_jobs <file of $data> [<utt2spk>]
# Writes $work/part.<job>, in the sizes that utils/split_scp.pl gives. With utt2spk, no speaker is divided.
split_jobs() {
  local units
  units=$(awk -v field=${2:+2} '!seen[$(field ? field : 1)]++ {n++} END {print n}' "${2:-$data/$1}")
  ((nj <= units)) || nj=$units
  awk -v jobs="$nj" -v units="$units" -v lines="$(count_lines "$data/$1")" -v map="${2:-}" -v stem="$work/part." '
    BEGIN { while (map != "" && (getline <map) > 0) speaker[$1] = $2 }
    { unit = "unit " ($1 in speaker ? speaker[$1] : $1) }
    unit != last {
      if (job < jobs && (NR > full || units == jobs - job)) {
        close(stem job)
        full += int(lines / jobs) + (++job <= lines % jobs)
      }
      last = unit
      units--
    }
    { print >(stem job) }' "$data/$1"
}

# copy_config <variable> <file> <name>: a copy in $work, whose suffix tells YAML from a Kaldi config.
copy_config() {
  local copy=$work/$3.conf
  if [[ $2 =~ \.[yY][aA]?[mM][lL]$ ]]; then copy=$work/$3.yaml; fi
  cat <"$2" >"$copy"
  printf -v "$1" %s "$copy"
}

add_method_options() {
  local prior_file='' config_file='' further=()
  if [ -n "$prior" ]; then plain_name prior_file "$prior"; fi
  if [ -n "$maskrecon_config" ]; then copy_config config_file "$maskrecon_config" enhance; fi
  read -rd '' -a further <<<"$enhance_opts" || true
  append_quoted pipeline ${config_file:+"--config=$config_file"} ${prior_file:+"--prior=$prior_file"} \
    ${preset:+"--preset=$preset"} ${method:+"--method=$method"} ${strength:+"--strength=$strength"} \
    ${dereverberate:+"--dereverberate=$dereverberate"} ${further[@]+"${further[@]}"}
}

# Runs the array "pipeline" once for each job.
run_jobs() {
  local job
  rm -f "$logs/$log_name".{[0-9],[0-9][0-9],[0-9][0-9][0-9]}.log
  # A job that a queue starts after this script has ended finds no $work, and does nothing.
  supervised "${launcher[@]}" "JOB=1:$nj" "$logs/$log_name.JOB.log" test -d "$work" '&&' set -o pipefail '&&' \
    export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 '&&' \
    "${pipeline[@]}" '&&' touch "$work/done.JOB" && return
  for job in $(seq "$nj"); do
    [ -f "$work/done.$job" ] || die_with_log "$log_dir/$log_name.$job.log"
  done
  die "$cmd failed; the logs are in $log_dir"
}

# lines_with <keys> <file> [<field>]: the lines whose first field, or the one given, starts a line of <keys>.
lines_with() {
  awk -v keys="$1" -v field="${3:-1}" 'BEGIN { while ((getline <keys) > 0) wanted[$1] } $field in wanted' "$2"
}

# count_skipped <keys that were done> <what they got> <what they are>
# Warns of the rest, and sets "skipped", and "too_many" if they are more than the 5% that Kaldi allows.
count_skipped() {
  local total key job log parts=()
  for job in $(seq "$nj"); do parts+=("$work/part.$job"); done
  awk -v keys="$1" 'BEGIN { while ((getline <keys) > 0) done[$1] }
    FNR == 1 { job++ } !($1 in done) { print $1, job }' "${parts[@]}" >"$work/skipped"
  total=$(($(cat "${parts[@]}" | wc -l))) skipped=$(count_lines "$work/skipped") too_many=''
  ((skipped > 0)) || return 0
  read -r key job <"$work/skipped"
  log=$log_dir/$log_name.$job.log
  grep -a '^WARNING' <"$log" | grep -aF -m 1 -e "$key" >&2 || true
  warn "no $2 for $skipped of $total $3, first $key; its log is $log"
  ((skipped <= total / 20)) || too_many="more than 5% of the $3 gave no $2"
}

# keep_in <keys> <file of $data>...
keep_in() {
  local keys=$1 file
  shift
  for file; do
    if [ -f "$data/$file" ]; then
      lines_with "$keys" "$data/$file" >"$work/kept" && mv "$work/kept" "$data/$file"
    fi
  done
}

# keep_utterances <keys>
# Takes the other utterances out of $data, with the speakers and recordings that then have none. It is not
# left to utils/fix_data_dir.sh, which also drops every utterance that lacks a transcript.
keep_utterances() {
  cp "$1" "$work/keys"
  keep_in "$work/keys" "${utterance_files[@]}" feats.scp utt2num_frames utt2dur
  awk '{ printf "%s", (NR > 1 && $2 "" == last ? "" : (NR > 1 ? "\n" : "") $2) " " $1; last = $2 "" }
    END { print "" }' "$data/utt2spk" >"$data/spk2utt"
  keep_in "$data/spk2utt" "${speaker_files[@]}"
  if [ -f "$data/segments" ]; then awk '{print $2}' "$data/segments" >"$work/keys"; fi
  keep_in "$work/keys" "${recording_files[@]}"
}

# retire <file of $dest>: moves it to .backup/, where one that differs from it gets a number.
retire() {
  local backup=$dest/.backup/${1##*/} number=1
  [[ -e $dest/$1 || -L $dest/$1 ]] || return 0
  mkdir -p -- "$dest/.backup"
  if [ -e "$backup" ] && ! cmp -s -- "$backup" "$dest/$1"; then
    while [ -e "$backup.$number" ]; do number=$((number + 1)); done
    mv -- "$backup" "$backup.$number"
  fi
  mv -f -- "$dest/$1" "$backup"
}

# publish <file>...: gives $dest these files as $data has or lacks them. It never writes through a link.
publish() {
  local file
  keep_outputs=true
  for file; do
    cmp -s -- "$data/$file" "$dest/$file" || retire "$file"
    if [ -f "$data/$file" ]; then
      mkdir -p -- "$(dirname -- "$dest/$file")"
      cp -- "$data/$file" "$dest/$file.$$"
      mv -f -- "$dest/$file.$$" "$dest/$file"
    fi
  done
}

# Kaldi's scripts renew a split only by the dates of the files that are there, so one would keep a retired file.
remove_splits() {
  local split
  for split in "$dest"/split[0-9]*; do
    if [[ -d $split && ${split##*/} =~ ^split[0-9]+(utt|reco)?$ ]]; then rm -rf -- "$split"; fi
  done
}

# reuse_if_same <the stem that $dest pointed to> <suffix>...
# A run that gives the same bytes again takes no more space. Sets "final" to the stem that $dest gets.
reuse_if_same() {
  local previous=$1 suffix same=false
  shift
  final=$out_path/$stem
  if [[ $previous == "$out_path/$wanted"* && $previous != "$final" ]]; then
    same=true
    for suffix; do
      diff -rq "$previous$suffix" "$final$suffix" >/dev/null 2>&1 || { same=false && break; }
    done
  fi
  if $same; then
    remove_outputs
    final=$previous
  elif [ "$stem" != "$wanted" ]; then
    echo "$0: wrote $final, since $wanted is taken there; delete earlier runs that no data directory uses"
  fi
}
