#!/usr/bin/env bash
# Writes a new Kaldi data directory of enhanced audio, for recognisers that compute their own features.
set -euo pipefail
# shellcheck source=recipes/steps/maskrecon_data.sh
. "$(dirname "$(readlink -f "$0")")/maskrecon_data.sh"

usage() {
  cat <<USAGE
Usage: $0 [options] <src-data-dir> <dest-data-dir> [<log-dir> [<wav-dir>]]
 e.g.: $0 data/test data/test_enhanced
Writes a WAV file for each recording, as long as the source's, so that segments still fit.
<log-dir> is <dest-data-dir>/log unless given, and <wav-dir> is <dest-data-dir>/data.
Options:
$(shared_usage enhance-wav)
USAGE
}

# list_files <folder> <scp>: a file in the folder for each key, whose special bytes are written as %XX.
list_files() {
  FOLDER=$1 perl -ne '($key) = split; ($file = $key) =~ s/[^\w.+\x80-\xff-]|^[.-]/sprintf "%%%02X", ord $&/ge;
    print "$key $ENV{FOLDER}/$file.wav\n"' "$2"
}

read_command_line "" 2 4 "$@"
src=${arguments[0]} dest=${arguments[1]} in_place=false
log_dir=${arguments[2]:-$dest/log} out_dir=${arguments[3]:-$dest/data}
check_directories
[[ $out_path != *'|'* ]] || die "Kaldi reads no file whose path holds a |, as $out_path does; name another <wav-dir>"

start_work "maskrecon_wav_$name" "make_wav_maskrecon_$name"
split_jobs wav.scp
mkdir "$outputs/$stem"
for job in $(seq "$nj"); do list_files "$outputs/$stem" "$work/part.$job" >"$work/files.$job"; done
pipeline=(maskrecon enhance-wav)
add_method_options
pipeline+=("scp,p:$work/part.JOB" "scp:$work/files.JOB")
run_jobs

list_files "$outputs/$stem" "$data/wav.scp" | while read -r key file; do
  if [ -f "$file" ]; then printf '%s\n' "$key"; fi
done >"$work/written"
count_skipped "$work/written" audio recordings
[ -z "$too_many" ] || die "$too_many"

former=''
if [ -f "$dest/wav.scp" ]; then former=$(head -n 1 <"$dest/wav.scp"); fi
former=${former#* }
reuse_if_same "${former%/*}" ""
list_files "$final" "$work/written" >"$data/wav.scp"
if [ -f "$src/utt2dur" ]; then as_unix_text <"$src/utt2dur" >"$data/utt2dur"; fi
if ((skipped > 0)); then
  if [ -f "$data/segments" ]; then
    lines_with "$data/wav.scp" "$data/segments" 2 >"$work/written"
  fi
  keep_utterances "$work/written"
fi
publish "${derived[@]}" "${described[@]}"
remove_splits
echo "$0: succeeded in creating enhanced audio for $dest"
