package main

import (
	"context"
	"fmt"
	"log"
	"os/exec"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

const partitions = 6

// input is a workload and the topics that hold it.
type input struct {
	*workload
	prefix string
}

func (in *input) topics() []string {
	return []string{in.prefix + detections, in.prefix + reviews, in.prefix + scanTopic, in.prefix + changes}
}

func (b *bench) client(opts ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append(opts, kgo.SeedBrokers(b.kafka.Brokers()...), kgo.DisableClientMetrics())...)
}

func (b *bench) consumer(topics ...string) (*kgo.Client, error) {
	return b.client(kgo.ConsumeTopics(topics...), kgo.FetchMaxWait(100*time.Millisecond))
}

func (b *bench) producer(linger time.Duration) (*kgo.Client, error) {
	return b.client(kgo.ProducerLinger(linger), kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.ProducerBatchMaxBytes(128<<10), kgo.MaxBufferedRecords(50_000))
}

// createTopics returns once the broker leads every partition, so that no contender waits for that on the clock.
func (b *bench) createTopics(ctx context.Context, config map[string]*string, topics ...string) error {
	created, err := b.admin.CreateTopics(ctx, partitions, 1, config, topics...)
	if err == nil {
		err = created.Error()
	}
	if err == nil {
		err = poll(ctx, 50*time.Millisecond, func() (bool, error) {
			ends, err := b.endOffsets(ctx, topics...)
			return err == nil && len(ends) == len(topics), nil
		})
	}
	if err != nil {
		return fmt.Errorf("create %v: %w", topics, err)
	}
	return nil
}

// deleteTopics frees the disk early, also of topics that a contender made. The broker's folder goes at the end anyway.
func (b *bench) deleteTopics(ctx context.Context, prefixes ...string) {
	topics, err := b.admin.ListTopics(ctx)
	if err == nil {
		names := slices.DeleteFunc(topics.Names(), func(name string) bool { return !hasPrefix(name, prefixes) })
		_, err = b.admin.DeleteTopics(ctx, names...)
	}
	if err != nil && ctx.Err() == nil {
		log.Printf("delete the topics that begin with %v: %v", prefixes, err)
	}
}

func (b *bench) endOffsets(ctx context.Context, topics ...string) (kadm.ListedOffsets, error) {
	ends, err := b.admin.ListEndOffsets(ctx, topics...)
	if err != nil {
		return nil, err
	}
	return ends, ends.Error()
}

// newInput creates a workload's topics, empty.
func (b *bench) newInput(ctx context.Context, w *workload) (*input, error) {
	b.jobs++
	in := &input{workload: w, prefix: fmt.Sprintf("input%d-", b.jobs)}
	return in, b.createTopics(ctx, map[string]*string{"retention.ms": new("-1")}, in.topics()...)
}

func (b *bench) fill(ctx context.Context, w *workload) (*input, error) {
	ctx, cancel := context.WithTimeout(ctx, b.Timeout)
	defer cancel()
	log.Printf("%s: filling the topics with %s events", w.name, whole(float64(w.events)))
	in, err := b.newInput(ctx, w)
	if err != nil {
		return nil, err
	}
	client, err := b.producer(50 * time.Millisecond)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	if err := in.send(ctx, client, 0, w.events, nil); err != nil {
		return nil, fmt.Errorf("fill the topics: %w", err)
	}
	// The kernel would otherwise write the log out during the first contender's run.
	return in, exec.CommandContext(ctx, "sync", "--file-system", b.dir).Run()
}

// send produces the events from one index up to another, each when it is due if that is given.
func (in *input) send(ctx context.Context, client *kgo.Client, from, to int, due func(i int) time.Time) error {
	sent := kgo.AbortingFirstErrPromise(client)
	for i := from; i < to && ctx.Err() == nil; i++ {
		r := in.record(i)
		r.Topic = in.prefix + r.Topic
		if due != nil {
			time.Sleep(time.Until(due(i)))
		}
		client.Produce(ctx, r, sent.Promise())
	}
	if err := client.Flush(ctx); err != nil {
		return err
	}
	if err := sent.Err(); err != nil {
		return err
	}
	return ctx.Err()
}

// awaitCommit waits until the job's group has no lag. It asks seldom, since the clock may be running.
func (b *bench) awaitCommit(ctx context.Context, j *job, running *instance) error {
	ends, err := b.endOffsets(ctx, j.topics()...)
	if err != nil {
		return err
	}
	var lag int64
	err = poll(ctx, 250*time.Millisecond, func() (bool, error) {
		// An error here means that the group does not exist yet, which leaves all of the lag.
		committed, _ := b.admin.FetchOffsets(ctx, j.name)
		lag = 0
		ends.Each(func(end kadm.ListedOffset) {
			offset, _ := committed.Lookup(end.Topic, end.Partition)
			lag += end.Offset - max(offset.At, 0)
		})
		return lag == 0, running.alive()
	})
	if err != nil {
		return fmt.Errorf("wait for the group's commits: %w", err)
	}
	return nil
}
