package main

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The workloads of targets that are scanned every night. All have about as many events.
const (
	nightly      = "nightly"
	noTargets    = "nightly-no-targets"
	moreFindings = "nightly-more-findings"
	moreScans    = "nightly-more-scans"
)

const (
	teams = 20
	// fixPercent of a target's findings are fixed each night, and as many are new.
	fixPercent = 10
)

// estate is the size of a nightly workload. Each of a target's scans has the same number of findings.
type estate struct{ targets, scans, findings int }

func (o *options) estate(name string) estate {
	e := estate{targets: o.Events / 1000, scans: 10, findings: 20}
	switch name {
	case moreFindings:
		e.targets, e.findings = e.targets/10, e.findings*10
	case moreScans:
		e.targets, e.scans = e.targets/10, e.scans*10
	}
	return e
}

// targetEvent is an event of a target's scan. A violation has the same number in all of them.
type targetEvent struct {
	scanEvent
	target int32
	// total is above 0 in a completion, and counts the scan's violations.
	total int32
}

func targetID(target int32) string {
	return fmt.Sprintf("prod/team-%d/service-%d", target%teams, target)
}

// nightlyEvents scans one target after another, night after night.
func nightlyEvents(size estate, seed uint64) (events []targetEvent) {
	random := rand.New(rand.NewPCG(seed, 0))
	add := func(e targetEvent) {
		e.sequence = int32(len(events))
		if events = append(events, e); random.IntN(100) < duplicatePercent {
			events = append(events, events[len(events)-1-random.IntN(min(len(events), duplicateReach))])
		}
	}
	open := make([]int32, size.targets*size.findings)
	for scan := range size.scans * size.targets {
		night, target := scan/size.targets, scan%size.targets
		e := targetEvent{target: int32(target)}
		e.scan, e.rows = int32(scan), int32(size.findings+random.IntN(10*size.findings))
		findings := open[target*size.findings:][:size.findings]
		for i := range findings {
			if night == 0 || random.IntN(100) < fixPercent {
				findings[i] = int32(night*size.findings + i)
			}
			e.violation, e.rule = findings[i], uint8(findings[i]%scanRules)
			add(e)
		}
		completion := e
		completion.total = int32(size.findings)
		add(completion)
		for _, violation := range findings {
			if random.IntN(100) < reviewPercent {
				e.review, e.violation, e.status = true, violation, uint8(random.IntN(len(reviewStatuses)))
				add(e)
			}
		}
	}
	return events
}

// record keys the event by its target, also where the event does not name it.
func (e targetEvent) record(named bool) *kgo.Record {
	topic := e.topic()
	if e.total > 0 {
		topic = scanTopic
	}
	r := envelope(topic, e.sequence, []byte(targetID(e.target)))
	if named {
		r.Value = fmt.Appendf(r.Value, `"target_id":"%s",`, r.Key)
	}
	r.Value = appendID(append(r.Value, `"scan_id":"`...), scanID, uint64(e.scan))
	if e.total > 0 {
		r.Value = fmt.Appendf(r.Value, `","status":"completed","total_rows_scanned":%d,"total_violations":%d}}`, e.rows, e.total)
	} else {
		r.Value = e.appendViolation(r.Value, e.target)
	}
	return r
}

func targetWorkload(name string, events []targetEvent, named bool) *workload {
	// A completion repeats the rows of its scan's detections, so the scan's own recount can do without it.
	var ofScans []scanEvent
	for _, e := range events {
		if e.total == 0 {
			ofScans = append(ofScans, e.scanEvent)
		}
	}
	w := scanWorkload(ofScans)
	w.name, w.family, w.events, w.hasTargets = name, nightly, len(events), named
	w.record = func(i int) *kgo.Record { return events[i].record(named) }
	if named {
		maps.Copy(w.want, recountTargets(events))
	}
	return w
}

// measureTargets lets the nightly workloads take turns, since they are judged against each other.
func (b *bench) measureTargets(ctx context.Context) error {
	var inputs []*input
	for _, name := range []string{nightly, noTargets, moreFindings, moreScans} {
		w := targetWorkload(name, nightlyEvents(b.estate(name), b.Seed), name != noTargets)
		in, err := b.fill(ctx, w)
		if err != nil {
			return err
		}
		inputs, b.measured = append(inputs, in), append(b.measured, w.extent())
	}
	for round := 1; round <= b.Runs; round++ {
		for _, in := range inTurn(round, inputs) {
			b.attempt(ctx, fmt.Sprintf("%s, %s, run %d", in.name, ours, round), func(ctx context.Context) (string, error) {
				return b.throughput(ctx, ours, in, false)
			})
		}
	}
	for _, in := range inputs {
		b.deleteTopics(ctx, in.prefix)
		if err := b.mergeProfiles(in.name); err != nil {
			return err
		}
	}
	b.attempt(ctx, "roll-up", b.rollupDelays)
	return ctx.Err()
}
