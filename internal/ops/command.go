// Package ops holds the operators' commands. They write as the service does, so they work
// beside it or without it. A result's JSON is what --json prints.
package ops

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/state"
)

// Progress is told how far a long operation has come in its present step.
type Progress func(step string, done, total int64)

// RequestError is a request that names something which the deployment does not have.
type RequestError string

func (e RequestError) Error() string { return string(e) }

// command is an operator's command at work on the service's topics and state.
type command struct{ *consumer.Topology }

// patience is how long a command keeps trying one step.
const patience = 30 * time.Second

// inspect refuses a state that is yet to be upgraded, which only the service does.
func inspect(ctx context.Context, e *consumer.Engine) (*state.Views, error) {
	views, err := e.Store.Inspect(ctx)
	if err == nil && views.Outdated() {
		return nil, errors.New("the state in Redis has format 1: use the commands of the release that runs, or start scorestream run of this one, which upgrades it")
	}
	return views, err
}

// open opens the service's topology, and refuses other topics than the service's:
// scores would go astray, and their marks be cleared.
func open(ctx context.Context, e *consumer.Engine) (*command, error) {
	views, err := inspect(ctx, e)
	if err != nil {
		return nil, err
	}
	if flags := differingFlags(views[0].Topics, e.Topics); len(flags) > 0 {
		return nil, fmt.Errorf("the service on this Redis and namespace uses other topics: add %s", strings.Join(flags, " "))
	}
	// Only the service creates topics. Here a missing one means a mistyped flag.
	e.Creation.Enabled = false
	topology, err := e.Open(ctx)
	if errors.As(err, new(topics.MissingError)) {
		err = fmt.Errorf("%w; has the service run with this --namespace?", err)
	}
	if err != nil {
		return nil, err
	}
	// Kafka also forgets a group that has long been idle, so this cannot be a refusal.
	if group, err := e.Kafka.DescribeGroup(ctx, e.Group); err == nil && !group.Known {
		e.Log.Warn(fmt.Sprintf("Kafka knows no consumer group %q; if the service runs with another --group, give the same here", e.Group))
	}
	return &command{topology}, nil
}

// openToRead is open for a command that shows stored scores. Without the look at the score
// topic, a Redis that was rolled back while no service ran would show past ones.
func openToRead(ctx context.Context, e *consumer.Engine) (*command, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	return s, s.CatchUpOnScores(ctx)
}

// OpenToFollow is openToRead for a process that goes on to follow the score topics.
func OpenToFollow(ctx context.Context, e *consumer.Engine) (*consumer.Topology, error) {
	s, err := openToRead(ctx, e)
	if err != nil {
		return nil, err
	}
	return s.Topology, nil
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
func (s *command) persist(ctx context.Context, write func() error) error {
	failed := false
	return backoff.Retry(ctx, patience, func() error {
		if failed {
			if _, err := s.Recover(ctx, false); err != nil {
				return err
			}
		}
		failed = true
		return write()
	})
}

// drain publishes all that the outbox holds, such as what an interrupted command left, and the roll-ups that follow from it.
func (s *command) drain(ctx context.Context) (held state.Set, err error) {
	publish := func(r state.Result) error { return s.Publish(ctx, r) }
	err = s.persist(ctx, func() error {
		if _, err := s.Store.RollUp(ctx, s.InForce(), false, publish); err != nil {
			return err
		}
		held, err = s.Store.Unpublished(ctx, state.AllShards, 0, publish)
		return err
	})
	return held, err
}
