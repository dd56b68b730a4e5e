package main

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// stopwatch starts when the broker begins to send a backlog, which leaves a contender's start-up and
// group join out of its time without asking the contender. From then on it samples CPU time, so that
// the end of a run can be named afterwards, from the score topic.
type stopwatch struct {
	subject atomic.Pointer[subject]
	started chan struct{}

	cancel  context.CancelFunc
	stopped chan struct{}
	samples []sample
	err     error
}

// subject holds the folders in /proc of the processes under test.
type subject struct {
	processes, compilers []string
}

// usage is CPU time in seconds. That of the contender includes jit.
type usage struct{ contender, redis, broker, jit float64 }

type sample struct {
	at time.Time
	usage
}

// arm lets the broker come to rest, and returns a stopwatch that waits for the first fetch.
// Nobody else may be reading from the broker.
func (b *bench) arm(ctx context.Context) (*stopwatch, error) {
	// Joining a group or creating topics makes the broker write far less than this between two looks.
	const burst = 64 << 10
	if err := b.awaitIdleBroker(ctx); err != nil {
		return nil, err
	}
	broker := b.kafka.Nodes[0].PID()
	before := time.Now()
	written, err := bytesWritten(broker)
	if err != nil {
		return nil, err
	}
	w := &stopwatch{started: make(chan struct{}), stopped: make(chan struct{})}
	ctx, w.cancel = context.WithCancel(ctx)
	go func() {
		defer close(w.stopped)
		w.err = poll(ctx, 2*time.Millisecond, func() (bool, error) {
			now := time.Now()
			total, err := bytesWritten(broker)
			if total-written >= burst {
				return true, err
			}
			before, written = now, total
			return false, err
		})
		if w.err == nil {
			w.err = w.sample(before, b.redis.PID(), broker)
		}
		if w.err != nil {
			return
		}
		close(w.started)
		w.err = poll(ctx, 25*time.Millisecond, func() (bool, error) { return false, w.sample(time.Now(), b.redis.PID(), broker) })
	}()
	return w, nil
}

// follow names the processes under test. A new one has used no CPU before this.
func (w *stopwatch) follow(running *instance) {
	s := &subject{}
	for _, member := range running.members() {
		s.processes = append(s.processes, processDir(member.PID()))
		s.compilers = append(s.compilers, compilerDirs(member.PID())...)
	}
	w.subject.Store(s)
}

func (w *stopwatch) sample(at time.Time, redis, broker int) (failed error) {
	read := func(dirs ...string) (total float64) {
		for _, dir := range dirs {
			seconds, err := cpuSeconds(dir)
			total, failed = total+seconds, errors.Join(failed, err)
		}
		return total
	}
	s := sample{at, usage{redis: read(processDir(redis)), broker: read(processDir(broker))}}
	if subject := w.subject.Load(); subject != nil {
		s.contender, s.jit = read(subject.processes...), read(subject.compilers...)
	}
	w.samples = append(w.samples, s)
	return failed
}

// stop returns the time and the CPU used from the start until end, which is in the past.
func (w *stopwatch) stop(end time.Time) (time.Duration, usage, error) {
	w.cancel()
	<-w.stopped
	if !errors.Is(w.err, context.Canceled) {
		return 0, usage{}, w.err
	}
	if len(w.samples) == 0 || !end.After(w.samples[0].at) {
		return 0, usage{}, errors.New("the broker was not seen to send the input before the run ended")
	}
	return end.Sub(w.samples[0].at), usageUntil(w.samples, end), nil
}

// usageUntil interpolates between the samples on either side of end.
func usageUntil(samples []sample, end time.Time) usage {
	first, before, after := samples[0], samples[0], samples[0]
	for _, after = range samples {
		if after.at.After(end) {
			break
		}
		before = after
	}
	share := 0.0
	if after.at.After(before.at) {
		share = float64(end.Sub(before.at)) / float64(after.at.Sub(before.at))
	}
	used := func(first, before, after float64) float64 { return before + share*(after-before) - first }
	return usage{
		contender: used(first.contender, before.contender, after.contender),
		redis:     used(first.redis, before.redis, after.redis),
		broker:    used(first.broker, before.broker, after.broker),
		jit:       used(first.jit, before.jit, after.jit),
	}
}
