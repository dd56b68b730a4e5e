package consumer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/backoff"
	"github.com/scorestream/scorestream/internal/report"
	"github.com/scorestream/scorestream/internal/topics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// The operators' commands write as the service does, so they work beside it or without it.

// patience is how long a command keeps trying one step.
const patience = 30 * time.Second

// openForCommand opens the service's site, and refuses other topics than the service's:
// scores would go astray, and their marks be cleared.
func (e *Engine) openForCommand(ctx context.Context) (*site, error) {
	views, err := e.config.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	if flags := differingFlags(views[0].Topics, e.config.Topics); len(flags) > 0 {
		return nil, fmt.Errorf("the service on this Redis and namespace uses other topics: add %s", strings.Join(flags, " "))
	}
	s, err := e.open(ctx)
	if errors.As(err, new(topics.MissingError)) {
		err = fmt.Errorf("%w; has the service run with this --namespace?", err)
	}
	return s, err
}

func differingFlags(stored string, given topics.Names) (flags []string) {
	var theirs, ours map[string]string
	encoded, _ := json.Marshal(given)
	_, _ = json.Unmarshal(encoded, &ours), json.Unmarshal([]byte(stored), &theirs)
	for _, flag := range slices.Sorted(maps.Keys(theirs)) {
		switch theirs[flag] {
		case ours[flag]:
		case "":
			flags = append(flags, "--no-scan-updates")
		default:
			flags = append(flags, "--"+flag+"="+theirs[flag])
		}
	}
	return flags
}

// persist makes a write, recovering as the service would whenever it fails.
func (s *site) persist(ctx context.Context, write func() error) error {
	failed := false
	return backoff.Retry(ctx, patience, func() error {
		if failed {
			if _, err := s.recover(ctx, false); err != nil {
				return err
			}
		}
		failed = true
		return write()
	})
}

// drain publishes all that the outbox holds, such as what an interrupted command left.
func (s *site) drain(ctx context.Context) (held state.Set, err error) {
	err = s.persist(ctx, func() error {
		held, err = s.Store.Unpublished(ctx, state.AllShards, 0, func(scores []state.Score) error { return s.publish(ctx, scores) })
		return err
	})
	return held, err
}

// Status describes the deployment.
func (e *Engine) Status(ctx context.Context) (*report.Status, error) {
	s, err := e.openForCommand(ctx)
	if err != nil {
		return nil, err
	}
	status, err := s.measure(ctx)
	if err != nil {
		return nil, err
	}
	if status.Members, err = s.Kafka.Members(ctx, s.Group); err != nil {
		return nil, err
	}
	status.RedisUsedBytes, status.RedisMaxBytes, err = s.Store.Memory(ctx)
	return status, err
}

// Get returns an entity that has a score to show, and the terms in force.
func (e *Engine) Get(ctx context.Context, key schemas.Key) (*state.Entity, *state.Terms, error) {
	s, err := e.openForCommand(ctx)
	if err != nil {
		return nil, nil, err
	}
	// Without this, a Redis that was rolled back while no service ran would show a past score.
	if err := s.catchUpOnScores(ctx); err != nil {
		return nil, nil, err
	}
	if _, deleted := s.terms().Deleted[key]; deleted {
		return nil, s.terms(), state.ErrNotFound
	}
	entity, err := s.Store.Get(ctx, key)
	return entity, s.terms(), err
}

// Delete removes a scan or a change for good, and publishes its tombstone.
func (e *Engine) Delete(ctx context.Context, key schemas.Key) error {
	s, err := e.openForCommand(ctx)
	if err != nil {
		return err
	}
	r, err := s.recover(ctx, false)
	if err != nil {
		return err
	}
	if _, already := s.terms().Deleted[key]; !already {
		if err := s.control.Delete(ctx, key, r.ends); err != nil {
			return err
		}
	}
	return s.persist(ctx, func() error {
		result, err := s.Store.Settle(ctx, s.terms(), []schemas.Key{key})
		if err != nil {
			return err
		}
		return s.publish(ctx, result.Scores)
	})
}
