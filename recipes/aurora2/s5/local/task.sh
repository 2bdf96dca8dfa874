# shellcheck shell=bash
# The Aurora-2 task, for any corpus in its layout. The digits recipe runs it too.
# shellcheck source=recipes/common/recipe.sh
. ../../common/recipe.sh
# shellcheck source=recipes/common/paper.sh
. ../../common/paper.sh

task=aurora2 models=word byte_order=auto train_noise='' max_train=0 max_test=0

replica_usage() {
  cat <<USAGE
  --train-noise <dir>     recordings for the free corpus's multi-condition set (babble and coloured noise)
  --max-train <n>, --max-test <n>
                          use only so many of its strings; 0 keeps all
USAGE
}

# make_replica <experiment>: its mixtures, in data/local/corpus.
make_replica() {
  recipe_python ../../aurora2/s5/local/make_replica.py --train-noise="$train_noise" --max-train="$max_train" \
    --max-test="$max_test" "../../../conf/experiments/$1.yaml" data/local/corpus
  cp "../../../conf/experiments/$1.yaml" data/local/corpus/SPEECHDATA/REPLICA.yaml
}

train_models() {
  local dir=$exp_root/word_$2
  train_words "$1" "$dir"
  # A replica's pauses are synthetic, so it has its own model of silence.
  if [ -f data/local/replica.yaml ]; then
    gmm-copy --binary=false "$dir/final.mdl" - |
      recipe_python ../../aurora2/s5/local/broaden_silence.py data/local/replica.yaml "$dir/final.occs" |
      gmm-copy - "$dir/broad.mdl"
    ln -sf broad.mdl "$dir/final.mdl"
  fi
}

# run_aurora2 <corpus-dir>
run_aurora2() {
  local multi=false
  need_programs sox
  if [[ $train == *multi* ]]; then multi=true; fi
  if at_stage 0; then
    recipe_python ../../aurora2/s5/local/prepare_data.py --byte-order="$byte_order" --multi=$multi -- "$1" data
    rm -f data/local/replica.yaml
    if [ -f "$1/SPEECHDATA/REPLICA.yaml" ]; then cp "$1/SPEECHDATA/REPLICA.yaml" data/local/replica.yaml; fi
    prepare_word_loop --num-nonsil-states 16 --num-sil-states 3
  fi
  table_opts=(--metric=accuracy) further_tables="set noise"
  if [ -n "$paper" ]; then run_paper; else run_stages; fi
}
