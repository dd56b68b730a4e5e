package main

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The input topics, which all runs on a workload share. Each is also the type of its events.
const (
	detections = "violation-detected"
	reviews    = "review-status-changed"
	scanTopic  = "scan-updated"
	changes    = "change-request-updated"
)

const (
	reviewPercent    = 10
	duplicatePercent = 5
	// A duplicate repeats, byte for byte, one of this many events before it.
	duplicateReach = 10_000
)

// workload is a stream of events, and the scores that it must end in.
type workload struct {
	name   string
	events int
	// record returns an event, with a topic name that has no prefix yet.
	record func(i int) *kgo.Record
	// want holds the final scores by record key.
	want map[string]outcome
	// violations counts the distinct ones that a detection or a review names.
	violations int
	// rules is the text of a rules file, or empty for the defaults.
	rules string
	// forPeers says that the JVM peers can run it.
	forPeers bool
	// family names the workloads that make the same requests of the broker.
	family string
	// hasTargets says that want includes targets and roll-ups, and snapshots that the cost of saving the state is measured.
	hasTargets, snapshots bool
	// How the service is run, where that is not one instance with default settings.
	twoInstances, smallCache bool
}

func (w *workload) extent() extent { return extent{w.name, w.events, len(w.want), w.violations} }

// The workloads that are hard on a cache, and are run against the release.
const (
	shuffled   = "shuffled"
	randomKeys = "random-keys"
	oversize   = "oversize"
)

// tenth ends the name of a workload that is run at a tenth of its size.
const tenth = "-tenth"

func newWorkload(name string, events int, seed uint64) *workload {
	const smallScan = 20
	var w *workload
	switch name {
	case "a":
		w = scanWorkload(scanEvents(events, shape{scans: 200}, seed))
	case "b", oversize:
		w = scanWorkload(scanEvents(events, shape{scans: 1}, seed))
	case "c":
		w = scanWorkload(scanEvents(events, shape{scans: events / smallScan, inFlight: 1000}, seed))
	case shuffled:
		w = scanWorkload(scanEvents(events, shape{scans: events / smallScan}, seed))
	case randomKeys:
		w = scanWorkload(scanEvents(events/4, shape{scans: 200}, seed))
		byScan := w.record
		w.record = func(i int) *kgo.Record {
			r := byScan(i)
			r.Key = appendID(nil, recordKey, uint64(i))
			return r
		}
	case "d":
		w = changeWorkload(changeEvents(events/10, seed))
		w.family = "changes"
	}
	w.name, w.forPeers = name, name == "a" || name == "b" || name == "c"
	w.twoInstances, w.smallCache, w.snapshots = name == randomKeys, name == oversize, w.forPeers || name == "d"
	return w
}

// stream draws n events: mostly first ones, some that follow up on those, and some duplicates.
func stream[E any](n int, random *rand.Rand, first, followUp func(i int) E) []E {
	events := make([]E, n)
	for i := range events {
		switch draw := random.IntN(100); {
		case i > 0 && draw < duplicatePercent:
			events[i] = events[i-1-random.IntN(min(i, duplicateReach))]
		case i > 0 && draw < duplicatePercent+reviewPercent:
			events[i] = followUp(i)
		default:
			events[i] = first(i)
		}
	}
	return events
}

// The kinds of id, which keep equal numbers from giving equal ids.
const (
	eventID uint64 = iota
	scanID
	violationID
	changeID
	recordKey
)

// appendID appends the 36-character id that stands for a number.
func appendID(to []byte, kind, number uint64) []byte {
	// The generator mixes well only from its second value on.
	source := rand.NewPCG(number, kind)
	source.Uint64()
	var id [16]byte
	binary.BigEndian.PutUint64(id[:8], source.Uint64())
	binary.BigEndian.PutUint64(id[8:], source.Uint64())
	to = hex.AppendEncode(to, id[:4])
	for _, part := range [...][]byte{id[4:6], id[6:8], id[8:10], id[10:]} {
		to = hex.AppendEncode(append(to, '-'), part)
	}
	return to
}

var (
	firstEventTime = time.Date(2026, time.January, 5, 9, 0, 0, 0, time.UTC)
	structured     = []kgo.RecordHeader{{Key: "content-type", Value: []byte("application/cloudevents+json")}}
)

// envelope starts the record of a structured CloudEvent. Its value ends inside the open data object.
func envelope(topic string, sequence int32, key []byte) *kgo.Record {
	at := firstEventTime.Add(time.Duration(sequence) * 50 * time.Microsecond)
	v := append(make([]byte, 0, 416), `{"specversion":"1.0","id":"`...)
	v = appendID(v, eventID, uint64(sequence))
	v = append(append(v, `","source":"/bench","type":"`...), topic...)
	v = at.AppendFormat(append(v, `","time":"`...), "2006-01-02T15:04:05.000000Z")
	v = append(v, `","datacontenttype":"application/json","data":{`...)
	return &kgo.Record{Topic: topic, Key: key, Value: v, Headers: structured, Timestamp: at}
}
