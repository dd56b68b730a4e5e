// Package backoff spaces out retries, and marks the errors that no retry can mend.
package backoff

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

const (
	firstPause   = 25 * time.Millisecond
	longestPause = 2 * time.Second
)

// Pause waits longer the more attempts have failed, or until ctx ends.
func Pause(ctx context.Context, failures int) error {
	pause := min(firstPause<<min(failures, 10), longestPause)
	return Sleep(ctx, pause/2+rand.N(pause/2))
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Retry calls try until it succeeds, fails for good, or has failed for as long as patience.
func Retry(ctx context.Context, patience time.Duration, try func() error) error {
	var deadline time.Time
	for failures := 0; ; failures++ {
		err := try()
		if err == nil || IsPermanent(err) {
			return err
		}
		if failures == 0 {
			deadline = time.Now().Add(patience)
		}
		if !time.Now().Before(deadline) || Pause(ctx, failures) != nil {
			return err
		}
	}
}

// Outlast returns a context that ends a while after ctx does, for work that should finish during a shutdown.
func Outlast(ctx context.Context, while time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	release := context.AfterFunc(ctx, func() { time.AfterFunc(while, cancel) })
	return longer, func() {
		release()
		cancel()
	}
}

// UnlessDone drops the error of work that was told to stop.
func UnlessDone(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// Permanent marks an error that will last until a person acts.
func Permanent(err error) error { return permanent{err} }

// IsPermanent reports whether err was marked by Permanent.
func IsPermanent(err error) bool { return errors.As(err, new(permanent)) }
