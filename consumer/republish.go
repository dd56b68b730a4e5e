package consumer

import (
	"context"
	"errors"

	"github.com/scorestream/scorestream/internal/report"
	"github.com/scorestream/scorestream/internal/setup"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

var errRebuilding = errors.New("the state is being rebuilt, and its scores are held back: let the service finish, and try again")

// Republish writes the scores of some keys, or of all, to the score topics as they are.
// It leaves the outbox alone, so the topics may be others than the service's. Where it
// lands behind a newer score, the service's audit mends that.
func (e *Engine) Republish(ctx context.Context, keys []schemas.Key, execute bool, progress setup.Progress) (*report.Republish, error) {
	s := &site{Engine: &e.config, engine: e}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	result := &report.Republish{Topics: s.Topics.Outputs(), Planned: int64(len(keys))}
	if len(keys) == 0 {
		result.Planned = views.Entities()
	}
	if !execute {
		return result, nil
	}
	if s.layout, err = s.Topics.Await(ctx, s.Kafka, s.Topics.Outputs(), s.Creation); err != nil {
		return nil, err
	}
	s.writer, s.outputs, result.Executed = s.Kafka.Writer(s.layout), s.layout.Partitions(s.Topics.Outputs()...), true
	if err := s.catchUpOnScores(ctx); err != nil {
		return nil, err
	}
	var scores []state.Score
	flush := func() error {
		// Asked after the scores were read, this also catches a loss of state meanwhile.
		views, err := s.Store.Inspect(ctx)
		if err != nil {
			return err
		}
		if views.Unsound() {
			return errRebuilding
		}
		if err := s.writeScores(ctx, scores); err != nil {
			return err
		}
		result.Published, scores = result.Published+int64(len(scores)), scores[:0]
		progress("republishing", result.Published, result.Planned)
		return nil
	}
	err = s.Store.Walk(ctx, state.AllShards, func(entities []*state.Entity) error {
		for _, entity := range entities {
			if selects(keys, entity.Key) && !entity.Damaged {
				scores = append(scores, state.Score{Key: entity.Key, Data: entity.Data(), Revision: entity.Revision})
			}
		}
		if len(scores) < 1000 {
			return nil
		}
		return flush()
	})
	if err == nil {
		err = flush()
	}
	return result, err
}
