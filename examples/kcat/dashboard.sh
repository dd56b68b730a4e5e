#!/bin/sh
# Prints every score record from the start, and then each new one: its key, a tab and its value.
exec kcat -C -b "${SCORESTREAM_BROKERS:-127.0.0.1:9092}" \
  -t "${SCORESTREAM_NAMESPACE:+$SCORESTREAM_NAMESPACE.}score-updated" \
  -o beginning -q -u -f '%k\t%s\n'
