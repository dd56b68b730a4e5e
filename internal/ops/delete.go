package ops

import (
	"context"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/schemas"
)

// ErrRollupDeletion refuses to delete what follows from its members.
const ErrRollupDeletion RequestError = "a roll-up cannot be deleted: it goes with the last of its targets"

// Delete removes a scan, a change or a target for good, and publishes its tombstone.
func Delete(ctx context.Context, e *consumer.Engine, key schemas.Key) error {
	if key.Kind == schemas.Rollup {
		return ErrRollupDeletion
	}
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
	err = s.persist(ctx, func() error {
		result, err := s.Store.Settle(ctx, s.InForce(), []schemas.Key{key})
		if err != nil {
			return err
		}
		return s.Publish(ctx, result)
	})
	if err == nil {
		_, err = s.drain(ctx)
	}
	return err
}
