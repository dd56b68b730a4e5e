package consumer

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/state"
)

// rollUpEvery keeps a roll-up well within a second of its members.
const rollUpEvery = 200 * time.Millisecond

// backgroundTask is a step that is made again and again beside the loop. An error ends the session.
type backgroundTask struct {
	interval time.Duration
	step     func(context.Context) error
}

// backgroundTasks returns the work that one instance does for all. Each step is safe beside another
// instance's, so it does no harm that two believe they lead for a while.
func (s *Topology) backgroundTasks(audit *auditor, p *publisher) []backgroundTask {
	tasks := []backgroundTask{
		{time.Second, audit.step},
		{time.Second, p.findAbandoned},
		{time.Second, func(ctx context.Context) error { return s.enforce(ctx, p) }},
		{time.Second / 2, func(ctx context.Context) error { return s.finishRecovery(ctx, p) }},
		{time.Second, (&readmitter{Topology: s, publisher: p}).step},
		{rollUpEvery, (&roller{Topology: s, all: true}).step},
	}
	if s.Retention > 0 {
		tasks = append(tasks, backgroundTask{time.Second, (&sealer{Topology: s}).step})
	}
	if s.SnapshotEvery > 0 {
		tasks = append(tasks, backgroundTask{min(s.SnapshotEvery, time.Second), s.newSnapshotter().step})
	}
	return tasks
}

// enforce brings stored entities up to new rules and deletions, and frees what they no longer need.
func (s *Topology) enforce(ctx context.Context, p *publisher) error {
	inForce := s.InForce()
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return err
	}
	announce := func(_ int, r state.Result) error {
		p.want(r.Shards())
		return nil
	}
	deleted, err := s.Store.EnforceDeletions(ctx, inForce, views)
	if p.want(deleted.Shards()); err == nil && !views.Current(inForce.Epoch) {
		_, err = s.Store.Rescore(ctx, inForce, announce)
	}
	if err != nil {
		return err
	}
	return unlessOvertaken(s.Store.CollectGarbage(ctx, inForce, views))
}

func unlessOvertaken(err error) error {
	if errors.Is(err, state.ErrOvertaken) {
		return nil
	}
	return err
}

// finishRecovery does the tasks that shards are held for while events already flow, and rebuilds what was set aside.
func (s *Topology) finishRecovery(ctx context.Context, p *publisher) error {
	views, err := s.Store.Inspect(ctx)
	switch {
	case err != nil:
		return err
	case views.Loading() != 0:
		return state.ErrLost // Another process has found a loss. Every recovery helps with the loading.
	case views.HeldFor(state.Reread) != 0:
		err = s.reread(ctx, views)
	case views.HeldFor(state.MarkIncomplete) != 0:
		err = s.markIncomplete(ctx, views)
	}
	if rebuilding, abandoned := views.SetAside(); err == nil && (rebuilding > 0 || (abandoned > 0 && s.AcceptGap)) {
		var result state.Result
		result, err = s.Rebuild(ctx, func(int64, int64) {})
		p.want(result.Shards())
	}
	return unlessOvertaken(err)
}

// setAsideDamaged deals with the damage that this process has met while reading.
func (s *Topology) setAsideDamaged(ctx context.Context) error {
	_, err := s.Store.SetAsideDamaged(ctx, s.InForce())
	return err
}

// roller keeps the roll-ups current.
type roller struct {
	*Topology
	// all is set until every roll-up has been looked at, since a loss may have taken any.
	all bool
}

func (r *roller) step(ctx context.Context) error {
	finished, err := r.Store.RollUp(ctx, r.InForce(), r.all, func(result state.Result) error { return r.Publish(ctx, result) })
	if err == nil && !finished {
		return backoff.Sleep(ctx, time.Second-rollUpEvery)
	}
	r.all = false
	return err
}

// sealer frees the violations of idle scans.
//
// A scan only looks idle while its events wait in a backlog. So a pass notes the time and
// the ends of the input, waits until the state has reached those ends, and then seals what
// was idle at that time.
type sealer struct {
	*Topology
	began time.Time
	ends  offsets.Map
}

func (s *sealer) step(ctx context.Context) (err error) {
	if s.ends == nil {
		if time.Since(s.began) < min(s.Retention/10, time.Hour) {
			return nil
		}
		s.began = time.Now()
		if s.ends, err = s.Kafka.Ends(ctx, s.Inputs); err != nil {
			return err
		}
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil || views.Held() != 0 || views.Lowest(s.Inputs).Behind(s.ends) > 0 {
		return err
	}
	sealed, err := s.Store.Seal(ctx, s.InForce(), s.began.Add(-s.Retention), s.ends)
	if s.ends = nil; sealed > 0 {
		s.Metrics.Sealed.Add(float64(sealed))
		s.Log.Info("sealed idle scans", zap.Int("scans", sealed))
	}
	return err
}
