package consumer

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/state"
)

// routineFailures is how many failures in a row a change of topics or members may cause
// before the service counts as not ready.
const routineFailures = 4

var errTopicsChanged = errors.New("the topics have changed")

// Run is the service. It returns nil after ctx ends and the work in hand is drained, or
// an error that needs a person. All other errors it retries for as long as it takes.
func (e *Engine) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go e.watchForPauses(ctx)
	go e.watchQuota(ctx)
	ended := make(chan error, 2)
	go func() { ended <- e.keepTrying(ctx, e.serve) }()
	go func() {
		if err := e.health.watch(ctx); err != nil {
			ended <- err
		}
	}()
	return <-ended
}

// watchQuota explains the waits that a quota imposes, from the first write of a start on.
func (e *Engine) watchQuota(ctx context.Context) {
	_ = every(ctx, time.Second, func(context.Context) error {
		if wait := e.Kafka.Throttled(); wait >= time.Second {
			e.warningLog.Warn("Kafka is throttling this instance, so scores are late: raise the quota of its user, or of the client scorestream",
				zap.Duration("wait", wait.Round(time.Second)))
			e.health.step() // A loop that waits for its quota is not dead.
		}
		return nil
	})
}

// keepTrying is the one path of recovery: whatever went wrong, work starts again from
// what Kafka and Redis say.
func (e *Engine) keepTrying(ctx context.Context, work func(context.Context) error) error {
	for failures := 0; ; {
		began := time.Now()
		err := work(ctx)
		e.health.step()
		if backoff.IsPermanent(err) {
			return err
		}
		if err == nil || time.Since(began) > time.Minute {
			failures = 0
		}
		if err != nil && ctx.Err() == nil {
			e.noteFailure(err, failures)
			_ = backoff.Pause(ctx, failures)
			failures++
		}
		select {
		case <-ctx.Done():
			return nil
		default:
		}
	}
}

func (e *Engine) noteFailure(err error, before int) {
	routine := errors.Is(err, state.ErrSuperseded) || errors.Is(err, state.ErrLost) || errors.Is(err, state.ErrOvertaken) || errors.Is(err, errTopicsChanged) ||
		errors.Is(err, kafka.ErrJoin) || (errors.As(err, new(topics.MissingError)) && e.Creation.Enabled)
	if routine && before < routineFailures {
		e.Log.Debug("starting again", zap.String("cause", err.Error()))
		return
	}
	e.Metrics.Failures.Inc()
	e.health.failed(loopPart, err)
}

// serve works for as long as the topics stay as they are.
func (e *Engine) serve(ctx context.Context) error {
	opened := e.watchdog.watch("open the topics")
	defer opened()
	s, err := e.Open(ctx)
	if err == nil {
		err = s.awaitDeadLetterTopic(ctx)
	}
	if err != nil {
		return err
	}
	if err := s.Control.Fence(ctx); kafka.IsForbidden(err) {
		s.Log.Warn("cannot write to the control topic, so nothing keeps an instance of an earlier release out: make sure that none runs", zap.String("error", err.Error()))
	} else if err != nil {
		return err
	}
	if err := s.noteZeroIDs(ctx); err != nil {
		return err
	}
	if err := s.offerRules(ctx); err != nil {
		return err
	}
	s.warnOfCleanup(ctx)
	opened()
	e.topology.Store(s)
	group, err := s.Kafka.Join(s.Group, s.Inputs, s.SessionTimeout)
	if err != nil {
		return backoff.Permanent(err)
	}
	defer group.Leave()

	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return every(ctx, time.Second, s.newProbe().step) })
	tasks.Go(func() error { return s.watchSnapshots(ctx) })
	tasks.Go(func() error {
		return e.keepTrying(ctx, func(ctx context.Context) error {
			joined := e.watchdog.watch("join the consumer group")
			defer joined()
			return group.Serve(ctx, func(ctx context.Context, generation *kafka.Generation) error {
				joined()
				s.Log.Info("partitions assigned", zap.Int("count", len(generation.Partitions)), zap.Int("of", len(s.Inputs)))
				return e.keepTrying(ctx, func(ctx context.Context) error { return s.runSession(ctx, generation) })
			})
		})
	})
	return tasks.Wait()
}

// offerRules puts the rules of --rules in force, unless they have been before.
func (s *Topology) offerRules(ctx context.Context) error {
	if s.Rules == nil {
		return nil
	}
	floor, err := s.HighestEpoch(ctx)
	if err != nil {
		return err
	}
	if s.EnforceRules {
		return s.Control.Enforce(ctx, s.Rules, floor)
	}
	return s.Control.Offer(ctx, s.Rules, floor)
}

// HighestEpoch returns the newest epoch of rules that any shard has met.
func (s *Topology) HighestEpoch(ctx context.Context) (epoch int64, err error) {
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return 0, err
	}
	for i := range views {
		epoch = max(epoch, views[i].Epoch)
	}
	return epoch, nil
}

// awaitDeadLetterTopic has a first start wait for that topic, as for any other. Later its loss stops nothing.
func (s *Topology) awaitDeadLetterTopic(ctx context.Context) error {
	if s.HasTopic(s.Topics.DeadLetters) {
		return nil
	}
	commits, err := s.Kafka.Committed(ctx, s.Group, s.Inputs)
	if err == nil && len(commits.Offsets) == 0 {
		return topics.MissingError{s.Topics.DeadLetters}
	}
	s.Log.Warn("the dead-letter topic is missing or hidden from this user, so letters will wait for it", zap.String("topic", s.Topics.DeadLetters))
	return err
}
