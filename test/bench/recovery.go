package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/goccy/go-json"

	"github.com/scorestream/scorestream/test/rig"
)

// recovery is one way to compute the state again, beside a service that has caught up with its input.
type recovery func(context.Context, *job, *instance) (end time.Time, err error)

func (b *bench) timeRecovery(ctx context.Context, j *job, running *instance, name string, run recovery) {
	b.attempt(ctx, j.workload.name+", "+name, func(ctx context.Context) (string, error) {
		watch, err := b.arm(ctx)
		if err != nil {
			return "", err
		}
		defer watch.cancel()
		end, err := run(ctx, j, running)
		if err != nil {
			return "", err
		}
		elapsed, _, err := watch.stop(end)
		if err != nil {
			return "", err
		}
		if _, _, err := b.checkScores(ctx, j); err != nil {
			return "", err
		}
		perSecond := float64(j.events) / elapsed.Seconds()
		b.add(key{j.workload.name, name, rate}, perSecond)
		return whole(perSecond) + " events/s", nil
	})
}

// recoverFromInput times a replay and a rebuild beside a service that has no snapshot.
func (b *bench) recoverFromInput(ctx context.Context, j *job) error {
	j.stateTopic, j.snapshotEvery = j.name+"-no-state", "0"
	_, err := b.withInstance(ctx, j, func(running *instance) error {
		if err := running.service.AwaitReady(); err != nil {
			return err
		}
		if len(b.values[key{j.workload.name, replayed, rate}]) == 0 { // No target is judged by it.
			b.timeRecovery(ctx, j, running, replayed, b.replay)
		}
		b.timeRecovery(ctx, j, running, rebuilt, b.rebuild)
		return nil
	})
	return err
}

// restore is a rebuild that must begin with the snapshot, which the service is free to pass over.
func (b *bench) restore(ctx context.Context, j *job, running *instance) (time.Time, error) {
	end, err := b.rebuild(ctx, j, running)
	if err == nil && !strings.Contains(running.Logs(), "loaded stored state") {
		err = fmt.Errorf("the service loaded no snapshot:\n%s", rig.Tail(running.Logs()))
	}
	return end, err
}

// replay ends when the command does.
func (b *bench) replay(ctx context.Context, j *job, _ *instance) (time.Time, error) {
	args := append([]string{"replay", "--to-earliest", "--execute", "--json"}, b.connection(j)...)
	process, err := rig.StartProcess(b.binaries[ours].Command(args...))
	if err != nil {
		return time.Time{}, err
	}
	defer process.Kill()
	defer context.AfterFunc(ctx, process.Kill)()
	result, err := process.Wait(b.Timeout)
	if err == nil && result.Status != 0 {
		err = fmt.Errorf("replay: %s", result)
	}
	return time.Now(), err
}

// rebuild flushes Redis, and ends when HTTP gives the right score for every scan again.
// The score topic cannot tell: its last records were right all along.
func (b *bench) rebuild(ctx context.Context, j *job, running *instance) (end time.Time, err error) {
	if err := b.redis.Client.FlushAll(ctx).Err(); err != nil {
		return end, err
	}
	for key, want := range j.want {
		waited := false
		err := poll(ctx, 20*time.Millisecond, func() (bool, error) {
			status, body, err := running.service.Get("/v1/scans/" + strings.TrimPrefix(key, "scan/") + "/score")
			var got score
			if err == nil && status == http.StatusOK {
				err = json.Unmarshal(body, &got)
			}
			right := got.outcome() == want
			waited = waited || !right
			return right, err
		})
		if err != nil {
			return end, fmt.Errorf("wait for the score of %s: %w", key, err)
		}
		// Asking for scans that are already back is not part of the rebuild.
		if waited {
			end = time.Now()
		}
	}
	return end, nil
}
