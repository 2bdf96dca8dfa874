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
}

train_models() {
  train_words "$1" "$exp_root/word_$2"
}

# run_aurora2 <corpus-dir>
run_aurora2() {
  local multi=false
  need_programs sox
  if [[ $train == *multi* ]]; then multi=true; fi
  if at_stage 0; then
    recipe_python ../../aurora2/s5/local/prepare_data.py --byte-order="$byte_order" --multi=$multi -- "$1" data
    prepare_word_loop --num-nonsil-states 16 --num-sil-states 3
  fi
  table_opts=(--metric=accuracy) further_tables="set noise"
  if [ -n "$paper" ]; then run_paper; else run_stages; fi
}
