package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scorestream/scorestream/test/rig"
)

// job is one contender's pass over an input, with a group, a score topic and a folder of its own.
type job struct {
	*input
	contender  string
	name, dir  string
	lowLatency bool
	// reviewTopic is the input's, unless the job has reviews of its own.
	reviewTopic string
	// stateTopic and snapshotEvery are for scorestream alone. An empty interval is its default.
	stateTopic, snapshotEvery string
}

func (j *job) scores() string { return j.name + "-scores" }

func (j *job) targetScores() string { return j.name + "-target-scores" }

// outputs returns the topics that must end in the workload's scores.
func (j *job) outputs() []string {
	if j.hasTargets {
		return []string{j.scores(), j.targetScores()}
	}
	return []string{j.scores()}
}

func (j *job) topics() []string {
	return []string{j.prefix + detections, j.reviewTopic, j.prefix + scanTopic, j.prefix + changes}
}

// instance is a contender at work on a job.
type instance struct {
	*rig.Process
	// stop ends the job. It returns the bytes of live heap that a peer held, or 0.
	stop func(context.Context) (float64, error)
	// The addresses are scorestream's only.
	service   *rig.Service
	pprofAddr string
	// partner is a second instance in the same group, or nil.
	partner *instance
}

func (i *instance) members() []*instance {
	if i.partner == nil {
		return []*instance{i}
	}
	return []*instance{i, i.partner}
}

func (i *instance) alive() error {
	for _, member := range i.members() {
		if member.Exited() {
			return fmt.Errorf("the process ended:\n%s", rig.Tail(member.Logs()))
		}
	}
	return nil
}

// withJob prepares a job with an empty Redis and an empty score topic, and removes what it leaves.
func (b *bench) withJob(ctx context.Context, contender string, in *input, use func(*job) error) error {
	b.jobs++
	j := &job{input: in, contender: contender, name: fmt.Sprint("job", b.jobs), reviewTopic: in.prefix + reviews}
	j.dir, j.stateTopic = filepath.Join(b.dir, j.name), j.name+"-state"
	if err := os.Mkdir(j.dir, 0o700); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(j.dir) }()
	defer b.deleteTopics(ctx, j.name+"-", j.name+".") // A dot follows the namespace in a default topic.
	if err := b.emptyRedis(ctx); err != nil {
		return err
	}
	config := map[string]*string{"cleanup.policy": new("compact"), "message.timestamp.type": new("LogAppendTime")}
	if err := b.createTopics(ctx, config, j.outputs()...); err != nil {
		return err
	}
	return use(j)
}

// withInstance starts the job's contender and stops it after use. It returns a peer's live heap.
func (b *bench) withInstance(ctx context.Context, j *job, use func(*instance) error) (heap float64, err error) {
	start := b.startService
	switch {
	case isPeer(j.contender):
		start = b.startPeer
	case j.twoInstances:
		start = b.startPair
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
		for _, member := range running.members() {
			member.Kill()
		}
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
