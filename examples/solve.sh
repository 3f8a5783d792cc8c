#!/bin/sh
# Find x in the second-order cone with Mx + q in it too, and orthogonal to x. Needs curl and jq.
set -eu
url=${GSOCCP_URL:-http://127.0.0.1:8000}

# A matrix is a list of rows.
job=$(curl -sS --fail-with-body "$url/solve" -d '{
  "problem": {"F": {"matrix": [[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]], "offset": [-8, -11, -14.15625]}}
}') || { echo "$job" >&2; exit 1; }
field() { printf '%s' "$job" | jq -r "$1"; }

# With ?wait the answer comes as soon as the job ends, so the loop needs no sleep.
while [ "$(field .status)" = queued ] || [ "$(field .status)" = running ]; do
  job=$(curl -sS --fail-with-body "$url/jobs/$(field .id)?wait=30")
done

[ "$(field .result.outcome)" = solved ] || { field '.error.message // .result.message' >&2; exit 1; }
echo "x = $(field '.result.solutions[0].x | map(tostring) | join(" ")')"
