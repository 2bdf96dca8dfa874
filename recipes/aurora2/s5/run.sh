#!/usr/bin/env bash
# Aurora-2: whole-word models, sets A, B and C. The corpus is licensed; give your copy with --corpus.
# Without one, --replica true runs a free stand-in.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=recipes/aurora2/s5/local/task.sh
. local/task.sh

corpus='' replica=false

usage() {
  cat <<USAGE
Usage: $0 --corpus <dir> [options]
  --corpus <dir>          the folder that holds SPEECHDATA
  --byte-order <auto|big|little>
                          of the .08 files ($byte_order)
  --replica <true|false>  in place of --corpus, the free replica of conf/experiments/aurora2-replica.yaml
USAGE
  replica_usage
  paper_usage
  shared_usage
}

start_recipe "corpus byte_order replica train_noise max_train max_test paper systems" "$@"
start_paper "$@"
if $replica; then
  [ -z "$corpus" ] || die "--replica and --corpus both name the speech; keep one"
  corpus=data/local/corpus
  if at_stage 0; then make_replica aurora2-replica; fi
elif [ "$train_noise $max_train $max_test" != " 0 0" ]; then
  die "--train-noise, --max-train and --max-test are for --replica true"
elif at_stage 0 && [ ! -d "$corpus" ]; then
  die "give --corpus, the folder that holds SPEECHDATA, or --replica true"
fi
run_aurora2 "$corpus"
