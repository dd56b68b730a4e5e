package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"sort"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"
)

const (
	// primers are sent and scored before anything is timed, which shows that the contender has joined.
	primers = 2000
	// ourWarmUp lets connections and buffers settle. Go has no compiler to wait for.
	ourWarmUp = 2 * time.Second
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

// arrivals holds, for each key, when each new highest row count was received.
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
	if seen := a[string(r.Key)]; len(seen) == 0 || rows > seen[len(seen)-1].rows {
		a[string(r.Key)] = append(seen, arrival{rows, at})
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
		seen := a[scanKey(e.scan)]
		first := sort.Search(len(seen), func(n int) bool { return seen[n].rows >= e.rows })
		if first == len(seen) {
			return nil, fmt.Errorf("no score that was received includes event %d", i)
		}
		delays = append(delays, s.start.Add(seen[first].at).Sub(s.due(i)).Seconds()*1000)
	}
	return delays, nil
}

// latency offers workload a's mix at a fixed rate to a contender that is waiting for it.
func (b *bench) latency(ctx context.Context, contender string) (string, error) {
	s := newSchedule(b.options, b.WarmUp)
	if contender == ours {
		s = newSchedule(b.options, ourWarmUp)
	}
	log.Printf("latency, %s: sending for %s", contender, s.due(s.end).Sub(s.start).Round(time.Second))
	events := scanEvents(s.end, shape{scans: 200}, b.Seed)
	w := scanWorkload(events)
	w.name = "latency"
	in, err := b.newInput(ctx, w)
	if err != nil {
		return "", err
	}
	defer b.deleteTopics(ctx, in.prefix)
	defer b.stopJVMs()
	received := arrivals{}
	err = b.withJob(ctx, contender, in, func(j *job) error {
		j.lowLatency = true
		_, err := b.withInstance(ctx, j, func(running *instance) error { return b.offer(ctx, j, running, &s, received) })
		return err
	})
	if err == nil {
		err = b.mergeProfiles(w.name)
	}
	if err != nil {
		return "", err
	}
	// Lone events are few, so those of all runs make one sample.
	for from := s.timed; from <= s.lone; from += s.perWindow {
		load, to := loaded, from+s.perWindow
		if from == s.lone {
			load, to = lone, s.end
		}
		delays, err := received.delays(events, &s, from, to)
		if err != nil {
			return "", err
		}
		b.add(key{load, contender, p50}, percentile(delays, 50))
		b.add(key{load, contender, p99}, percentile(delays, 99))
	}
	return fmt.Sprintf("p99 %.1f ms, and %.1f ms for a lone event",
		b.median(key{loaded, contender, p99}), b.median(key{lone, contender, p99})), nil
}

// offer plays the schedule while it receives scores, and then checks the final ones.
func (b *bench) offer(ctx context.Context, j *job, running *instance, s *schedule, received arrivals) error {
	producer, err := b.producer(0)
	if err != nil {
		return err
	}
	defer producer.Close()
	consumer, err := b.consumer(j.scores())
	if err != nil {
		return err
	}
	defer consumer.Close()
	if err := j.send(ctx, producer, 0, primers, nil); err != nil {
		return err
	}
	if err := b.awaitCommit(ctx, j, running); err != nil {
		return err
	}

	s.start = time.Now()
	var count atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for {
			fetches := consumer.PollFetches(ctx)
			at := time.Since(s.start)
			if fetches.IsClientClosed() {
				return nil
			}
			if err := fetches.Err(); err != nil {
				return err
			}
			fetches.EachRecord(func(r *kgo.Record) { received.add(r, at) })
			count.Add(int64(fetches.NumRecords()))
		}
	})
	group.Go(func() error {
		begun := make(chan struct{})
		close(begun)
		stopProfile := b.profile(ctx, j, running, begun)
		if err := errors.Join(j.send(ctx, producer, primers, s.end, s.due), stopProfile()); err != nil {
			return err
		}
		if err := b.awaitCommit(ctx, j, running); err != nil {
			return err
		}
		_, records, err := b.checkScores(ctx, j)
		if err != nil {
			return err
		}
		defer consumer.Close()
		return poll(ctx, 20*time.Millisecond, func() (bool, error) { return count.Load() >= int64(records), nil })
	})
	return group.Wait()
}
