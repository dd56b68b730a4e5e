package main

import "slices"

const (
	ours           = "scorestream"
	release        = "release"
	streamsMemory  = "streams-memory"
	streamsRocksDB = "streams-rocksdb"
	flink          = "flink"
)

var (
	peers         = []string{streamsMemory, streamsRocksDB, flink}
	allContenders = slices.Concat([]string{ours, release}, peers)
)

// isPeer tells the JVM programs from the builds of scorestream.
func isPeer(contender string) bool { return slices.Contains(peers, contender) }

// entrants returns who runs a measurement. The peers do only the compliance job, on one instance and with all state
// in memory. Where they run they are the yardstick, and elsewhere the release is.
func (o *options) entrants(forPeers bool) []string {
	withPeers := forPeers && slices.ContainsFunc(o.Contenders, isPeer)
	return slices.DeleteFunc(slices.Clone(o.Contenders), func(contender string) bool {
		return isPeer(contender) && !withPeers || contender == release && withPeers
	})
}

// inTurn reverses the order in every other round, so that nobody always runs first.
func inTurn[T any](round int, entrants []T) []T {
	order := slices.Clone(entrants)
	if round%2 == 0 {
		slices.Reverse(order)
	}
	return order
}

// outclassed reports a contender that is not worth more runs. That is a store of Kafka Streams that another peer beats
// by half, since no target is judged against it, or the release where it is twice as far behind as its target asks.
func (r *results) outclassed(workload, contender string) bool {
	if contender == release {
		return r.ratio(workload, rate, release) > 2*leadOverRelease(workload)
	}
	of := func(peer string) float64 { return r.median(key{workload, peer, rate}) }
	return isPeer(contender) && contender != flink &&
		slices.ContainsFunc(peers, func(other string) bool { return of(other) > 1.5*of(contender) })
}
