#!/usr/bin/env bash
# Aurora-4: Kaldi's own preparation, triphones and the 5k bigram, T-01 to T-14. The corpus and WSJ0 are
# licensed; give your copies with --corpus and --wsj0.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=recipes/common/recipe.sh
. ../../common/recipe.sh

corpus='' wsj0='' models=tri table_opts=(--metric=accuracy)

usage() {
  cat <<USAGE
Usage: $0 --corpus <dir> --wsj0 <dir> [options]
  --corpus <dir>          Aurora-4: the folder that holds lists/
  --wsj0 <dir>            WSJ0: the folder that holds 11-13.1/
USAGE
  shared_usage
}

train_models() {
  train_phones "$1" "$2" 2500 15000
}

start_recipe "corpus wsj0" "$@"
if at_stage 0; then
  [ -d "$corpus/lists" ] || die "give --corpus, the Aurora-4 folder that holds lists/"
  [ -d "$wsj0/11-13.1" ] || die "give --wsj0, the WSJ0 folder that holds 11-13.1/"
  local/kaldi_preparation.sh "$corpus" "$wsj0" data/local/kaldi
  local/label_conditions.sh data/local/kaldi/data data
fi
run_stages
