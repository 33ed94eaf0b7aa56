#!/bin/sh
# A user's program. The store beside this file holds its hash: never change it.
size=$(sed -n 's/^DIMENSION *: *//p' "$1")
for stop in $(seq $((size - 1))); do echo "Route #$stop: $stop"; done | tee "$2"
