#!/usr/bin/env bash
# AN4 in eight noises, with monophones and triphones. The corpus and the noises are free and are downloaded.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=recipes/common/recipe.sh
. ../../common/recipe.sh

models="mono tri" train_noise='' rotate_noises=false max_train=0 max_test=0

usage() {
  cat <<USAGE
Usage: $0 [options]
  --models <names>        the models to decode with ($models)
  --rotate-noises <true|false>
                          give each test utterance one noise at each SNR, not all eight ($rotate_noises)
  --train-noise <dir>     recordings for the multi-condition and development sets (babble and coloured noise)
  --max-train <n>, --max-test <n>
                          use only so many recordings; 0 keeps all
USAGE
  shared_usage
}

train_models() {
  train_phones "$1" "$2" 400 3000
}

start_recipe "models train_noise rotate_noises max_train max_test" "$@"
if at_stage 0; then
  recipe_python local/prepare_data.py --train-noise="$train_noise" --rotate-noises="$rotate_noises" \
    --max-train="$max_train" --max-test="$max_test" data
  prepare_word_loop --num-nonsil-states 3 --num-sil-states 5
fi
run_stages
