package ops

import (
	"context"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/schemas"
)

// Delete removes a scan or a change for good, and publishes its tombstone.
func Delete(ctx context.Context, e *consumer.Engine, key schemas.Key) error {
	s, err := open(ctx, e)
	if err != nil {
		return err
	}
	r, err := s.Recover(ctx, false)
	if err != nil {
		return err
	}
	if _, already := s.InForce().Deleted[key]; !already {
		if err := s.Control.Delete(ctx, key, r.Ends); err != nil {
			return err
		}
	}
	return s.persist(ctx, func() error {
		result, err := s.Store.Settle(ctx, s.InForce(), []schemas.Key{key})
		if err != nil {
			return err
		}
		return s.Publish(ctx, result.Scores)
	})
}
