# shellcheck shell=bash
# The options and the stages that all recipes share. A run.sh sources this from its s5 directory, sets its
# own defaults, calls start_recipe, prepares its data in stage 0, defines train_models, and calls run_stages.
#
# Stage 0 leaves data/train_clean, data/train_multi, data/test, data/lang, data/lang_test and perhaps data/dev.
# The test and development sets hold all their conditions, and have three more files:
#   utt2cond   each utterance's condition, such as A_babble_snr10
#   utt2uniq   the recording that it is a noisy copy of
#   utt2clean  its copy without added noise, for presets with oracle masks

# shellcheck source=recipes/steps/maskrecon_lib.sh
. ../../steps/maskrecon_lib.sh
# shellcheck source=recipes/common/features.sh
. ../../common/features.sh
# shellcheck source=recipes/common/models.sh
. ../../common/models.sh

stage=0 stop_stage=5 nj=4 presets="none mmsr-em adaptive default" train=clean train_preset=none
mfcc_config=conf/mfcc.conf subtract_mean=true
train_iters=30 beam=13 lattice_beam=6 min_lmwt=7 max_lmwt=20 prior_opts='' step_opts='' compare_opts=''
train_cmd=run.pl decode_cmd=run.pl data_root=data exp_root=exp
# A recipe sets these: the models that it decodes with, the options that suit its table, and further --by.
models='' table_opts=() further_tables=''
# It may also give a preset the options of "maskrecon enhance" that were published for its task.
declare -A task_settings

shared_usage() {
  cat <<USAGE
  --presets <names>       the systems to compare: presets, or .yaml files of options ($presets)
  --train <kinds>         training data: clean, multi, or "clean multi" ($train)
  --train-preset <name>   how the training data is processed ($train_preset)
  --mfcc-config <file>    the front end ($mfcc_config)
  --subtract-mean <true|false>
                          subtract each utterance's cepstral mean ($subtract_mean)
  --stage <n>, --stop-stage <n>
                          0 data, 1 acoustic models, 2 priors, 3 test features, 4 decoding, 5 tables
  --nj <n>                number of jobs ($nj)
  --train-iters <n>       iterations for each acoustic model ($train_iters)
  --beam <n>, --lattice-beam <n>
                          of the decoder ($beam and $lattice_beam)
  --min-lmwt <n>, --max-lmwt <n>
                          the LM weights that are scored ($min_lmwt to $max_lmwt)
  --prior-opts <options>  options of "maskrecon train-prior"
  --step-opts <options>   options of make_maskrecon.sh
  --compare-opts <options>
                          options of "maskrecon compare-wer"
USAGE
}

# start_recipe <names of the recipe's own options> <word>...
start_recipe() {
  local own=$1 name
  shift
  read_options "stage stop_stage nj presets train train_preset train_iters beam lattice_beam min_lmwt
    max_lmwt mfcc_config subtract_mean prior_opts step_opts compare_opts $own" "$@"
  ((${#arguments[@]} == 0)) || die "unexpected argument '${arguments[0]}'; see --help"
  [[ $train =~ ^(clean|multi)(\ (clean|multi))?$ ]] || die '--train must be clean, multi or "clean multi"'
  [[ $presets =~ [a-z] ]] || die "--presets is empty; give at least none"
  [ -f "$mfcc_config" ] || die "no such file: $mfcc_config; name --mfcc-config as it is seen from $PWD"
  ((train_iters >= 6)) || die "--train-iters must be at least 6"
  [[ $PWD != *[[:space:]]* ]] || die "Kaldi's scripts cannot run in $PWD; move it to a path without spaces"
  # shellcheck source=recipes/an4/s5/cmd.sh
  . ./cmd.sh
  load_path
  for name in steps utils; do
    [ -e $name ] || ln -sfn "$(cd "$KALDI_ROOT" && pwd)/egs/wsj/s5/$name" $name
  done
  need_programs maskrecon compute-fbank-feats gmm-latgen-faster fstcompile
  read -ra preset_list <<<"$presets"
  describe_presets "${preset_list[@]}" "$train_preset"
  recipe_python -c 'import kaldialign' || die "compare-wer needs the eval extra: pip install '.[eval]'"
}

at_stage() {
  ((stage <= $1 && $1 <= stop_stage))
}

# The Python that maskrecon is installed in.
recipe_interpreter() {
  local python
  python=$(dirname "$(readlink -f "$(command -v maskrecon)")")/python3
  if [ -x "$python" ]; then echo "$python"; else echo python3; fi
}

# Its scripts may import the modules of recipes/common.
recipe_python() {
  PYTHONPATH=$PWD/../../common${PYTHONPATH:+:$PYTHONPATH} "$(recipe_interpreter)" "$@"
}

# The number of jobs for a data directory, which Kaldi splits by speaker.
jobs_for() {
  local speakers
  speakers=$(($(wc -l <"$1/spk2utt")))
  echo $((nj < speakers ? nj : speakers))
}

evaluation_sets() {
  if [ -d data/dev ]; then echo dev; fi
  echo test
}

# The suffix of the models that are trained on data/train_$1.
model_suffix() {
  if [ "$train_preset" = none ]; then echo "$1"; else echo "$1_$(system_name "$train_preset")"; fi
}

# decode <model-dir> <system> <set>
decode() {
  local data=$data_root/$2/$3 dir=$1/decode_$3_$2
  [ -f "$data/cmvn.scp" ] || die "$data has no features; run --stage 3 for $2 first"
  if [[ -f $1/front_end && -f $data/front_end ]] && ! cmp -s "$1/front_end" "$data/front_end"; then
    die "$data has another front end than $1; repeat the --mfcc-config and --subtract-mean of its training"
  fi
  rm -rf "$dir"
  steps/decode.sh --nj "$(jobs_for "$data")" --cmd "$decode_cmd" --beam "$beam" --lattice-beam "$lattice_beam" \
    --skip-scoring true "$1/graph" "$data" "$dir"
  steps/score_kaldi.sh --cmd "$decode_cmd" --min-lmwt "$min_lmwt" --max-lmwt "$max_lmwt" \
    --word-ins-penalty 0.0 --stats false "$data" "$1/graph" "$dir"
}

# train_on <preset> <set> <suffix>: the recipe's acoustic models, trained on that system's output.
train_on() {
  local data model
  data=$data_root/$(system_name "$1")/$2
  make_features "$1" "$2"
  train_models "$data" "$3"
  for model in "$exp_root"/{mono,tri,word}_"$3"; do
    if [ -d "$model" ]; then cp "$data/front_end" "$model"; fi
  done
}

# compare <dir> <system>=<model-dir>...
# Writes <dir>/results.{txt,md,csv,tex}, and fails if a decode is missing or partial.
compare() {
  local dir=$1 decodes=() options further pair set format by status=0
  for set in $(evaluation_sets); do cat "$data_root/$set/utt2cond"; done >"$dir/utt2cond"
  options=("--utt2cond=$dir/utt2cond" "--utt2uniq=$data_root/test/utt2uniq" ${table_opts[@]+"${table_opts[@]}"})
  if [ -d data/dev ]; then options+=(--dev=dev); fi
  for pair in "${@:2}"; do
    for set in $(evaluation_sets); do decodes+=("$pair/decode_${set}_${pair%%=*}"); done
  done
  read -ra further <<<"$compare_opts"
  options+=(${further[@]+"${further[@]}"})
  for format in markdown:md csv:csv latex:tex text:txt; do
    maskrecon compare-wer "${options[@]}" "--format=${format%:*}" "${decodes[@]}" \
      >"$dir/results.${format#*:}" 2>"$dir/results.log" || status=1
  done
  for by in $further_tables; do
    maskrecon compare-wer "${options[@]}" "--by=$by" "${decodes[@]}" >"$dir/results_by_$by.txt" 2>/dev/null ||
      status=1
  done
  printf '\n%s\n' "$dir"
  cat "$dir/results.txt"
  cat "$dir/results.log" >&2
  return $status
}

run_stages() {
  local kind model dirs=() dir preset set pairs status=0
  for kind in $train; do
    for model in $models; do dirs+=("exp/${model}_$(model_suffix "$kind")"); done
  done
  if at_stage 1; then
    train_priors "$train_preset"
    for kind in $train; do train_on "$train_preset" "train_$kind" "$(model_suffix "$kind")"; done
  fi
  if at_stage 2; then train_priors "${preset_list[@]}"; fi
  if at_stage 3; then
    for preset in $presets; do
      for set in $(evaluation_sets); do make_features "$preset" "$set"; done
    done
  fi
  if at_stage 4; then
    for dir in "${dirs[@]}"; do
      utils/mkgraph.sh data/lang_test "$dir" "$dir/graph"
      for preset in $presets; do
        for set in $(evaluation_sets); do decode "$dir" "$(system_name "$preset")" "$set"; done
      done
    done
  fi
  if at_stage 5; then
    for dir in "${dirs[@]}"; do
      pairs=()
      for preset in $presets; do pairs+=("$(system_name "$preset")=$dir"); done
      compare "$dir" "${pairs[@]}" || status=1
    done
  fi
  return $status
}
