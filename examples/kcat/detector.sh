#!/bin/sh
# Publishes plain JSON to the topic of one event type. Each line of standard input is a key, a tab and the data.
exec kcat -P -b "${SCORESTREAM_BROKERS:-127.0.0.1:9092}" \
  -t "${SCORESTREAM_NAMESPACE:+$SCORESTREAM_NAMESPACE.}${1:?give the event type, such as violation-detected}" \
  -K '\t' -X partitioner=murmur2_random
