package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	rootKey = "rollup//"
	// Each probe is one new critical finding. They come at random moments, so that no timer of the service is in step with them.
	probesPerRun = 10
	probeRest    = 300 * time.Millisecond
	memberRows   = 1000
)

func (o *options) rollupMembers() int { return o.Events / 20 }

// rollupDelays stores many targets of one finding each, and then times lone events up to the roll-up over all of them.
func (b *bench) rollupDelays(ctx context.Context) (string, error) {
	random, members := rand.New(rand.NewPCG(b.Seed, 0)), b.rollupMembers()
	events := make([]targetEvent, members+b.Runs*probesPerRun)
	for i := range events {
		e := &events[i]
		if e.target, e.rule = int32(i), uint8(random.IntN(scanRules)); i >= members {
			e.target, e.rule = random.Int32N(int32(members)), 0
		}
		e.sequence, e.scan, e.violation, e.rows = int32(i), e.target, int32(i), int32(memberRows+b.Runs*probesPerRun)
	}
	in, err := b.fill(ctx, targetWorkload(rollup, events[:members], true))
	if err != nil {
		return "", err
	}
	defer b.deleteTopics(ctx, in.prefix)
	probed := targetWorkload(rollup, events, true)

	var delays []float64
	err = b.withJob(ctx, ours, in, func(j *job) error {
		_, err := b.withInstance(ctx, j, func(running *instance) (err error) {
			if err := b.awaitCommit(ctx, j, running); err != nil {
				return err
			}
			if _, _, err := b.checkScores(ctx, j); err != nil {
				return err
			}
			critical := j.want[rootKey].Critical
			j.workload = probed
			if delays, err = b.probe(ctx, j, members, critical, random); err == nil {
				_, _, err = b.checkScores(ctx, j)
			}
			return err
		})
		return err
	})
	if err != nil {
		return "", err
	}
	b.values[key{rollup, ours, delay}] = delays
	return "at most " + milliseconds(percentile(delays, 100)), nil
}

// probe sends the job's events from an index on, each when the roll-up has counted the one before. It returns milliseconds.
func (b *bench) probe(ctx context.Context, j *job, from int, critical int64, random *rand.Rand) (delays []float64, err error) {
	ends, err := b.endOffsets(ctx, j.targetScores())
	if err != nil {
		return nil, err
	}
	consumer, err := b.client(kgo.ConsumePartitions(ends.KOffsets()))
	if err != nil {
		return nil, err
	}
	defer consumer.Close()
	producer, err := b.producer(0)
	if err != nil {
		return nil, err
	}
	defer producer.Close()
	if err := b.awaitIdleBroker(ctx); err != nil {
		return nil, err
	}
	for i := from; i < j.events; i++ {
		time.Sleep(time.Duration(random.Int64N(int64(probeRest))))
		record := j.record(i)
		record.Topic = j.prefix + record.Topic
		critical++
		took, err := timeEvent(ctx, producer, consumer, record, rootKey, func(s *score) bool { return s.Summary.Critical == critical })
		if err != nil {
			return nil, fmt.Errorf("event %d of the roll-up: %w", i, err)
		}
		delays = append(delays, took.Seconds()*1000)
	}
	return delays, nil
}
