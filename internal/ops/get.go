package ops

import (
	"context"
	"strings"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// Get returns an entity that has a score to show, and what is in force.
func Get(ctx context.Context, e *consumer.Engine, key schemas.Key) (*state.Entity, *state.InForce, error) {
	s, err := openToRead(ctx, e)
	if err != nil {
		return nil, nil, err
	}
	if _, deleted := s.InForce().Deleted[key]; deleted {
		return nil, s.InForce(), state.ErrNotFound
	}
	entity, err := s.Store.Get(ctx, key)
	return entity, s.InForce(), err
}

// RollupID adds the slash that every roll-up's id ends in, and that people leave out.
func RollupID(typed string) string { return strings.TrimSuffix(strings.TrimSpace(typed), "/") + "/" }
