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

// recoveries times a replay and then a rebuild, beside a service that has caught up with its input.
func (b *bench) recoveries(ctx context.Context, j *job, running *instance) {
	for _, recovery := range []struct {
		name string
		run  func(context.Context, *job, *instance) (end time.Time, err error)
	}{{replayed, b.replay}, {rebuilt, b.rebuild}} {
		b.attempt(ctx, j.workload.name+", "+recovery.name, func(ctx context.Context) (string, error) {
			watch, err := b.arm(ctx)
			if err != nil {
				return "", err
			}
			defer watch.cancel()
			end, err := recovery.run(ctx, j, running)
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
			b.add(key{j.workload.name, recovery.name, rate}, perSecond)
			return whole(perSecond) + " events/s", nil
		})
	}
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
