#!/bin/sh
# Runs the example in every language against the service at GSOCCP_URL, and checks that each prints x = (5, 3, 4).
# A language that is missing or wrong fails the run. docs/languages.md says how to install them.
cd "$(dirname "$0")" || exit 1
status=0

try() {
  version=$($1 --version 2>/dev/null | head -n 1 | cut -c 1-40)
  answer=$("$@" | tail -n 1)
  if echo "$answer" | awk '{ exit !(NF == 5 && ($3 - 5)^2 + ($4 - 3)^2 + ($5 - 4)^2 < 1e-14) }'
  then verdict=ok
  else verdict=FAILED status=1
  fi
  printf '%-7s %-42s %s\n' "$verdict" "${version:-$1}" "$answer"
}

try bash solve.sh
try "${PYTHON:-../.venv/bin/python}" solve.py
try node solve.mjs
try java Solve.java
try julia solve.jl
try Rscript solve.R
try octave-cli solve.m
exit $status
