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

// targets judges the medians. The latency under load has a target only at one offered rate.
func (r *results) targets(offered int) []target {
	var targets []target
	add := func(figure, goal string, value float64, format func(float64) string, met bool) {
		targets = append(targets, target{figure, goal, format(value), value, met})
	}
	our := func(workload string, f figure) float64 { return r.median(key{workload, ours, f}) }

	for _, w := range []string{"a", "b"} {
		v := our(w, rate) / r.fasterPeer(w)
		add(fmt.Sprintf("Throughput on (%s), to the faster peer", w), "2× or more", v, times, v >= 2)
		v = our(w, rate) / r.median(key{who: scriptCalls, figure: rate})
		add(fmt.Sprintf("Throughput on (%s), to %s", w, scriptCalls), "4× or more", v, times, v >= 4)
	}
	v := our("c", rate) / r.fasterPeer("c")
	add("Throughput on (c), to the faster peer", "over 1×", v, times, v > 1)
	v = our("d", rate)
	add("Change events per second on (d)", "20,000 or more", v, whole, v >= 20_000)

	if v = our(loaded, p99); offered != 20_000 {
		v = math.NaN()
	}
	add("p99 at 20,000 events/s", "25 ms or less", v, milliseconds, v <= 25)
	v = our(lone, p99)
	add("p99 for a lone event", "10 ms or less", v, milliseconds, v <= 10)

	for _, w := range []string{"a", "b", "c"} {
		v = our(w, perViolation)
		add(fmt.Sprintf("Redis bytes per violation on (%s)", w), "160 or less", v, whole, v <= 160)
	}
	v = percentile(r.values[key{figure: servicePeak}], 100)
	add("Service memory, highest of all runs", "under 200 MB", v, megabytes, v < 200e6)

	v = our("a", cpu) / our("a"+tenth, cpu)
	add("CPU per event with ten times the events (a)", "1.15× or less", v, times, v <= 1.15)
	v = our("b", cpu) / our("b"+tenth, cpu)
	add("CPU per event in a scan ten times larger (b)", "1.15× or less", v, times, v <= 1.15)

	for _, recovery := range []string{replayed, rebuilt} {
		v = r.median(key{"a", recovery, rate}) / our("a", rate)
		add(fmt.Sprintf("Rate of a %s, to the live rate (a)", recovery), "1× or more", v, times, v >= 1)
	}
	return targets
}
