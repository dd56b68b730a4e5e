package main

import (
	"math"
	"slices"
)

// figure is one kind of number that a run yields.
type figure int

const (
	rate          figure = iota // events per second
	cpu                         // seconds per million events, with Redis on our side
	snapshotCPU                 // seconds per million events, with Redis, to save what a run has left unsaved
	totalCPU                    // cpu and snapshotCPU together
	snapshotBytes               // bytes that a restore loads
	redisCPU                    // the share of Redis in cpu
	jitCPU                      // the share of a JVM's compilers in cpu
	brokerCPU                   // seconds per million events
	memory                      // peak resident bytes, with Redis on our side
	redisPeak                   // the share of Redis in memory
	servicePeak                 // peak resident bytes of one scorestream process, over all that it did
	liveHeap                    // bytes that a peer holds after a full collection
	published                   // score records
	perViolation                // bytes of Redis
	stored                      // bytes of Redis
	bytesRead                   // bytes that Redis sent for one review
	p50                         // milliseconds
	delay                       // milliseconds for one lone event
	p99                         // milliseconds
)

// What is measured beside the contenders.
const (
	fetchOnly  = "fetching alone"
	brokerOnly = "the broker alone"
	replayed   = "replay"
	rebuilt    = "rebuild from the input"
	restored   = "restore from the snapshot"
)

// The latency runs' stand-ins for a workload.
const (
	loaded    = "loaded"
	lone      = "lone"
	coldSmall = "cold-small"
	coldLarge = "cold-large"
	rollup    = "rollup"
)

type key struct {
	workload, who string
	figure        figure
}

// extent is the size of a workload that was run.
type extent struct {
	name                     string
	events, keys, violations int
}

// results holds one value of each figure for each run that ended in the right scores.
// What was not measured is NaN, as is all that is computed from it.
type results struct {
	values   map[key][]float64
	measured []extent
	failures []string
}

func newResults() *results { return &results{values: map[key][]float64{}} }

func (r *results) add(k key, value float64) { r.values[k] = append(r.values[k], value) }

func (r *results) median(k key) float64 {
	sorted := slices.Sorted(slices.Values(r.values[k]))
	if len(sorted) == 0 {
		return math.NaN()
	}
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// ratio divides our median by another contender's.
func (r *results) ratio(workload string, f figure, other string) float64 {
	return r.median(key{workload, ours, f}) / r.median(key{workload, other, f})
}

// percentile returns the smallest value that at least that percentage of the values does not exceed.
func percentile(values []float64, percent int) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return sorted[max((len(sorted)*percent+99)/100-1, 0)]
}
