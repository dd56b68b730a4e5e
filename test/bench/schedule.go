package main

import (
	"bytes"
	"fmt"
	"sort"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	// primers are sent and scored before anything is timed, which shows that the contender has joined.
	primers = 2000
	// Lone events come this far apart, after a rest. The gap is in step with no round timer.
	loneGap    = 31300 * time.Microsecond
	loneRest   = time.Second
	lonePerRun = 120
)

// schedule says when each event is due: first a warm-up and the windows, without a break and in
// steps of a millisecond, then the lone events. It does not wait for a contender that falls behind.
type schedule struct {
	start time.Time
	rate  int
	// The indexes of the first timed event, the first lone one and the end.
	timed, lone, end int
	perWindow        int
}

func newSchedule(o *options, warmUp time.Duration) schedule {
	s := schedule{rate: o.Rate, perWindow: int(o.Window.Seconds() * float64(o.Rate))}
	s.timed = primers + int(warmUp.Seconds()*float64(o.Rate))
	s.lone = s.timed + o.Runs*s.perWindow
	s.end = s.lone + o.Runs*lonePerRun
	return s
}

func (s *schedule) due(i int) time.Time {
	if i >= s.lone {
		return s.due(s.lone - 1).Add(loneRest + time.Duration(i-s.lone)*loneGap)
	}
	return s.start.Add(time.Duration((i-primers)*1000/s.rate) * time.Millisecond)
}

// arrivals holds, for each scan id, when each new highest row count was received.
type arrivals map[string][]arrival

type arrival struct {
	rows int32
	at   time.Duration // since the schedule's start
}

// add reads the row count without parsing the rest: the harness shares its cores with what it times.
func (a arrivals) add(r *kgo.Record, at time.Duration) {
	_, rest, _ := bytes.Cut(r.Value, []byte(`"total_rows_scanned":`))
	var rows int32
	for ; len(rest) > 0 && rest[0] >= '0' && rest[0] <= '9'; rest = rest[1:] {
		rows = rows*10 + int32(rest[0]-'0')
	}
	id := strings.TrimPrefix(string(r.Key), "scan/")
	if seen := a[id]; len(seen) == 0 || rows > seen[len(seen)-1].rows {
		a[id] = append(seen, arrival{rows, at})
	}
}

// delays returns, in milliseconds, how long after it was due each new detection in a range was
// first included in a score. Reviews and duplicates leave no such trace, so they only add load.
func (a arrivals) delays(events []scanEvent, s *schedule, from, to int) ([]float64, error) {
	var delays []float64
	for i := from; i < to; i++ {
		e := events[i]
		if e.review || int(e.sequence) != i {
			continue
		}
		seen := a[string(appendID(nil, scanID, uint64(e.scan)))]
		first := sort.Search(len(seen), func(n int) bool { return seen[n].rows >= e.rows })
		if first == len(seen) {
			return nil, fmt.Errorf("no score that was received includes event %d", i)
		}
		delays = append(delays, s.start.Add(seen[first].at).Sub(s.due(i)).Seconds()*1000)
	}
	return delays, nil
}
