package main

import (
	"math/rand/v2"
	"strconv"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	scanRules = 20
	// One review in this many comes before its violation.
	earlyReviews = 10
	// Reviews go back this many times as far as the scans in flight.
	reviewReach = 5
)

var (
	severities     = [...]string{"critical", "high", "medium"}
	reviewStatuses = [...]string{"false_positive", "false_positive", "approved", "approved", "disputed"}
)

// scanEvent is a detection or a review. It holds no pointer, so millions cost the collector nothing.
type scanEvent struct {
	// sequence gives the event's id and time. A duplicate has that of its original.
	sequence        int32
	scan, violation int32
	// rows rises with each detection in a scan, so a score shows which detections it includes.
	rows         int32
	rule, status uint8
	review       bool
}

func (e scanEvent) severity() string { return severities[int(e.rule)%len(severities)] }

// shape says how events spread over scans.
type shape struct {
	scans int
	// inFlight is how many scans take detections at any time; 0 means all of them, throughout.
	inFlight int
}

// pick chooses the scan of an event that lies at progress, from 0 to 1, in its stream.
func (s shape) pick(random *rand.Rand, progress float64, review bool) int {
	if s.inFlight == 0 || s.inFlight >= s.scans {
		return random.IntN(s.scans)
	}
	now := int(progress * float64(s.scans))
	if review {
		return now - random.IntN(min(now+1, reviewReach*s.inFlight))
	}
	scan := now - s.inFlight/2 + random.IntN(s.inFlight)
	// Folding the window back at both ends gives the first and last scans their full share.
	return min(max(scan, -scan-1), 2*s.scans-scan-1)
}

func scanEvents(n int, s shape, seed uint64) []scanEvent {
	random := rand.New(rand.NewPCG(seed, 0))
	scans := make([]struct{ violations, rows int32 }, s.scans)
	detection := func(i int) scanEvent {
		scan := s.pick(random, float64(i)/float64(n), false)
		state := &scans[scan]
		state.violations++
		state.rows += 1 + random.Int32N(8)
		return scanEvent{
			sequence: int32(i), scan: int32(scan), violation: state.violations - 1,
			rows: state.rows, rule: uint8(random.IntN(scanRules)),
		}
	}
	review := func(i int) scanEvent {
		scan := s.pick(random, float64(i)/float64(n), true)
		violation := scans[scan].violations
		if violation > 0 && random.IntN(earlyReviews) > 0 {
			violation = random.Int32N(violation)
		}
		return scanEvent{
			sequence: int32(i), scan: int32(scan), violation: violation,
			review: true, status: uint8(random.IntN(len(reviewStatuses))),
		}
	}
	return stream(n, random, detection, review)
}

func scanWorkload(events []scanEvent) *workload {
	w := &workload{family: "scans", events: len(events), record: func(i int) *kgo.Record { return events[i].record() }}
	w.want, w.violations = recountScans(events)
	return w
}

func scanKey(scan int32) string { return string(appendID([]byte("scan/"), scanID, uint64(scan))) }

func (e scanEvent) topic() string {
	if e.review {
		return reviews
	}
	return detections
}

func (e scanEvent) record() *kgo.Record {
	r := envelope(e.topic(), e.sequence, appendID(make([]byte, 0, 36), scanID, uint64(e.scan)))
	r.Value = append(append(r.Value, `"scan_id":"`...), r.Key...)
	r.Value = e.appendViolation(r.Value, e.scan)
	return r
}

// appendViolation ends an event that is open inside a text. The violation's id follows from its number and its owner's.
func (e scanEvent) appendViolation(v []byte, owner int32) []byte {
	v = appendID(append(v, `","violation_id":"`...), violationID, uint64(owner)<<32|uint64(e.violation))
	if e.review {
		v = append(append(append(v, `","status":"`...), reviewStatuses[e.status]...), '"')
	} else {
		v = append(append(v, `","severity":"`...), e.severity()...)
		v = strconv.AppendInt(append(v, `","rule_id":"rule-`...), 100+int64(e.rule), 10)
		v = strconv.AppendInt(append(v, `","total_rows_scanned":`...), int64(e.rows), 10)
	}
	return append(v, "}}"...)
}
