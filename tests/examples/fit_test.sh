#!/usr/bin/env bash
# The fit with Ceres. $1 holds the programs.
set -euo pipefail
[[ -x $1/fit ]] || exit 77
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

expect 0 'b1 = 213\.809[34][0-9]* \+- 12\.3545' fit
check test -s out/fit.png
expect 0 'b2 = 0\.547237[0-9]* \+- 0\.104559' fit --set b1=300 --set b2=0.2 --no-plot
check last_row_has out/fit.csv '$1 == 10 && ($3 - 1 + exp(-5.4723749))^2 < 1e-12'
expect 2 'last of the data' fit --t-end 5
