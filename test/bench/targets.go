package main

import (
	"fmt"
	"math"
)

type target struct {
	figure, goal, measured string
	value                  float64
	met                    bool
}

func (t target) verdict() string {
	switch {
	case math.IsNaN(t.value):
		return "not measured"
	case t.met:
		return "met"
	}
	return "**missed**"
}

// targets judges the medians.
func (b *bench) targets() []target {
	var targets []target
	add := func(figure, goal string, value float64, format func(float64) string, met bool) {
		targets = append(targets, target{figure, goal, format(value), value, met})
	}
	atLeast := func(figure string, ratio, bound float64) {
		add(figure, fmt.Sprintf("%g× or more", bound), ratio, times, ratio >= bound)
	}
	atMost := func(figure string, ratio, bound float64) {
		add(figure, fmt.Sprintf("%g× or less", bound), ratio, times, ratio <= bound)
	}
	our := func(workload string, f figure) float64 { return b.median(key{workload, ours, f}) }

	for _, w := range []string{"a", "b"} {
		atLeast(fmt.Sprintf("Throughput on (%s), to Flink", w), b.ratio(w, rate, flink), 1.5)
		atMost(fmt.Sprintf("CPU on (%s) with Redis and the snapshot, to Flink", w), b.ratio(w, totalCPU, flink), 0.5)
	}
	atLeast("Throughput on (c), to Flink", b.ratio("c", rate, flink), 1)
	atLeast("Throughput on (d), to the release", b.ratio("d", rate, release), leadOverRelease("d"))

	v := our(loaded, p99)
	if b.Rate != 20_000 {
		v = math.NaN()
	}
	add("p99 at 20,000 events/s", "25 ms or less", v, milliseconds, v <= 25)
	for _, w := range []string{"a", "b"} {
		v = our(w, perViolation)
		add(fmt.Sprintf("Redis bytes per violation on (%s)", w), "64 or less", v, tenths, v <= 64)
	}
	v = percentile(b.values[key{who: ours, figure: servicePeak}], 100)
	add("Service memory, highest of all runs", "under 300 MB", v, megabytes, v < 300e6)

	atLeast("Throughput on shuffled, to the release", b.ratio(shuffled, rate, release), leadOverRelease(shuffled))
	atLeast("Throughput of two instances with random keys, to the release", b.ratio(randomKeys, rate, release), leadOverRelease(randomKeys))
	if v = b.ratio(oversize, rate, release); b.timesTheCache() < 10 {
		v = math.NaN()
	}
	atLeast("Throughput on a scan ten times the cache or more, to the release", v, leadOverRelease(oversize))
	atMost("Median delay of a review of a small cold scan, to the release", b.ratio(coldSmall, delay, release), 1)
	atMost("Median delay of a review of a large cold scan, to the release", b.ratio(coldLarge, delay, release), 1)
	// Reading the scan would give 10. What is bounded still varies, with how full a page or a tail happens to be.
	atMost("Bytes read for a review of a cold scan ten times larger", our(coldLarge, bytesRead)/our(coldSmall, bytesRead), 2)

	atMost("CPU per event with ten times the events (a)", our("a", cpu)/our("a"+tenth, cpu), 1.15)
	atMost("CPU per event in a scan ten times larger (b)", our("b", cpu)/our("b"+tenth, cpu), 1.15)

	atLeast("Speed of a restore from the snapshot, to a rebuild from the input (a)",
		b.median(key{"a", restored, rate})/b.median(key{"a", rebuilt, rate}), 5)

	atMost("CPU per event with a target, to the same without", our(nightly, cpu)/our(noTargets, cpu), 2)
	atMost("CPU per event with ten times the findings in a target", our(moreFindings, cpu)/our(nightly, cpu), 1.15)
	atMost("CPU per event with ten times the scans of a target", our(moreScans, cpu)/our(nightly, cpu), 1.15)
	if v = percentile(b.values[key{rollup, ours, delay}], 100); b.rollupMembers() < 100_000 {
		v = math.NaN()
	}
	add("Longest delay of a roll-up over 100,000 targets or more", "1 s or less", v, milliseconds, v <= 1000)
	return targets
}

// leadOverRelease is how many times the release's throughput a workload is to reach.
func leadOverRelease(workload string) float64 {
	if workload == "d" {
		return 2
	}
	return 1
}

// timesTheCache is the size in Redis of workload oversize's scan, in caches.
func (b *bench) timesTheCache() float64 {
	return b.median(key{oversize, ours, stored}) / float64(b.SmallCache<<20)
}
