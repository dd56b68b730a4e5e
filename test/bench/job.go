package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scorestream/scorestream/test/rig"
)

const (
	ours           = "scorestream"
	streamsMemory  = "streams-memory"
	streamsRocksDB = "streams-rocksdb"
	flink          = "flink"
)

// job is one contender's pass over an input, with a group, a score topic and a folder of its own.
type job struct {
	*input
	contender  string
	name, dir  string
	lowLatency bool
}

func (j *job) scores() string { return j.name + "-scores" }

// instance is a contender at work on a job.
type instance struct {
	*rig.Process
	// stop ends the job. It returns the bytes of live heap that a peer held, or 0.
	stop func(context.Context) (float64, error)
	// The addresses are scorestream's only.
	service   *rig.Service
	pprofAddr string
}

func (i *instance) alive() error {
	if i.Exited() {
		return fmt.Errorf("the process ended:\n%s", rig.Tail(i.Logs()))
	}
	return nil
}

// withJob prepares a job with an empty Redis and an empty score topic, and removes what it leaves.
func (b *bench) withJob(ctx context.Context, contender string, in *input, use func(*job) error) error {
	b.jobs++
	j := &job{input: in, contender: contender, name: fmt.Sprint("job", b.jobs)}
	j.dir = filepath.Join(b.dir, j.name)
	if err := os.Mkdir(j.dir, 0o700); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(j.dir) }()
	defer b.deleteTopics(ctx, j.name+"-")
	if err := b.emptyRedis(ctx); err != nil {
		return err
	}
	config := map[string]*string{"cleanup.policy": new("compact"), "message.timestamp.type": new("LogAppendTime")}
	if err := b.createTopics(ctx, config, j.scores()); err != nil {
		return err
	}
	return use(j)
}

// withInstance starts the job's contender and stops it after use. It returns a peer's live heap.
func (b *bench) withInstance(ctx context.Context, j *job, use func(*instance) error) (heap float64, err error) {
	start := b.startPeer
	if j.contender == ours {
		start = b.startService
	}
	running, err := start(j)
	if err != nil {
		return 0, err
	}
	if err = use(running); err == nil {
		heap, err = running.stop(ctx)
	} else if ctx.Err() != nil && !running.Exited() {
		err = fmt.Errorf("%w\n%s", err, rig.Tail(running.Logs()))
	}
	if err != nil {
		running.Kill()
	}
	return heap, err
}

func (b *bench) emptyRedis(ctx context.Context) error {
	if err := b.redis.Client.FlushAll(ctx).Err(); err != nil {
		return err
	}
	// Give the freed pages back, or the next run's peak would be this one's.
	if err := b.redis.Client.Do(ctx, "MEMORY", "PURGE").Err(); err != nil {
		return err
	}
	return resetPeakMemory(b.redis.PID())
}
