#!/usr/bin/env bash
# Trains the clean-speech priors of make_maskrecon.sh from a clean Kaldi data directory.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=recipes/steps/maskrecon_lib.sh
. "$here/maskrecon_lib.sh"

usage() {
  cat <<USAGE
Usage: $0 [options] <clean-data-dir> <prior-dir>
 e.g.: $0 data/train exp/prior
Writes <prior-dir>/gmm.npz, or one <type>.npz for each of --types.
Options:
  --nj <n>                      number of jobs that compute the features (4)
  --cmd <command>               run.pl, or slurm.pl or queue.pl with their options (run.pl)
  --mfcc-config <file>          the acoustic model's MFCC options (conf/mfcc.conf, without --fbank-config)
  --fbank-config <file>         the filterbank's options (derived from the MFCC options)
  --types <names>               the types of prior, out of gmm, hmm and trellis (gmm)
  --train-opts <options>        options of "maskrecon train-prior", such as --num-gauss=512
  --seeded-dither <true|false>  as for make_maskrecon.sh (true)
USAGE
}

nj=4 cmd=run.pl mfcc_config='' fbank_config='' types=gmm train_opts='' seeded_dither=true

echo "$0 $*"
load_path
read_options "nj cmd mfcc_config fbank_config types train_opts seeded_dither" "$@"
if ((${#arguments[@]} != 2)); then
  usage >&2
  exit 1
fi
src=${arguments[0]} prior_dir=${arguments[1]}
[ -n "$mfcc_config$fbank_config" ] || mfcc_config=conf/mfcc.conf
read_launcher "$cmd"
read -ra further <<<"$train_opts"
read -ra type_list <<<"$types"
((${#type_list[@]} > 0)) || die "--types is empty; give gmm, hmm or trellis"
for type in "${type_list[@]}"; do
  [[ $type =~ ^(gmm|hmm|trellis)$ ]] || die "--types takes gmm, hmm and trellis, not '$type'"
done

need_files "$mfcc_config" "$fbank_config"
need_programs maskrecon
options=$(fbank_options_of "$mfcc_config" "$fbank_config")

dir='' links='' work=''
clean_up() {
  stop_supervised
  rm -rf "$work"
  remove_links
}
trap clean_up EXIT
mkdir -p -- "$prior_dir"
plain_name dir "$prior_dir"
mkdir "$dir/.clean_fbank.$$"
work=$dir/.clean_fbank.$$
grep -Ev "$late_options" <<<"$options" >"$work/compute.conf"
supervised "$here/make_maskrecon.sh" --nj "$nj" --cmd "$cmd" --fbank-config "$work/compute.conf" \
  --seeded-dither "$seeded_dither" --feature-type fbank --method none --compress false \
  "$src" "$work/clean_fbank" "$prior_dir/log" "$work/archives"
grep -Ev "$warp_options" "$work/clean_fbank/conf/fbank.conf" >"$work/fbank.conf"

for type in "${type_list[@]}"; do
  command=(maskrecon train-prior "--type=$type" "--fbank-config=$work/fbank.conf")
  append_quoted command ${further[@]+"${further[@]}"}
  rm -f "$dir/log/train_$type.log"
  command+=("scp:$work/clean_fbank/feats.scp" "$dir/$type.npz")
  supervised "${launcher[@]}" "$dir/log/train_$type.log" "${command[@]}" ||
    die_with_log "$prior_dir/log/train_$type.log"
  echo "$0: wrote $prior_dir/$type.npz"
done
