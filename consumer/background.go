package consumer

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/state"
)

const backgroundEvery = time.Second

// backgroundTasks returns the work that one instance does for all. Each step is safe beside another
// instance's, so it does no harm that two believe they lead for a while.
func (s *Topology) backgroundTasks(views *state.Views, p *publisher) []func(context.Context) error {
	backgroundTasks := []func(context.Context) error{s.newAuditor(views, p).step, (&rescorer{Topology: s, publisher: p}).step}
	if s.Retention > 0 {
		backgroundTasks = append(backgroundTasks, (&sealer{Topology: s}).step)
	}
	return backgroundTasks
}

// rescorer brings stored entities up to new rules and deletions.
type rescorer struct {
	*Topology
	publisher *publisher
	// deletions is how many this session has carried out; there are never fewer.
	deletions int
}

func (e *rescorer) step(ctx context.Context) error {
	inForce := e.InForce()
	if len(inForce.Deleted) > e.deletions {
		if _, err := e.Store.Settle(ctx, inForce, slices.Collect(maps.Keys(inForce.Deleted))); err != nil {
			return err
		}
		e.deletions = len(inForce.Deleted)
		e.publisher.want(state.AllShards)
	}
	_, err := e.Store.Rescore(ctx, inForce, func(_ int, r state.Result) error {
		if len(r.Scores) > 0 {
			e.publisher.want(1 << state.ShardOf(r.Scores[0].Key))
		}
		return nil
	})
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
