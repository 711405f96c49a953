#!/usr/bin/env bash
# The rod and pendulum examples, against independently computed values. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

# misses NAME TIME DISTANCE TOLERANCE COLUMN=VALUE...: that row of out/NAME.csv lies so far from the values.
misses() {
  awk -F, -v time="$2" -v distance="$3" -v tolerance="$4" -v given="${*:5}" '
    NR == 1 { for (i = 1; i <= NF; ++i) column[$i] = i }
    NR > 1 && ($1 - time)^2 < 1e-24 {
      for (i = split(given, words, /[ =]/); i > 0; i -= 2) sum += ($column[words[i - 1]] - words[i])^2
      found = 1
    }
    END { print sqrt(sum); exit !(found && (sqrt(sum) - distance)^2 <= tolerance^2) }' \
    "out/$1.csv" >>printed || fail "$*"
}
meets() { misses "$1" "$2" 0 "${@:3}"; }

# drifts WHAT LEAST MOST: a figure of the last run.
drifts() {
  awk -F': ' -v what="$1" -v least="$2" -v most="$3" '$1 ~ what { good = $2 + 0 >= least && $2 + 0 <= most }
    END { exit !good }' printed || fail "drift of $*"
}

# keeps_laws NAME METHOD LEAST MOST: a whole run, with the bounds of its drift in energy.
keeps_laws() {
  expect 0 'fall of the entropy: 0$' "$1" --method "$2" --no-plot
  drifts 'angular momentum' 0 1e-12
  drifts 'of the energy' "$3" "$4"
}

expect 0 'Static deflection: 0.290697 \(continuum 0.290611\)' cantilever --t-end 0.3
meets cantilever 0.3 1e-6 tip_x=0.403793 tip_y=0 tip_z=-0.271777
meets cantilever 0.3 1e-13 energy=0
grep -qa PNG out/cantilever.png || fail "no picture"
[[ $(grep -c '<DataSet' out/cantilever.pvd) == 31 && -s out/cantilever_0030.vtu ]] || fail "no series"

expect 0 'Wrote' cantilever --method theta --set beta=1 --step 0.005 --t-end 0.3 --no-plot
meets cantilever 0.3 1e-6 tip_x=0.411991 tip_z=-0.261949
expect 0 'continuum 0.0749974' helix --method newmark --step 0.005 --t-end 0.3 --no-plot
meets helix 0.3 1e-6 tip_x=0.005673 tip_y=-0.009445 tip_z=-0.208475

expect 1 'Theta failed at t = .* h = ' cantilever --method theta --step 0.05 --t-end 60 --set edges=20 --no-plot
expect 2 'young must be positive' cantilever --set young=-1
expect 2 'shear must be positive' cantilever --set shear=0
expect 2 'theta is 2' cantilever --method theta --set beta=2
expect 2 'beta belongs to' cantilever --set beta=1
expect 2 'more than two for each turn' helix --set edges=3

keeps_laws pendulum variational 2.6e-4 2.8e-4
meets pendulum 2 2e-8 x=1.57611137 y=1.72154289
meets pendulum 2 1e-6 temperature=344.546204
keeps_laws pendulum eem-entropy 0 1e-12
meets pendulum 2 2e-8 x=1.58324265 y=1.72475481
meets pendulum 2 1e-6 temperature=344.485205
keeps_laws pendulum eem-temperature 0 1e-12
meets pendulum 2 2e-8 x=1.57548014 y=1.72658067
meets pendulum 2 1e-6 temperature=342.430002 energy=1704.623703 angular_momentum=3

keeps_laws double-pendulum variational 1.1e-4 1.3e-4
meets double-pendulum 1 2e-8 x=4.85050707 y=0.96623080 z=0.33275888
meets double-pendulum 1 1e-6 temperature=373.912182 temperature2=309.586020
keeps_laws double-pendulum eem-entropy 0 1e-12
keeps_laws double-pendulum eem-temperature 0 1e-12
meets double-pendulum 1 2e-8 x=4.76612390 y=1.00106611 z=0.33991371
meets double-pendulum 1 1e-6 temperature=373.976558 temperature2=309.494957

# Order 2: the distance from the continuous motion.
while read -r method step error; do
  expect 0 Wrote pendulum --method "$method" --step "$step" --t-end 2 --no-plot
  misses pendulum 2 "$error" "$(awk "BEGIN { print $error / 50 }")" x=1.612681213 y=1.748990202
done <<<$'variational 0.01 3.0e-5\nvariational 0.005 7.6e-6\neem-entropy 0.01 3.0e-5\neem-entropy 0.005 7.2e-6'
while read -r method step error; do
  expect 0 Wrote double-pendulum --method "$method" --step "$step" --t-end 1 --no-plot
  misses double-pendulum 1 "$error" "$(awk "BEGIN { print $error / 50 }")" x=4.693639585 y=0.9161119429 \
    z=0.2766704072 x2=5.693570925 y2=1.298478615 z2=0.7220689921
done <<<$'variational 0.004 3.2e-3\nvariational 0.002 8.4e-4\neem-temperature 0.004 3.1e-3\neem-temperature 0.002 8.1e-4'

# Order 4: at half the step, the distance is less than a tenth.
for case in '0.02 8e-7 2e-7' '0.01 5e-8 2e-8'; do
  read -r step distance tolerance <<<"$case"
  expect 0 Wrote pendulum --method variational-simpson --step "$step" --t-end 2 --no-plot
  misses pendulum 2 "$distance" "$tolerance" x=1.612681213 y=1.748990202
done

expect 0 'fine run .* entropy 5\.6680488[78]' pendulum --study
for row in 'variational  *3.0e-03' 'eem-entropy  *3.1e-03' 'eem-temperature  *3.0e-03'; do
  check grep -q "^  $row" printed
done
expect 0 'fine run .* entropy 1196\.9780[78]' double-pendulum --study --t-end 1

# At rest, and just beside it.
for method in eem-entropy eem-temperature variational; do
  for x in 1 1.000000000001; do
    expect 0 Wrote pendulum --method $method --t-end 4 --set x=$x --set py=0 --set temperature=300 --no-plot
    meets pendulum 4 1e-10 x=1 y=0 temperature=300
  done
done

expect 0 'continuous motion 5.66805' pendulum
grep -qa PNG out/pendulum.png || fail "no picture"
expect 2 'needs a fixed_step' pendulum --method variational --rtol 1e-6
expect 2 'mass must be positive' pendulum --set mass=0
