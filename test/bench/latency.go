package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"
)

// playback sends an input on schedule, and notes when what comes of it is received.
type playback struct {
	*input
	schedule
	received arrivals
}

func (b *bench) latencies(ctx context.Context) {
	who := b.entrants(true)
	if b.wants("ceilings") {
		who = append(who, brokerOnly)
	}
	for _, contender := range who {
		b.attempt(ctx, "latency, "+contender, func(ctx context.Context) (string, error) { return b.latency(ctx, contender) })
	}
}

// latency offers workload a's mix at a fixed rate to a contender that is waiting for it.
func (b *bench) latency(ctx context.Context, contender string) (summary string, err error) {
	// All get the warm-up: the broker is a JVM too, and compiles anew for each one's requests.
	warmUp := b.WarmUp
	if contender == brokerOnly { // It comes last, and its client is the one that has sent and received all along.
		warmUp /= 6
	}
	p := &playback{schedule: newSchedule(b.options, warmUp), received: arrivals{}}
	log.Printf("latency, %s: sending for %s", contender, p.due(p.end).Sub(p.start).Round(time.Second))
	events := scanEvents(p.end, shape{scans: 200}, b.Seed)
	w := scanWorkload(events)
	w.name = "latency"
	if p.input, err = b.newInput(ctx, w); err != nil {
		return "", err
	}
	defer b.deleteTopics(ctx, p.prefix)
	if contender == brokerOnly {
		err = b.playToBroker(ctx, p)
	} else {
		err = b.playToContender(ctx, p, contender)
	}
	if err != nil {
		return "", err
	}
	// Lone events are few, so those of all runs make one sample.
	for from := p.timed; from <= p.lone; from += p.perWindow {
		load, to := loaded, from+p.perWindow
		if from == p.lone {
			load, to = lone, p.end
		}
		delays, err := p.received.delays(events, &p.schedule, from, to)
		if err != nil {
			return "", err
		}
		b.add(key{load, contender, p50}, percentile(delays, 50))
		b.add(key{load, contender, p99}, percentile(delays, 99))
	}
	return fmt.Sprintf("p99 %.1f ms, and %.1f ms for a lone event",
		b.median(key{loaded, contender, p99}), b.median(key{lone, contender, p99})), nil
}

// playToBroker receives the detections themselves: the delay of the harness and one trip through the broker.
func (b *bench) playToBroker(ctx context.Context, p *playback) error {
	topic := p.prefix + detections
	return b.play(ctx, p, topic, func() error { return nil }, func() (records int, err error) {
		ends, err := b.endOffsets(ctx, topic)
		ends.Each(func(end kadm.ListedOffset) { records += int(end.Offset) })
		return records, err
	})
}

func (b *bench) playToContender(ctx context.Context, p *playback, contender string) error {
	defer b.stopJVMs()
	err := b.withJob(ctx, contender, p.input, func(j *job) error {
		j.lowLatency = true
		_, err := b.withInstance(ctx, j, func(running *instance) error {
			joined := make(chan struct{})
			stopProfile := b.profile(ctx, j, running, joined)
			err := b.play(ctx, p, j.scores(), func() error {
				defer close(joined)
				return b.awaitCommit(ctx, j, running)
			}, func() (int, error) {
				if err := b.awaitCommit(ctx, j, running); err != nil {
					return 0, err
				}
				_, records, err := b.checkScores(ctx, j)
				return records, err
			})
			return errors.Join(err, stopProfile())
		})
		return err
	})
	if err != nil {
		return err
	}
	return b.mergeProfiles(p.name)
}

// play sends the primers, waits for ready, and sends the rest on schedule. It receives from the
// topic until it has as many records as finish reports.
func (b *bench) play(ctx context.Context, p *playback, topic string, ready func() error, finish func() (int, error)) error {
	producer, err := b.producer(0)
	if err != nil {
		return err
	}
	defer producer.Close()
	consumer, err := b.consumer(topic)
	if err != nil {
		return err
	}
	defer consumer.Close()
	if err := p.send(ctx, producer, 0, primers, nil); err != nil {
		return err
	}
	if err := ready(); err != nil {
		return err
	}

	p.start = time.Now()
	var count atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for {
			fetches := consumer.PollFetches(ctx)
			at := time.Since(p.start)
			if fetches.IsClientClosed() {
				return nil
			}
			if err := fetches.Err(); err != nil {
				return err
			}
			fetches.EachRecord(func(r *kgo.Record) { p.received.add(r, at) })
			count.Add(int64(fetches.NumRecords()))
		}
	})
	group.Go(func() error {
		if err := p.send(ctx, producer, primers, p.end, p.due); err != nil {
			return err
		}
		records, err := finish()
		if err != nil {
			return err
		}
		defer consumer.Close()
		return poll(ctx, 20*time.Millisecond, func() (bool, error) { return count.Load() >= int64(records), nil })
	})
	return group.Wait()
}
