# shellcheck shell=bash disable=SC2154
# Priors and features for the recipes. The options are those of recipe.sh, which sources this.

# A preset is a name, or a file of options for "maskrecon enhance", which is known by its base name.
system_name() {
  local name=${1##*/}
  echo "${name%.*}"
}

# Sets prior_of and is_oracle, by preset. It fails for an unknown one, before any work is done.
declare -A prior_of is_oracle
describe_presets() {
  local table preset type oracle
  table=$(recipe_python ../../common/describe_presets.py "$@")
  while IFS=, read -r preset type oracle; do
    prior_of[$preset]=$type is_oracle[$preset]=$oracle
  done <<<"$table"
}

# train_priors <preset>...: writes exp/prior/<type>.npz for each type that they need.
train_priors() {
  local preset types
  types=$(for preset; do echo "${prior_of[$preset]}"; done | sort -u | xargs)
  [ -n "$types" ] || return 0
  ../../steps/train_maskrecon_prior.sh --nj "$nj" --cmd "$train_cmd" --types "$types" \
    --mfcc-config conf/mfcc.conf --fbank-config conf/fbank.conf --train-opts "$prior_opts" \
    data/train_clean exp/prior
}

# extract <set> <dest-data-dir> <option>...
extract() {
  local set=$1 dest=$2 further
  shift 2
  read -ra further <<<"$step_opts"
  ../../steps/make_maskrecon.sh --nj "$nj" --cmd "$train_cmd" --mfcc-config conf/mfcc.conf \
    --fbank-config conf/fbank.conf "$@" ${further[@]+"${further[@]}"} \
    "data/$set" "$dest" "exp/make_maskrecon/${dest#data/}" "mfcc/${dest#data/}"
}

# make_features <preset> <set>: writes data/<system>/<set>, with cepstral means taken over each utterance.
make_features() {
  local preset=$1 set=$2 type=${prior_of[$1]} system dest options=(--preset "$1")
  system=$(system_name "$preset")
  dest=data/$system/$set
  if [[ $preset == *.* ]]; then options=(--maskrecon-config "$preset"); fi
  options+=(${type:+--prior "exp/prior/$type.npz"})
  if ${is_oracle[$preset]}; then
    [ -f "data/$set/utt2clean" ] || die "$preset needs the clean speech, which data/$set does not have"
    extract "$set" "data/log_mel/$set" --method none --feature-type fbank --compress false
    utils/apply_map.pl -f 2 "data/log_mel/$set/feats.scp" <"data/$set/utt2clean" >"data/log_mel/$set/clean.scp"
    options+=(--enhance-opts "--clean-feats=scp:data/log_mel/$set/clean.scp")
  fi
  extract "$set" "$dest" "${options[@]}"
  # A reference that lost its utterance here would vanish from every system's score.
  cmp -s "data/$set/utt2spk" "$dest/utt2spk" || die "$dest lacks utterances of data/$set; see the warning above"
  awk '{print $1, $1}' "data/$set/utt2spk" | tee "$dest/spk2utt" >"$dest/utt2spk"
  rm -rf "$dest/spk2gender" "$dest"/split*
  steps/compute_cmvn_stats.sh "$dest" "exp/make_maskrecon/$system/$set" "mfcc/$system/$set"
}
