package ops

import (
	"context"
	"errors"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// RepublishResult is the plan and the result of refilling the score topics.
type RepublishResult struct {
	Executed  bool     `json:"executed"`
	Topics    []string `json:"topics"`
	Planned   int64    `json:"planned"`
	Published int64    `json:"published"`
}

var errRebuilding = errors.New("the state is being rebuilt, and its scores are held back: let the service finish, and try again")

// Republish writes the scores of some keys, or of all, to the score topics as they are.
// It leaves the outbox alone, so the topics may be others than the service's. Where it
// lands behind a newer score, the service's audit mends that.
func Republish(ctx context.Context, e *consumer.Engine, keys []schemas.Key, execute bool, progress Progress) (*RepublishResult, error) {
	views, err := inspect(ctx, e)
	if err != nil {
		return nil, err
	}
	if views[0].Topics == "" {
		return nil, errors.New("there is nothing in Redis to publish; has the service run with this --namespace?")
	}
	result := &RepublishResult{Topics: e.Topics.Outputs(), Planned: int64(len(keys))}
	if len(keys) == 0 {
		result.Planned = views.Entities()
	}
	if !execute {
		return result, nil
	}
	s, err := e.OpenOutputs(ctx)
	if err != nil {
		return nil, err
	}
	result.Executed = true
	if err := s.CatchUpOnScores(ctx); err != nil {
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
		if err := s.WriteScores(ctx, scores); err != nil {
			return err
		}
		result.Published, scores = result.Published+int64(len(scores)), scores[:0]
		progress("republishing", result.Published, result.Planned)
		return nil
	}
	err = s.Store.Walk(ctx, state.AllShards, func(entities []*state.Entity) error {
		for _, entity := range entities {
			if selects(keys, entity.Key) && entity.Revision > 0 && !entity.SetAside {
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
