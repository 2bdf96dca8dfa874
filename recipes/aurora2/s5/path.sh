# shellcheck shell=bash source=recipes/common/path.sh
. ../../common/path.sh
