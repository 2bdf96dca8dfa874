# shellcheck shell=bash disable=SC2034,SC2154
# --paper: the experiment of conf/papers/$task/$paper.yaml, in data/$paper and exp/$paper. Source recipe.sh first.

paper='' systems=''
declare -A model_of

paper_usage() {
  local names=("../../../conf/papers/$task"/*.yaml)
  names=("${names[@]##*/}")
  cat <<USAGE
  --paper <name>          run a paper's systems with its settings, and print its tables; one of
                          ${names[*]%.yaml}
  --systems <names>       only these of the paper's systems, and its baseline
USAGE
}

paper_python() {
  recipe_python ../../common/paper.py --task="$task" --paper="$paper" --systems="$systems" "$@"
}

# start_paper <word>...: reads the paper's plan, so that a mistake shows before any work is done.
start_paper() {
  local word plan system model published
  if [ -z "$paper" ]; then
    [ -z "$systems" ] || die "--systems picks among the systems of a --paper; otherwise use --presets"
    return
  fi
  for word; do
    if [[ ${word//_/-} =~ ^--(presets|train|train-preset|mfcc-config|subtract-mean)(=|$) ]]; then
      die "--paper decides ${word%%=*}; leave it out, or choose among the paper's systems with --systems"
    fi
  done
  data_root=data/$paper exp_root=exp/$paper
  plan=$(paper_python plan "$exp_root/conf")
  system_list=() preset_list=() model_list=()
  {
    read -r subtract_mean published
    while read -r system model; do
      model_of[$system]=$model system_list+=("$system") preset_list+=("$exp_root/conf/$system.yaml")
      if [ "$system" = "$model" ]; then model_list+=("$model"); fi
    done
  } <<<"$plan"
  prior_opts="$published $prior_opts"
  describe_presets "${preset_list[@]}"
}

# Copies the training set, and those conditions of the others that the paper's tables need.
select_data() {
  local set file dest
  mkdir -p "$data_root"
  rm -rf "$data_root/train_clean"
  cp -r data/train_clean "$data_root"
  awk '{print $1, $1}' data/train_clean/utt2spk >"$data_root/train_clean/utt2clean"
  for set in $(evaluation_sets); do
    dest=$data_root/$set
    paper_python select "data/$set" >"$dest.list"
    rm -rf "$dest"
    utils/subset_data_dir.sh --utt-list "$dest.list" "data/$set" "$dest"
    for file in utt2cond utt2uniq utt2clean; do utils/filter_scp.pl "$dest.list" "data/$set/$file" >"$dest/$file"; done
  done
}

# Sets "preset" and "mfcc_config" to those of a system.
use_system() {
  preset=$exp_root/conf/$1.yaml mfcc_config=$exp_root/conf/${model_of[$1]}.conf
}

run_paper() {
  local preset system set decodes=() status=0
  ((stop_stage > 0)) || return 0
  [ -d data/test ] || die "there is no data/test; run stage 0 first"
  select_data
  if at_stage 1; then
    for system in "${model_list[@]}"; do
      use_system "$system"
      train_priors "$preset"
      train_on "$preset" train_clean "$system"
    done
  fi
  if at_stage 2; then
    use_system baseline
    train_priors "${preset_list[@]}"
  fi
  if at_stage 3; then
    for system in "${system_list[@]}"; do
      use_system "$system"
      for set in $(evaluation_sets); do make_features "$preset" "$set"; done
    done
  fi
  if at_stage 4; then
    for system in "${model_list[@]}"; do
      utils/mkgraph.sh data/lang_test "$exp_root/${models}_$system" "$exp_root/${models}_$system/graph"
    done
    for system in "${system_list[@]}"; do
      for set in $(evaluation_sets); do decode "$exp_root/${models}_${model_of[$system]}" "$system" "$set"; done
    done
  fi
  if at_stage 5; then
    for system in "${system_list[@]}"; do decodes+=("$system=$exp_root/${models}_${model_of[$system]}"); done
    further_tables=''
    rm -f "$exp_root"/paper.{txt,md,tex}
    compare "$exp_root" "${decodes[@]}" || status=1
    rm -rf "$exp_root/distances"
    $decode_cmd "JOB=1:$nj" "$exp_root/distances/JOB.log" "$(recipe_interpreter)" ../../common/paper.py \
      --task="$task" --paper="$paper" --systems="${systems// /,}" measure "$exp_root" "$data_root/test" JOB "$nj" ||
      status=1
    echo
    paper_python tables "$exp_root" "$data_root/test"
  fi
  return $status
}
