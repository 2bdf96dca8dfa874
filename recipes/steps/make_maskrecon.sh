#!/usr/bin/env bash
# Computes enhanced features for a Kaldi data directory. It stands where steps/make_mfcc.sh stood.
set -euo pipefail
# shellcheck source=recipes/steps/maskrecon_lib.sh
. "$(dirname "$(readlink -f "$0")")/maskrecon_lib.sh"

usage() {
  cat <<USAGE
Usage: $0 [options] <src-data-dir> <dest-data-dir> <log-dir> <feat-dir>
 e.g.: $0 --prior exp/prior/gmm.npz data/test data/test_mmsr exp/make_maskrecon/test mfcc
Options:
  --nj <n>                      number of jobs (4)
  --cmd <command>               run.pl, or slurm.pl or queue.pl with their options (run.pl)
  --prior <file>                clean-speech prior, from train_maskrecon_prior.sh (the shipped one)
  --feature-type <mfcc|fbank>   fbank stops at log-Mel (mfcc)
  --mfcc-config <file>          the acoustic model's MFCC options (conf/mfcc.conf)
  --fbank-config <file>         the filterbank's options (derived from the MFCC options; for
                                --feature-type fbank without --mfcc-config, conf/fbank.conf)
  --preset <name>               a named system, such as mmsr-em
  --method <name>               the estimator; none gives the baseline
  --maskrecon-config <file>     options of "maskrecon enhance", .conf or .yaml
  --enhance-opts <options>      further options of "maskrecon enhance"; JOB is the job's number
  --per-speaker <true|false>    pool noise and channel over each speaker (false)
  --seeded-dither <true|false>  dither, seeded by the utterance's id; otherwise there is none (false)
  --compress <true|false>       compress the archives (true)
USAGE
}

nj=4 cmd=run.pl prior='' feature_type=mfcc mfcc_config='' fbank_config='' preset='' method=''
maskrecon_config='' enhance_opts='' per_speaker=false seeded_dither=false compress=true
# What describes the recordings is copied. What follows from features is not.
copied=(wav.scp segments utt2spk spk2utt text spk2gender spk2warp utt2warp utt2lang utt2uniq
  reco2file_and_channel reco2dur stm glm ctm)
derived=(feats.scp cmvn.scp vad.scp utt2num_frames utt2dur frame_shift)

check_request() {
  local file
  ((nj > 0)) || die "--nj must be at least 1"
  ((${#launcher[@]} > 0)) || die "--cmd is empty; use run.pl"
  case $feature_type in
    mfcc) mfcc_config=${mfcc_config:-conf/mfcc.conf} ;;
    fbank) [ -n "$mfcc_config$fbank_config" ] || fbank_config=conf/fbank.conf ;;
    *) die "--feature-type must be mfcc or fbank, not '$feature_type'" ;;
  esac
  for file in "$src/wav.scp" "$src/utt2spk" "$src/spk2utt" "$prior" "$maskrecon_config" "$fbank_config"; do
    [[ -z $file || -f $file ]] || die "no such file: $file"
  done
  [[ -z $mfcc_config || -f $mfcc_config ]] ||
    die "no such file: $mfcc_config; give --mfcc-config, or --feature-type fbank to stop at log-Mel"
  [ ! "$src" -ef "$dest" ] || die "$dest is the source directory; name a new one"
  if [ -f "$src/feats.scp" ] && grep -qF "$archive." "$src/feats.scp"; then
    die "$src/feats.scp points into $archive.*.ark, which would be overwritten; name another <feat-dir>"
  fi
  if $seeded_dither && $warped; then
    die "--seeded-dither cannot apply the VTLN warps of $src; leave it out"
  fi
  [ -d utils ] || die "there is no utils/ here; run this from the recipe's directory"
  need_programs maskrecon compute-fbank-feats copy-feats
}

# Kaldi's scripts take no UTF-16, byte-order marks, CRLF, blank lines or unended last line.
as_unix_text() {
  perl -0777 -ne 'if (/\A(\xFF\xFE|\xFE\xFF)/) { require Encode; Encode::from_to($_, "UTF-16", "UTF-8") }
    s/^\xEF\xBB\xBF//mg; print "$_\n" for grep { /\S/ } split /[\r\n]+/'
}

copy_data() {
  local file
  mkdir -p "$data/conf" "$data/.backup"
  if [ "$feature_type" = mfcc ] && [ ! "$mfcc_config" -ef "$data/conf/mfcc.conf" ]; then
    cat "$mfcc_config" >"$data/conf/mfcc.conf"
  fi
  for file in "${copied[@]}" "${derived[@]}" conf/fbank.conf; do
    if [ -e "$data/$file" ]; then mv -f "$data/$file" "$data/.backup/"; fi
  done
  for file in "${copied[@]}"; do
    if [ -f "$src/$file" ]; then as_unix_text <"$src/$file" >"$data/$file"; fi
  done
  printf '%s\n' "$fbank_options" >"$data/conf/fbank.conf"
  utils/validate_data_dir.sh --no-text --no-feats "$data" >"$work/validation" ||
    die "$src is not a valid data directory: $(head -n 1 "$work/validation"); try utils/fix_data_dir.sh"
}

split_jobs() {
  local units=utt2spk parts=() by_speaker=() available job
  if $per_speaker; then units=spk2utt by_speaker=("--utt2spk=$data/utt2spk"); fi
  available=$(($(wc -l <"$data/$units")))
  ((nj <= available)) || nj=$available
  for job in $(seq "$nj"); do
    parts+=("$work/$listing.$job")
    utils/create_data_link.pl "$feats/$stem.$job.ark"
  done
  utils/split_scp.pl ${by_speaker[@]+"${by_speaker[@]}"} "$data/$listing" "${parts[@]}"
}

# Kaldi draws dither from one generator for the whole job, which would make the features depend on --nj.
add_filterbank() {
  local options=("--config=$data/conf/fbank.conf" "--write-utt2dur=ark,t:$work/utt2dur.JOB") source=$wav
  if $seeded_dither; then
    pipeline+=(maskrecon compute-fbank "${options[@]}" ${segments:+"$segments"} "$wav" ark:-)
    return
  fi
  grep -qx -e --dither=0 "$data/conf/fbank.conf" ||
    echo "$0: not dithering; if the audio holds digital silence, give --seeded-dither true"
  if [ -n "$segments" ]; then
    pipeline+=(extract-segments "$wav" "$work/segments.JOB" ark:- '|')
    source=ark:-
  fi
  pipeline+=(compute-fbank-feats "${options[@]}" --dither=0)
  if [ -f "$data/spk2warp" ]; then
    # Unlike compute-mfcc-feats, compute-fbank-feats refuses --utt2spk together with --vtln-map.
    utils/apply_map.pl -f 2 "$data/spk2warp" <"$data/utt2spk" >"$work/utt2warp"
    pipeline+=("--vtln-map=ark:$work/utt2warp")
  elif [ -f "$data/utt2warp" ]; then
    pipeline+=("--vtln-map=ark:$data/utt2warp")
  fi
  pipeline+=("$source" ark:-)
}

add_enhancement() {
  local prior_file='' config_file='' further line
  if [ -n "$prior" ]; then plain_name prior_file "$prior"; fi
  if [ -n "$maskrecon_config" ]; then
    # A copy keeps the suffix, which tells YAML from a Kaldi config.
    config_file=$work/enhance.conf
    if [[ $maskrecon_config =~ \.[yY][aA]?[mM][lL]$ ]]; then config_file=$work/enhance.yaml; fi
    cat "$maskrecon_config" >"$config_file"
  fi
  read -ra further <<<"$enhance_opts"
  pipeline+=('|' maskrecon enhance "--fbank-config=$data/conf/fbank.conf")
  # A method that starts from the audio would drop the warps. Without --wav it fails instead.
  $warped || pipeline+=("--wav=$wav" ${segments:+"$segments"})
  while read -r line; do
    case $line in --channel=* | --allow-*) pipeline+=("$line") ;; esac
  done <<<"$fbank_options"
  if $per_speaker; then pipeline+=("--utt2spk=ark:$data/utt2spk"); fi
  append_quoted pipeline ${config_file:+"--config=$config_file"} ${prior_file:+"--prior=$prior_file"} \
    ${preset:+"--preset=$preset"} ${method:+"--method=$method"} --num-threads=1 ${further[@]+"${further[@]}"}
  pipeline+=(ark:- ark:-)
}

run_jobs() {
  local wav=scp:$work/wav.scp.JOB segments='' job
  if [ "$listing" = segments ]; then wav=scp:$data/wav.scp segments=--segments=$work/segments.JOB; fi
  pipeline=(set -o pipefail '&&' export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 '&&')
  add_filterbank
  add_enhancement
  if [ "$feature_type" = mfcc ]; then
    pipeline+=('|' maskrecon fbank-to-mfcc "--config=$data/conf/mfcc.conf"
      "--fbank-config=$data/conf/fbank.conf" ark:- ark:-)
  fi
  pipeline+=('|' copy-feats "--compress=$compress" "--write-num-frames=ark,t:$work/utt2num_frames.JOB"
    ark:- "ark,scp:$feats/$stem.JOB.ark,$work/feats.scp.JOB" '&&' touch "$work/done.JOB")
  rm -f "$logs/make_maskrecon_$name".[0-9]*.log
  "${launcher[@]}" "JOB=1:$nj" "$logs/make_maskrecon_$name.JOB.log" "${pipeline[@]}" && return
  for job in $(seq "$nj"); do
    [ -f "$work/done.$job" ] || die_with_log "$log_dir/make_maskrecon_$name.$job.log"
  done
  die "$cmd failed; the logs are in $log_dir"
}

gather() {
  local job
  for job in $(seq "$nj"); do cat "$work/$1.$job"; done | LC_ALL=C sort
}

# As with make_mfcc.sh, up to 5% of the utterances may be too short to give features.
write_features() {
  local total kept
  gather utt2num_frames | awk '$2 > 0' >"$data/utt2num_frames"
  utils/filter_scp.pl --exclude "$data/utt2num_frames" "$data/utt2spk" >"$work/skipped"
  total=$(($(wc -l <"$data/utt2spk"))) kept=$(($(wc -l <"$data/utt2num_frames")))
  if ((kept < total)); then
    warn "no features for $((total - kept)) of $total utterances, first $(awk 'NR == 1 {print $1}' "$work/skipped");" \
      "they are left out of $dest. See $log_dir/make_maskrecon_$name.*.log"
    ((kept >= total - total / 20)) || die "more than 5% of the utterances gave no features"
  fi
  gather utt2dur >"$data/utt2dur"
  awk -F= '$1 == "--frame-shift" {shift = $2} END {print (shift ? shift : 10) / 1000}' \
    "$data/conf/fbank.conf" >"$data/frame_shift"
  gather feats.scp | utils/filter_scp.pl "$data/utt2num_frames" |
    ARCHIVE=$archive awk '{match($0, /\.[0-9]+\.ark:[0-9]+$/); print $1, ENVIRON["ARCHIVE"] substr($0, RSTART)}' \
      >"$data/feats.scp"
  if ((kept < total)); then utils/fix_data_dir.sh "$data"; fi
  utils/validate_data_dir.sh --no-text "$data"
}

clean_up() {
  if [ -n "$work" ]; then
    $finished || rm -f "$dest/feats.scp"
    rm -rf "$work"
  fi
  remove_links
}

echo "$0 $*"
load_path
read_options "nj cmd prior feature_type mfcc_config fbank_config preset method maskrecon_config enhance_opts
  per_speaker seeded_dither compress" "$@"
if ((${#arguments[@]} != 4)); then
  usage >&2
  exit 1
fi
src=${arguments[0]} dest=${arguments[1]} log_dir=${arguments[2]} feat_dir=${arguments[3]}
[[ $feat_dir == /* ]] || feat_dir=$PWD/$feat_dir
read -ra launcher <<<"$cmd"
name=$(basename -- "$dest")
name=${name//[^A-Za-z0-9_.+-]/_}
name=${name//JOB/job}
stem=maskrecon_${feature_type}_$name
archive=${feat_dir%/}/$stem
listing=wav.scp warped=false
if [ -f "$src/segments" ]; then listing=segments; fi
if [[ -f $src/spk2warp || -f $src/utt2warp ]]; then warped=true; fi

check_request
fbank_options=$(maskrecon fbank-config ${mfcc_config:+"--mfcc-config=$mfcc_config"} \
  ${fbank_config:+"--fbank-config=$fbank_config"})

data='' logs='' feats='' work='' finished=false
trap clean_up EXIT
mkdir -p -- "$dest" "$log_dir" "$feat_dir"
plain_name data "$dest"
plain_name logs "$log_dir"
plain_name feats "$feat_dir"
work=$logs/.$stem.$$
mkdir -p "$work"
copy_data
split_jobs
run_jobs
write_features
finished=true
echo "$0: succeeded in creating enhanced $feature_type features for $dest"
