#!/usr/bin/env bash
# Gives the output of Kaldi's Aurora-4 preparation the names and the condition files that the recipes share.
# The last character of an utterance's id, 0 to 9 and a to d, is its condition, T-01 to T-14.
set -euo pipefail

if (($# != 2)); then
  echo "Usage: $0 <kaldi-data-dir> <data-dir>" >&2
  exit 1
fi
from=$1 to=$2

mkdir -p "$to"
for pair in train_si84_clean:train_clean train_si84_multi:train_multi dev_0330:dev test_eval92:test \
  lang:lang lang_test_bg_5k:lang_test; do
  rm -rf "${to:?}/${pair#*:}"
  cp -r "$from/${pair%:*}" "$to/${pair#*:}"
done

for set in dev test; do
  (cd "$to/$set" && awk -v set=$set '
    function fail(message) { print "label_conditions.sh: " set ": " message >"/dev/stderr"; failed = 1; exit 1 }
    {
      source = substr($1, 1, length($1) - 1)
      condition = index("0123456789abcd", substr($1, length($1)))
      if (!condition) fail($1 " does not end in 0-9 or a-d")
      count[condition]++
      printf "%s %sT-%02d\n", $1, set == "dev" ? "dev_" : "", condition >"utt2cond"
      print $1, source >"utt2uniq"
      # T-08 to T-14 come from the second microphone.
      print $1, source (condition <= 7 ? 0 : 7) >"utt2clean"
    }
    END {
      for (i = 1; i <= 14 && !failed; i++)
        if (!count[i] || count[i] != count[1])
          fail(sprintf("T-%02d has %d utterances and T-01 has %d; the corpus is incomplete", i, count[i], count[1]))
    }' utt2spk)
done
