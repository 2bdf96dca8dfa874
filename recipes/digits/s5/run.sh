#!/usr/bin/env bash
# The free replica of Aurora-2 with separate speakers, in Aurora-2's layout and through its recipe.
# The corpus and the noises are free and are downloaded.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=recipes/aurora2/s5/local/task.sh
. ../../aurora2/s5/local/task.sh

usage() {
  echo "Usage: $0 [options]"
  replica_usage
  paper_usage
  shared_usage
}

start_recipe "train_noise max_train max_test paper systems" "$@"
start_paper "$@"
if at_stage 0; then make_replica digits; fi
run_aurora2 data/local/corpus
