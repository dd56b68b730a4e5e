// Package faults runs processes of the binary against Apache Kafka and redis-server, breaks one
// or the other, and has one checker compare the outcome with an independent recount.
//
// The short pass is go test -tags real ./test/faults, and the long one is the script test/faults/long.
package faults
