package consumer

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/offsets"
	"github.com/scorestream/scorestream/state"
)

const choreEvery = time.Second

// chores returns the work that one instance does for all. Each step is safe beside another
// instance's, so it does no harm that two believe they lead for a while.
func (s *site) chores(views *state.Views, p *publisher) []func(context.Context) error {
	chores := []func(context.Context) error{s.newAuditor(views, p).step, (&enforcer{site: s, publisher: p}).step}
	if s.Retention > 0 {
		chores = append(chores, (&sealer{site: s}).step)
	}
	return chores
}

// enforcer brings stored entities up to new rules and deletions.
type enforcer struct {
	*site
	publisher *publisher
	// deletions is how many this session has carried out; there are never fewer.
	deletions int
}

func (e *enforcer) step(ctx context.Context) error {
	terms := e.terms()
	if len(terms.Deleted) > e.deletions {
		if _, err := e.Store.Settle(ctx, terms, slices.Collect(maps.Keys(terms.Deleted))); err != nil {
			return err
		}
		e.deletions = len(terms.Deleted)
		e.publisher.want(state.AllShards)
	}
	_, err := e.Store.Rescore(ctx, terms, func(_ int, r state.Result) error {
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
	*site
	began time.Time
	ends  offsets.Map
}

func (s *sealer) step(ctx context.Context) (err error) {
	if s.ends == nil {
		if time.Since(s.began) < min(s.Retention/10, time.Hour) {
			return nil
		}
		s.began = time.Now()
		if s.ends, err = s.Kafka.Ends(ctx, s.inputs); err != nil {
			return err
		}
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil || views.Held() != 0 || views.Lowest(s.inputs).Behind(s.ends) > 0 {
		return err
	}
	sealed, err := s.Store.Seal(ctx, s.terms(), s.began.Add(-s.Retention), s.ends)
	if s.ends = nil; sealed > 0 {
		s.Metrics.Sealed.Add(float64(sealed))
		s.Log.Info("sealed idle scans", zap.Int("scans", sealed))
	}
	return err
}
