# shellcheck shell=bash
# How jobs run: run.pl on this machine, slurm.pl or queue.pl on a cluster.
export train_cmd=run.pl
export decode_cmd=run.pl
