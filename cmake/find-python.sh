#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
# Prints the Python interpreter that imports GNU Radio, or fails.
set -f
prefix=$(gnuradio-config-info --prefix 2>/dev/null)
IFS=:
for folder in "${prefix:-/usr}/bin" $PATH /usr/bin; do
    if "$folder/python3" -c 'import gnuradio.gr' >/dev/null 2>&1; then
        echo "$folder/python3"
        exit 0
    fi
done
exit 1
