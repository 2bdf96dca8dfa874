# shellcheck shell=bash disable=SC2034,SC2154
# The feature extraction behind make_maskrecon.sh and the stand-ins for Kaldi's steps. Keep it beside them.

# shellcheck source=recipes/steps/maskrecon_data.sh
. "$(dirname "${BASH_SOURCE[0]}")/maskrecon_data.sh"

feature_type=mfcc mfcc_config='' fbank_config='' pitch_config='' pitch_postprocess_config=''
online_pitch_config='' paste_length_tolerance=2 per_speaker=false seeded_dither=true compress=true
write_utt2num_frames=true write_utt2dur=true
feature_options="per_speaker seeded_dither compress write_utt2num_frames write_utt2dur"

# feature_usage <option>...: help for the named options, and for those of every feature step.
feature_usage() {
  local option text default
  for option in "$@" $feature_options; do
    case $option in
      feature_type) text="<mfcc|fbank>:fbank stops at log-Mel" ;;
      mfcc_config) text="<file>:the acoustic model's options for compute-mfcc-feats" ;;
      fbank_config) text="<file>:the acoustic model's options for compute-fbank-feats" ;;
      pitch_config) text="<file>:append pitch, with these options of compute-kaldi-pitch-feats" ;;
      pitch_postprocess_config) text="<file>:options of process-kaldi-pitch-feats" ;;
      online_pitch_config) text="<file>:append pitch from compute-and-process-kaldi-pitch-feats" ;;
      paste_length_tolerance) text="<n>:frames by which the pitch may be longer or shorter" ;;
      per_speaker) text="<true|false>:with --method adaptive, pool over each speaker" ;;
      seeded_dither) text="<true|false>:the config's dither, seeded by the utterance; false is none" ;;
      compress) text="<true|false>:compress the archives" ;;
      write_*) text="<true|false>:write ${option#write_}" ;;
    esac
    default=${!option}
    printf '  %-29s %s\n' "--${option//_/-} ${text%%:*}" "${text#*:}${default:+ ($default)}"
  done
  shared_usage enhance
}

# Sets "filterbank" to the options of the log-Mel features, and "late" to those that follow the enhancement.
read_front_end() {
  local options
  need_files "$fbank_config" "$pitch_config" "$pitch_postprocess_config" "$online_pitch_config"
  [[ -z $mfcc_config || -f $mfcc_config ]] || die "no such file: $mfcc_config; name another with --mfcc-config"
  need_programs copy-feats ${pitch_config:+compute-kaldi-pitch-feats process-kaldi-pitch-feats paste-feats} \
    ${online_pitch_config:+compute-and-process-kaldi-pitch-feats paste-feats}
  options=$(fbank_options_of "$mfcc_config" "$fbank_config")
  $seeded_dither || options="$(grep -v '^--dither=' <<<"$options")"$'\n--dither=0'
  filterbank=$(grep -Ev "$late_options" <<<"$options")
  late=$(grep -E "$late_options" <<<"$options" || true)
}

# front_end_value <option> <default>
front_end_value() {
  awk -F= -v name="$1" -v value="$2" '$1 == name {value = $2} END {print value}' <<<"$filterbank"
}

# Kaldi's own programs would read WAV alone, and draw dither from one generator for a whole job, which
# makes the features depend on --nj. An option that compute-fbank gains needs no change here.
add_enhancement() {
  printf '%s\n' "$filterbank" >"$work/compute.conf"
  grep -Ev "$warp_options" "$work/compute.conf" >"$work/fbank.conf"
  if [ -f "$data/spk2warp" ]; then
    printf '%s\n' "--vtln-map=ark:$data/spk2warp" "--utt2spk=ark:$data/utt2spk" >>"$work/compute.conf"
  elif [ -f "$data/utt2warp" ]; then
    printf '%s\n' "--vtln-map=ark:$data/utt2warp" --utt2spk= >>"$work/compute.conf"
  fi
  pipeline=(maskrecon compute-enhanced-fbank "--fbank-config=$work/compute.conf" --num-threads=1
    --feature-scale=ln "--write-utt2dur=ark,t:$work/utt2dur.JOB")
  if [ -n "$segments" ]; then pipeline+=("$segments" --min-segment-length=0.1); fi
  if $per_speaker; then pipeline+=("--utt2spk=ark:$data/utt2spk"); fi
  add_method_options
}

# Kaldi's pitch programs get the very samples behind the filter bank, which waits on disk for them.
add_pitch() {
  local program=compute-kaldi-pitch-feats
  if [ -n "$online_pitch_config" ]; then program=compute-and-process-kaldi-pitch-feats; fi
  as_unix_text <"$pitch_config$online_pitch_config" >"$work/pitch.conf"
  pipeline+=(--write-wav=ark:- "$wav" "ark:$work/fbank.JOB" '|' "$program" "--config=$work/pitch.conf")
  append_quoted pipeline "--sample-frequency=$(front_end_value --sample-frequency 16000)" ark:-
  if [ -n "$pitch_config" ]; then
    as_unix_text <"${pitch_postprocess_config:-/dev/null}" >"$work/process.conf"
    pipeline+=(ark:- '|' process-kaldi-pitch-feats "--config=$work/process.conf" ark:-)
  fi
  pipeline+=("ark:$work/pitch.JOB")
}

add_transform() {
  local options
  if [ "$feature_type" = mfcc ]; then
    copy_config options "$mfcc_config" mfcc
  elif [ -n "$late" ]; then
    options=$work/late.conf
    printf '%s\n' --cepstra=false "$late" >"$options"
  else
    return 0
  fi
  pipeline+=('|' maskrecon fbank-to-mfcc "--config=$options" "--fbank-config=$work/fbank.conf" ark:- ark:-)
}

build_pipeline() {
  local wav=scp,p:$work/part.JOB segments=''
  if [ -f "$data/segments" ]; then wav=scp,p:$data/wav.scp segments=--segments=$work/part.JOB; fi
  add_enhancement
  if [ -n "$pitch_config$online_pitch_config" ]; then
    add_pitch
    pipeline+=('&&' cat "$work/fbank.JOB")
    add_transform
    pipeline+=('|' paste-feats)
    append_quoted pipeline "--length-tolerance=$paste_length_tolerance" ark:- "ark,s,cs:$work/pitch.JOB" ark:-
  else
    pipeline+=("$wav" ark:-)
    add_transform
  fi
  pipeline+=('|' copy-feats "--compress=$compress" "--write-num-frames=ark,t:$work/utt2num_frames.JOB"
    ark:- "ark,scp:$outputs/$stem.JOB.ark,$work/feats.scp.JOB" '&&' rm -f "$work/fbank.JOB")
}

# gather <file>: prints the jobs' parts of it.
gather() {
  local job
  for job in $(seq "$nj"); do cat "$work/$1.$job"; done
}

# list_features <the first line of the former feats.scp>
list_features() {
  local previous=${1#* } job suffixes=()
  for job in $(seq "$nj"); do suffixes+=(".$job.ark"); done
  reuse_if_same "${previous%.1.ark:*}" "${suffixes[@]}"
  for job in $(seq "$nj"); do
    ARCHIVE=$final.$job.ark awk '{ sub(/.*:/, "", $NF); print $1, ENVIRON["ARCHIVE"] ":" $NF }' \
      "$work/feats.scp.$job" >"$work/kept"
    mv "$work/kept" "$work/feats.scp.$job"
    [ "$final" != "$out_path/$stem" ] || cp "$work/feats.scp.$job" "$outputs/$stem.$job.scp"
  done
  gather feats.scp >"$data/feats.scp"
  gather utt2num_frames >"$data/utt2num_frames"
  gather utt2dur | sed 's/$/ /' >"$data/utt2dur" # Kaldi ends a number with a space.
}

# Leaves frame_shift and conf/ in $data, and their names in the array "records".
record_front_end() {
  local file option format=%g milliseconds
  records=(frame_shift)
  mkdir "$data/conf"
  for file in "$feature_type" pitch online_pitch; do
    option=${file}_config
    if [ -n "${!option}" ]; then
      cat <"${!option}" >"$data/conf/$file.conf"
      records+=("conf/$file.conf")
    fi
  done
  # Kaldi's steps give three decimals if the config states the shift, and lose a fraction of a millisecond.
  milliseconds=$(front_end_value --frame-shift 10)
  if [[ $milliseconds != *.* ]] && grep -qs '^--frame-shift=' "$data/conf/$feature_type.conf"; then format=%.3f; fi
  awk -v value="$milliseconds" -v format="$format\n" 'BEGIN {printf format, value / 1000}' >"$data/frame_shift"
}

# extract_features <name of the archives> <name of the logs>
# Leaves every file in $data. As with Kaldi's steps, $dest has no feats.scp from the start of the jobs.
extract_features() {
  local listing=wav.scp former='' job
  read_front_end
  start_work "$1_$name" "$2_$name"
  if [ -f "$data/segments" ]; then listing=segments; fi
  if $per_speaker; then split_jobs $listing "$data/utt2spk"; else split_jobs $listing; fi
  if [ -d "$outputs/storage" ]; then
    for job in $(seq "$nj"); do utils/create_data_link.pl "$outputs/$stem.$job.ark"; done
  fi
  build_pipeline
  record_front_end
  if [ -f "$dest/feats.scp" ]; then
    former=$(head -n 1 <"$dest/feats.scp")
    echo "$0: moving $dest/feats.scp to $dest/.backup"
    cp -- "$dest/feats.scp" "$work/former.scp"
    retire feats.scp
  fi
  run_jobs
  list_features "$former"
}

# stand_in <mfcc|fbank> <none|pitch|online_pitch> <word>...
# Does what the step of Kaldi's for those features does, under its names for archives and logs.
stand_in() {
  local own="$1_config" archives=raw_$1 label=make_$1 original=make_$1 required=("$1_config") option
  feature_type=$1
  case $2 in
    pitch) own+=" pitch_config pitch_postprocess_config" original+=_pitch ;;
    online_pitch) own+=" online_pitch_config" original+=_pitch_online ;;
  esac
  printf -v "$1_config" conf/%s.conf "$1"
  if [ "$2" != none ]; then
    own+=" paste_length_tolerance" archives+=_$2 label+=_pitch required+=("$2_config")
    printf -v "$2_config" conf/%s.conf "$2"
  fi
  # shellcheck disable=SC2317,SC2329,SC2086
  usage() {
    cat <<USAGE
Usage: $0 [options] <data-dir> [<log-dir> [<$feature_type-dir>]]
 e.g.: $0 data/test
Stands in for steps/$original.sh, and enhances the features.
<log-dir> is <data-dir>/log unless given, and <$feature_type-dir> is <data-dir>/data.
Options:
$(feature_usage $own)
USAGE
  }
  read_command_line "$own $feature_options" 1 3 "${@:3}"
  for option in "${required[@]}"; do
    [ -n "${!option}" ] || die "--${option//_/-} is empty; name a file"
  done
  # A shell file of options may serve other steps too.
  feature_type=$1
  for option in {mfcc,fbank,pitch,pitch_postprocess,online_pitch}_config; do
    [[ " $own " == *" $option "* ]] || printf -v "$option" ''
  done
  src=${arguments[0]} dest=${arguments[0]} in_place=true
  log_dir=${arguments[1]:-$dest/log} out_dir=${arguments[2]:-$dest/data}
  check_directories
  extract_features "$archives" "$label"

  count_skipped "$data/feats.scp" features utterances
  if $write_utt2num_frames; then records+=(utt2num_frames); fi
  if $write_utt2dur; then records+=(utt2dur); fi
  # What was computed from other features would be applied to these.
  if ! cmp -s -- "$data/feats.scp" "$work/former.scp"; then
    [ ! -f "$dest/cmvn.scp" ] || echo "$0: moving $dest/cmvn.scp to $dest/.backup; run steps/compute_cmvn_stats.sh"
    retire cmvn.scp
    retire vad.scp
    $write_utt2num_frames || cmp -s -- "$data/utt2num_frames" "$dest/utt2num_frames" || retire utt2num_frames
    remove_splits
  fi
  publish "${records[@]}" feats.scp
  [ -z "$too_many" ] || die "$too_many"
  ((skipped == 0)) || warn "utils/fix_data_dir.sh $dest takes them out of the other files"
  echo "$0: Succeeded creating enhanced $feature_type features for $dest"
}
