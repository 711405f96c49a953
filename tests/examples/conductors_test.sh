#!/usr/bin/env bash
# The wire and tape examples. $1 holds the programs.
set -euo pipefail
programs=$(readlink -f "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# prints STATUS PATTERN PROGRAM [flags]
prints() {
  local status=0
  "$programs/$3" "${@:4}" >printed 2>&1 || status=$?
  ((status == $1)) && grep -Eq -e "$2" printed || { echo "failed: $*" && cat printed && exit 1; }
}
trap 'echo "failed at line $LINENO"' ERR

prints 0 'Norris.*ratio 1\.0[56]' tape
test "$(head -n 1 out/tape.csv)" = time,current,voltage,power,cycle_loss
tail -n 1 out/tape.csv | awk -F, '{ exit !($1 == 0.04 && $5 > 1.066e-4 && $5 < 1.086e-4) }'
grep -qa PNG out/tape.png
prints 0 'No cycle' tape --method radau --t-end 0.002 --set cells=20 --set field=0.01
prints 2 'too many' tape --set cells=1e9
prints 2 'current_ratio' tape --set current_ratio=-1

prints 0 'L2 error.* 0\.037' wire --set case=bessel --set rings=5 --method radau --no-plot
prints 0 'Multiplier: -5\.37[0-9]*e-06' wire --set case=copper --set rings=6 --no-plot
prints 0 'Norris.* 0\.000131966' wire --set rings=4 --set sectors=6 --rtol 1e-4
tail -n 1 out/wire.csv | awk -F, '{ exit !($1 == 0.04) }'
grep -q wire_0040.vtu out/wire.pvd
grep -q 'Name="J"' out/wire_0040.vtu
grep -qa PNG out/wire.png
prints 2 "not 'gold'" wire --set case=gold
prints 2 'index must be 0 or 2' wire --set index=1
