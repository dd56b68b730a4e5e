package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// A scan is cold only for the first review after a start. So there are several scans of each size, and many starts.
const (
	coldScans    = 5 // of each size
	startsPerRun = 3
	// The spare scan takes a few untimed reviews after each start, which open the connections and load the scripts.
	spareScan    = 2 * coldScans
	spareReviews = 3
	// coldRest lets the work that follows a start end before the first timed review.
	coldRest = 500 * time.Millisecond
)

func coldSize(scan int32) string {
	if scan%2 == 1 {
		return coldLarge
	}
	return coldSmall
}

func (o *options) coldViolations(size string) int {
	if size == coldLarge {
		return o.Events / 80 * 10
	}
	return o.Events / 80
}

// coldDetections fills the scans. It has no reviews, since each contender gets those in a topic of its own.
func (o *options) coldDetections() (events []scanEvent) {
	for violation := range int32(o.coldViolations(coldLarge)) {
		for scan := range int32(spareScan + 1) {
			if int(violation) < o.coldViolations(coldSize(scan)) {
				events = append(events, scanEvent{
					sequence: int32(len(events)), scan: scan, violation: violation,
					rows: 4 * (violation + 1), rule: uint8(violation % scanRules),
				})
			}
		}
	}
	return events
}

// reviewer marks one contender's violations as false positives, one at a time.
type reviewer struct {
	*job
	producer, consumer *kgo.Client
	sent               []scanEvent
	marked             map[int32]int32
	// samples join the results once the final scores are known to be right.
	samples *results
}

// coldReviews has each contender store the same scans, side by side in Redis, and then take turns to start and review them.
func (b *bench) coldReviews(ctx context.Context) error {
	events := b.coldDetections()
	w := scanWorkload(events)
	w.name = "cold"
	in, err := b.fill(ctx, w)
	if err != nil {
		return err
	}
	defer b.deleteTopics(ctx, in.prefix)
	b.attempt(ctx, "cold scans", func(ctx context.Context) (string, error) {
		err := b.withReviewers(ctx, in, b.entrants(false), nil, func(reviewers []*reviewer) error {
			return b.reviewInTurns(ctx, reviewers, events)
		})
		return "reviewed", err
	})
	return ctx.Err()
}

// withReviewers prepares the jobs of all contenders before any runs, since preparing one empties Redis.
func (b *bench) withReviewers(ctx context.Context, in *input, contenders []string, ready []*reviewer, use func([]*reviewer) error) error {
	if len(contenders) == 0 {
		return use(ready)
	}
	return b.withJob(ctx, contenders[0], in, func(j *job) (err error) {
		j.reviewTopic = j.name + "-reviews"
		if err := b.createTopics(ctx, map[string]*string{"retention.ms": new("-1")}, j.reviewTopic); err != nil {
			return err
		}
		r := &reviewer{job: j, marked: map[int32]int32{}, samples: newResults()}
		if r.producer, err = b.producer(0); err != nil {
			return err
		}
		defer r.producer.Close()
		if r.consumer, err = b.consumer(j.scores()); err != nil {
			return err
		}
		defer r.consumer.Close()
		return b.withReviewers(ctx, in, contenders[1:], append(ready, r), use)
	})
}

func (b *bench) reviewInTurns(ctx context.Context, reviewers []*reviewer, detected []scanEvent) error {
	// Round 0 stores the scans. No violation can be marked twice, which bounds the rest.
	for round := range 1 + min(b.Runs*startsPerRun, b.coldViolations(coldSmall)/spareReviews) {
		for _, r := range inTurn(round, reviewers) {
			_, err := b.withInstance(ctx, r.job, func(running *instance) error {
				if round == 0 {
					return b.awaitCommit(ctx, r.job, running)
				}
				return b.reviewEachScan(ctx, r)
			})
			if err != nil {
				return fmt.Errorf("%s: %w", r.contender, err)
			}
		}
	}
	for _, r := range reviewers {
		r.want, _ = recountScans(slices.Concat(detected, r.sent))
		if _, _, err := b.checkScores(ctx, r.job); err != nil {
			return fmt.Errorf("%s: %w", r.contender, err)
		}
		maps.Copy(b.values, r.samples.values)
	}
	return nil
}

func (b *bench) reviewEachScan(ctx context.Context, r *reviewer) error {
	for range spareReviews {
		if _, err := r.review(ctx, spareScan); err != nil {
			return err
		}
	}
	time.Sleep(coldRest)
	for scan := range int32(spareScan) {
		before, reply, errBefore := b.redisOutput(ctx)
		took, err := r.review(ctx, scan)
		time.Sleep(loneGap) // What is read after the score has gone out counts too.
		after, _, errAfter := b.redisOutput(ctx)
		if err := errors.Join(errBefore, err, errAfter); err != nil {
			return err
		}
		r.samples.add(key{coldSize(scan), r.contender, delay}, took.Seconds()*1000)
		r.samples.add(key{coldSize(scan), r.contender, bytesRead}, after-before-reply)
	}
	return nil
}

// review marks a scan's next violation, and returns how long it took until a score showed that.
func (r *reviewer) review(ctx context.Context, scan int32) (time.Duration, error) {
	event := scanEvent{sequence: int32(r.events + len(r.sent)), scan: scan, violation: r.marked[scan], review: true}
	r.sent = append(r.sent, event)
	r.marked[scan]++
	record := event.record()
	record.Topic = r.reviewTopic
	return timeEvent(ctx, r.producer, r.consumer, record, scanKey(scan), func(s *score) bool { return s.FalsePositives == int64(r.marked[scan]) })
}

// timeEvent sends a record, and returns how long it took until a key had a score that shows it.
func timeEvent(ctx context.Context, producer, consumer *kgo.Client, record *kgo.Record, key string, shows func(*score) bool) (time.Duration, error) {
	start := time.Now()
	if err := producer.ProduceSync(ctx, record).FirstErr(); err != nil {
		return 0, err
	}
	for {
		fetches := consumer.PollFetches(ctx)
		took := time.Since(start)
		if err := fetches.Err(); err != nil {
			return 0, fmt.Errorf("wait for the score of %s: %w", key, err)
		}
		for score := range fetches.RecordsAll() {
			got, err := scoreOf(score)
			if err != nil || string(score.Key) == key && shows(got) {
				return took, err
			}
		}
	}
}

// redisOutput returns the bytes that Redis has sent to all clients, and the size of this answer, which the next will include.
func (b *bench) redisOutput(ctx context.Context) (total, reply float64, err error) {
	info, err := b.redis.Client.Info(ctx, "stats").Result()
	if err != nil {
		return 0, 0, err
	}
	total, err = strconv.ParseFloat(field(info, "total_net_output_bytes"), 64)
	return total, float64(len(info)), err
}
