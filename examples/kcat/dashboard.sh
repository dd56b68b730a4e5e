#!/bin/sh
# Prints every score record from the start, and then each new one: its key, a tab and its value.
# Give target-score-updated as the argument for targets and roll-ups.
exec kcat -C -b "${SCORESTREAM_BROKERS:-127.0.0.1:9092}" \
  -t "${SCORESTREAM_NAMESPACE:+$SCORESTREAM_NAMESPACE.}${1:-score-updated}" \
  -o beginning -q -u -f '%k\t%s\n'
