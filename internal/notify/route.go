package notify

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

const firstRetry, longestRetry = 250 * time.Millisecond, 10 * time.Second

// route is the way to one endpoint or ticket system. Each has a goroutine of its own, so none holds up another.
// Its queue holds subjects and not messages: what goes out is the state at that moment, and a
// receiver that is down costs one place for each subject, however often the score moves.
type route struct {
	name   string
	queue  *queue[subject]
	batch  int
	gather time.Duration
	// repeats is set for an Alertmanager, which is also served while the lease is in doubt.
	// Otherwise an outage of Redis would let its alerts lapse.
	repeats bool
	// deliver returns how many of the subjects it sent something for, and how long to pause.
	deliver func(context.Context, []subject) (sent int, pause time.Duration, err error)
}

func (n *Notifier) serve(ctx context.Context, r *route) {
	log := n.log.With(zap.String("receiver", r.name))
	for failures := 0; n.awaitWork(ctx, r) == nil; {
		batch := r.queue.take(r.batch)
		// A request under way may finish during a shutdown, or its message would be repeated.
		request, cancel := backoff.Outlast(ctx, drainTime)
		sent, pause, err := r.deliver(request, batch)
		cancel()
		switch {
		case err != nil:
			r.queue.add(batch...) // At the back, so that one which is always refused holds up no other.
			pause = max(pause, min(firstRetry<<min(failures, 10), longestRetry))
			if refusal, ok := errors.AsType[*statusError](err); ok {
				pause = max(pause, refusal.retryAfter)
			}
			if failures++; failures%30 == 1 {
				log.Warn("cannot deliver, and will keep trying", zap.String("cause", err.Error()), zap.Int("waiting", r.queue.len()))
			}
			n.metrics.failed(r.name)
		case sent > 0:
			if failures > 0 {
				log.Info("delivering again")
			}
			failures = 0
			n.metrics.delivered(r.name, sent)
		}
		_ = backoff.Sleep(ctx, pause)
	}
}

// awaitWork returns once the route has something to send and may send it, or with ctx's error.
func (n *Notifier) awaitWork(ctx context.Context, r *route) error {
	for ctx.Err() == nil {
		if r.queue.len() == 0 {
			select {
			case <-ctx.Done():
			case <-r.queue.wake:
			}
			continue
		}
		if backoff.Sleep(ctx, r.gather) == nil && (r.repeats || n.active()) {
			break
		}
		_ = backoff.Sleep(ctx, stepEvery)
	}
	return ctx.Err()
}

// tell sends an endpoint the present state of those subjects that it does not know, and notes that it does.
func (n *Notifier) tell(ctx context.Context, e *endpoint, subjects []subject) (int, time.Duration, error) {
	var notices []notice
	for _, s := range subjects {
		r := n.ledger.get(s)
		due := !slices.Contains(r.Alert.Told, e.name) || (e.repeats && r.Alert.Status == firing)
		if due && r.Alert.Status != "" && !r.withheld {
			notices = append(notices, notice{s.owner, s.key, r.Alert})
		}
	}
	if len(notices) == 0 {
		return 0, 0, nil
	}
	pause, err := e.send(ctx, notices)
	if err != nil {
		return 0, pause, err
	}
	for i := range notices {
		sent := &notices[i]
		n.ledger.update(subject{owner: sent.alert, key: sent.key}, func(r *record) bool {
			if !r.Alert.sameStatus(&sent.alertState) || slices.Contains(r.Alert.Told, e.name) {
				return false
			}
			r.Alert.Told = append(slices.Clone(r.Alert.Told), e.name)
			r.Alert = n.alerts[sent.alert].tidy(r.Alert)
			return true
		})
	}
	return len(notices), pause, nil
}

// announce queues a subject for its alert's endpoints, or only for those that want repeats.
func (n *Notifier) announce(s subject, onlyRepeats bool) {
	if a := n.alerts[s.owner]; a != nil {
		for _, e := range a.endpoints() {
			if e.repeats || !onlyRepeats {
				n.routes[e].queue.add(s)
			}
		}
	}
}

// repeat queues every firing alert for the Alertmanagers.
func (n *Notifier) repeat() {
	n.ledger.each(func(s subject, r *record) {
		if r.Alert.Status == firing {
			n.announce(s, true)
		}
	})
}
