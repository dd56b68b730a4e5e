package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/goccy/go-json"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// score is the data of a score-updated event, of any kind.
type score struct {
	Compliance     *float64                               `json:"compliance_score"`
	Risk           *float64                               `json:"risk_score"`
	Band           string                                 `json:"score_status"`
	Level          string                                 `json:"risk"`
	Policy         string                                 `json:"policy"`
	Rows           *int64                                 `json:"total_rows_scanned"`
	Summary        struct{ Critical, High, Medium int64 } `json:"violation_summary"`
	FalsePositives int64                                  `json:"false_positives"`
	Revision       int64                                  `json:"revision"`
	Resolved       int64                                  `json:"resolved"`
	New            int64                                  `json:"new_violations"`
	LastScan       string                                 `json:"last_scan_id"`
	Targets        bands                                  `json:"targets"`
	Worst          struct {
		ID string `json:"target_id"`
	} `json:"worst"`
}

func (s *score) outcome() outcome {
	o := outcome{
		Points: -1, Grade: cmp.Or(s.Band, s.Level), Policy: s.Policy, Rows: -1,
		Critical: s.Summary.Critical, High: s.Summary.High, Medium: s.Summary.Medium, FalsePositives: s.FalsePositives,
		Resolved: s.Resolved, New: s.New, LastScan: s.LastScan, Targets: s.Targets, Worst: s.Worst.ID,
	}
	if points := cmp.Or(s.Compliance, s.Risk); points != nil {
		o.Points = int64(math.Round(*points * 100))
	}
	if s.Rows != nil {
		o.Rows = *s.Rows
	}
	return o
}

func scoreOf(r *kgo.Record) (*score, error) {
	var event struct {
		Data score `json:"data"`
	}
	if err := json.Unmarshal(r.Value, &event); err != nil {
		return nil, fmt.Errorf("the score of %q is unreadable: %w", r.Key, err)
	}
	return &event.Data, nil
}

// ledger follows a score topic, to learn whether and since when every key's score is right.
// Like any subscriber, it passes over a record that lands behind a higher revision.
type ledger struct {
	want    map[string]outcome
	last    map[string]entry
	records int
}

type entry struct {
	outcome
	since    time.Time
	revision int64
}

func newLedger(want map[string]outcome) *ledger {
	return &ledger{want: want, last: make(map[string]entry, len(want))}
}

func (l *ledger) add(r *kgo.Record) error {
	got, err := scoreOf(r)
	if err != nil {
		return err
	}
	if _, ok := l.want[string(r.Key)]; !ok {
		return fmt.Errorf("a score was published for %q, which no event names", r.Key)
	}
	l.records++
	last, seen := l.last[string(r.Key)]
	if got.Revision < last.revision {
		return nil
	}
	next := entry{got.outcome(), r.Timestamp, got.Revision}
	if seen && last.outcome == next.outcome { // Publishing the same score again does not make it later.
		next.since = last.since
	}
	l.last[string(r.Key)] = next
	return nil
}

// settled returns when the last key took its right score, or an error that shows a wrong one.
func (l *ledger) settled() (at time.Time, err error) {
	for key, want := range l.want {
		last, ok := l.last[key]
		switch {
		case !ok:
			return at, fmt.Errorf("%s has no score", key)
		case last.outcome != want:
			return at, fmt.Errorf("%s ends as %+v, and the recount gives %+v", key, last.outcome, want)
		case last.since.After(at):
			at = last.since
		}
	}
	return at, nil
}

// checkScores reads a job's whole score topics. It returns the broker's append time of the
// last score that was needed, and the number of scores.
func (b *bench) checkScores(ctx context.Context, j *job) (settled time.Time, records int, err error) {
	// The peers' commits can run ahead of a score that waits for its merge interval.
	const patience = 5 * time.Second
	client, err := b.consumer(j.outputs()...)
	if err != nil {
		return settled, 0, err
	}
	defer client.Close()
	type partition struct {
		topic string
		index int32
	}
	scores, next := newLedger(j.want), map[partition]int64{}
	for lastRead := time.Now(); ; {
		ends, err := b.endOffsets(ctx, j.outputs()...)
		if err != nil {
			return settled, 0, err
		}
		behind := false
		ends.Each(func(end kadm.ListedOffset) { behind = behind || next[partition{end.Topic, end.Partition}] < end.Offset })
		if !behind {
			if settled, err = scores.settled(); err == nil || time.Since(lastRead) > patience {
				return settled, scores.records, err
			}
			time.Sleep(100 * time.Millisecond)
			continue
		}
		fetches := client.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return settled, 0, err
		}
		for r := range fetches.RecordsAll() {
			if err := scores.add(r); err != nil {
				return settled, 0, err
			}
			next[partition{r.Topic, r.Partition}] = r.Offset + 1
		}
		lastRead = time.Now()
	}
}
