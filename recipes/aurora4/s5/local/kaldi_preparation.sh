#!/usr/bin/env bash
# Runs the preparation of Kaldi's egs/aurora4/s5 in <work-dir>, so that nothing is written in the Kaldi tree.
# It needs sox, IRSTLM and sph2pipe, and downloads CMUdict with svn and a speaker list with wget.
set -euo pipefail

if (($# != 3)); then
  echo "Usage: $0 <aurora4-dir> <wsj0-dir> <work-dir>" >&2
  exit 1
fi
recipe=$PWD aurora4=$(cd "$1" && pwd) wsj0=$(cd "$2" && pwd) work=$3
kaldi=$(cd "$KALDI_ROOT" && pwd)

mkdir -p "$work"
cd "$work"
for name in local steps utils; do ln -sfn "$kaldi/egs/aurora4/s5/$name" $name; done
# Those scripts cannot take spaces in the corpora's paths.
ln -sfn "$aurora4" aurora4
ln -sfn "$wsj0" wsj0
printf 'pushd %q >/dev/null && . ./path.sh && popd >/dev/null\n' "$recipe" >path.sh
rm -f data/local/dict/lexiconp.txt

local/aurora4_data_prep.sh "$PWD/aurora4" "$PWD/wsj0"
local/wsj_prepare_dict.sh
utils/prepare_lang.sh data/local/dict '<SPOKEN_NOISE>' data/local/lang_tmp data/lang
local/aurora4_format_data.sh
