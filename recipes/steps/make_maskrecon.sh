#!/usr/bin/env bash
# Writes a new Kaldi data directory with enhanced features, and only reads the source.
set -euo pipefail
# shellcheck source=recipes/steps/maskrecon_features.sh
. "$(dirname "$(readlink -f "$0")")/maskrecon_features.sh"

own_options=(feature_type mfcc_config fbank_config pitch_config pitch_postprocess_config online_pitch_config
  paste_length_tolerance)

usage() {
  cat <<USAGE
Usage: $0 [options] <src-data-dir> <dest-data-dir> <log-dir> <feat-dir>
 e.g.: $0 data/test data/test_enhanced exp/make_maskrecon/test mfcc
To work in place, with the arguments of steps/make_mfcc.sh, use make_mfcc_maskrecon.sh.
Unless a config is named, it reads conf/mfcc.conf, or conf/fbank.conf for --feature-type fbank.
If both are named, they must agree.
Options:
$(feature_usage "${own_options[@]}")
USAGE
}

read_command_line "${own_options[*]} $feature_options" 4 4 "$@"
src=${arguments[0]} dest=${arguments[1]} log_dir=${arguments[2]} out_dir=${arguments[3]} in_place=false
case $feature_type in
  mfcc) mfcc_config=${mfcc_config:-conf/mfcc.conf} ;;
  fbank) [ -n "$mfcc_config$fbank_config" ] || fbank_config=conf/fbank.conf ;;
  *) die "--feature-type must be mfcc or fbank, not '$feature_type'" ;;
esac
[[ -z $pitch_config || -z $online_pitch_config ]] || die "give --pitch-config or --online-pitch-config, not both"
[[ -n $pitch_config || -z $pitch_postprocess_config ]] || die "--pitch-postprocess-config needs --pitch-config"
check_directories
extract_features "maskrecon_$feature_type" make_maskrecon

awk '$2 > 0' "$data/utt2num_frames" >"$work/with_frames"
count_skipped "$work/with_frames" features utterances
[ -z "$too_many" ] || die "$too_many"
if ((skipped > 0)); then keep_utterances "$work/with_frames"; fi
$write_utt2num_frames || rm "$data/utt2num_frames"
$write_utt2dur || rm "$data/utt2dur"
printf '%s\n' "$filterbank" ${late:+"$late"} >"$data/conf/fbank.conf"
publish "${described[@]}" "${records[@]}" conf/fbank.conf "${derived[@]}"
remove_splits
echo "$0: succeeded in creating enhanced $feature_type features for $dest"
