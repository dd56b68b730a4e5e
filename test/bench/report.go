package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

func (b *bench) report(out io.Writer) {
	fmt.Fprint(out, "## Setting\n\n")
	for _, line := range b.setting {
		fmt.Fprintln(out, "-", line)
	}
	b.reportWorkloads(out)
	b.reportThroughput(out)
	b.reportCost(out)
	b.reportSnapshots(out)
	b.reportLatency(out)
	b.reportCold(out)
	b.reportRollup(out)

	var rows [][]string
	for _, t := range b.targets() {
		rows = append(rows, []string{t.figure, t.goal, t.measured, t.verdict()})
	}
	table(out, "Targets", rows, "Figure", "Target", "Measured", "Verdict")
	if caches := b.timesTheCache(); !math.IsNaN(caches) {
		fmt.Fprintf(out, "\nIn Redis, the scan of workload oversize takes %.1f times the cache of %d MB.\n", caches, b.SmallCache)
	}
	if cold := b.coldPeers(); len(cold) > 0 {
		fmt.Fprintf(out, "\nThe JVM was still compiling, for over a tenth of the CPU time, in: %s. "+
			"Ratios to these flatter scorestream. Raise --warm-up or --events.\n", strings.Join(cold, ", "))
	}
	if len(b.failures) > 0 {
		fmt.Fprint(out, "\n## Failed runs\n\nThese are in no figure.\n\n- ", strings.Join(b.failures, "\n- "), "\n")
	}
}

func (r *results) coldPeers() (cold []string) {
	for _, w := range r.measured {
		for _, peer := range peers {
			if r.median(key{w.name, peer, jitCPU}) > r.median(key{w.name, peer, cpu})/10 {
				cold = append(cold, fmt.Sprintf("%s on (%s)", peer, w.name))
			}
		}
	}
	return cold
}

func (r *results) reportWorkloads(out io.Writer) {
	var rows [][]string
	for _, w := range r.measured {
		rows = append(rows, []string{
			w.name, whole(float64(w.events)), whole(float64(w.keys)), whole(float64(w.violations)),
			whole(r.median(key{w.name, ours, perViolation})),
		})
	}
	table(out, "Workloads", rows, "Workload", "Events", "Scores", "Violations", "Redis bytes per violation")
}

func (r *results) reportThroughput(out io.Writer) {
	var rows [][]string
	spread := func(k key) []string {
		runs := r.values[k]
		return []string{whole(r.median(k)), whole(slices.Min(runs)) + " to " + whole(slices.Max(runs)), strconv.Itoa(len(runs))}
	}
	for _, w := range r.measured {
		for _, who := range slices.Concat(allContenders, []string{replayed, rebuilt, restored, fetchOnly}) {
			if k := (key{w.name, who, rate}); len(r.values[k]) > 0 {
				lead := times(r.ratio(w.name, rate, who))
				rows = append(rows, slices.Concat([]string{w.name, who}, spread(k), []string{lead}))
			}
		}
	}
	table(out, "Throughput", rows, "Workload", "Run", "Events/s", "Range", "Runs", "scorestream ÷ this")
}

func (r *results) reportCost(out io.Writer) {
	var rows [][]string
	for _, w := range r.measured {
		for _, who := range allContenders {
			of := func(f figure) float64 { return r.median(key{w.name, who, f}) }
			if !math.IsNaN(of(cpu)) {
				rows = append(rows, []string{
					w.name, who, seconds(of(cpu)), seconds(of(redisCPU)), seconds(of(jitCPU)),
					seconds(of(snapshotCPU)), seconds(of(totalCPU)), seconds(of(brokerCPU)),
					megabytes(of(memory)), megabytes(of(redisPeak)), megabytes(of(liveHeap)), whole(of(published)),
				})
			}
		}
	}
	table(out, "Cost", rows, "Workload", "Contender", "CPU per million events", "of it Redis", "of it JIT",
		"Snapshot afterwards", "CPU in all", "Broker's CPU besides", "Peak memory", "of it Redis", "Live JVM heap", "Scores published")
}

func (r *results) reportSnapshots(out io.Writer) {
	var rows [][]string
	for _, w := range r.measured {
		if saved, state := r.median(key{w.name, ours, snapshotBytes}), r.median(key{w.name, ours, stored}); !math.IsNaN(saved) {
			rows = append(rows, []string{w.name, megabytes(saved), megabytes(state), times(saved / state)})
		}
	}
	table(out, "Snapshots", rows, "Workload", "Snapshot, uncompressed", "State in Redis", "Snapshot ÷ state")
}

func (b *bench) reportRollup(out io.Writer) {
	k := key{rollup, ours, delay}
	if delays := b.values[k]; len(delays) > 0 {
		row := []string{whole(float64(b.rollupMembers())), strconv.Itoa(len(delays)), milliseconds(b.median(k)), milliseconds(slices.Max(delays))}
		table(out, "From a lone event to the score of roll-up /", [][]string{row}, "Targets", "Events", "Median delay", "Longest")
	}
}

func (b *bench) reportLatency(out io.Writer) {
	var rows [][]string
	for _, who := range slices.Concat(b.Contenders, []string{brokerOnly}) {
		of := func(load string, f figure) string { return milliseconds(b.median(key{load, who, f})) }
		if len(b.values[key{lone, who, p99}]) > 0 {
			rows = append(rows, []string{who, of(loaded, p50), of(loaded, p99), of(lone, p50), of(lone, p99)})
		}
	}
	at := " at " + whole(float64(b.Rate)) + " events/s"
	table(out, "Latency", rows, "Contender", "p50"+at, "p99"+at, "p50, lone event", "p99, lone event")
}

func (b *bench) reportCold(out io.Writer) {
	var rows [][]string
	for _, size := range []string{coldSmall, coldLarge} {
		for _, who := range b.Contenders {
			delays, read := b.values[key{size, who, delay}], key{size, who, bytesRead}
			if len(delays) > 0 {
				rows = append(rows, []string{
					whole(float64(b.coldViolations(size))), who, strconv.Itoa(len(delays)),
					milliseconds(b.median(key{size, who, delay})), milliseconds(slices.Max(delays)),
					whole(b.median(read)), whole(slices.Max(b.values[read])),
				})
			}
		}
	}
	table(out, "Lone reviews of cold scans", rows,
		"Violations in the scan", "Contender", "Reviews", "Median delay", "Longest", "Median bytes read from Redis", "Most")
}

func table(out io.Writer, title string, rows [][]string, header ...string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(out, "\n## %s\n\n", title)
	for _, row := range append([][]string{header, slices.Repeat([]string{"---"}, len(header))}, rows...) {
		fmt.Fprintln(out, "|", strings.Join(row, " | "), "|")
	}
}

func number(format string, value float64) string {
	if math.IsNaN(value) {
		return "-"
	}
	return fmt.Sprintf(format, value)
}

func times(ratio float64) string     { return number("%.2f×", ratio) }
func tenths(value float64) string    { return number("%.1f", value) }
func seconds(s float64) string       { return number("%.2f s", s) }
func milliseconds(ms float64) string { return number("%.1f ms", ms) }
func megabytes(bytes float64) string { return number("%.0f MB", bytes/1e6) }

func whole(value float64) string {
	digits := number("%.0f", value)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
