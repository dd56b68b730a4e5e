package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

type deleteCmd struct {
	keyArgs
	Execute bool `help:"Do it. Without this, only the plan is printed."`
	outputFlags
	engineFlags
}

func (*deleteCmd) Help() string {
	return `Removes a scan, a target or a change from Redis for good, and publishes a tombstone. No replay or rebuild brings
it back, and later events with its id are dead letters. Its records stay in the input topics.
A deleted target leaves its roll-ups, and its scans stay. A deleted scan's findings stay in its target.

Example:
  scorestream delete scan/test-run --execute`
}

type deletion struct {
	Key string `json:"key"`
	// Score is the last one, null if it was deleted before, or empty if it was damaged or lost.
	Score    json.RawMessage `json:"score"`
	Executed bool            `json:"executed"`
}

func (c *deleteCmd) Run(ctx context.Context) error {
	key, err := c.key()
	if err != nil {
		return err
	}
	if key.Kind == schemas.Rollup {
		return usageError(ops.ErrRollupDeletion)
	}
	d := deletion{Key: key.String(), Executed: c.Execute}
	d.Score, err = operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (score []byte, err error) {
		// A mistyped id must not be barred for good, but an interrupted deletion must be able to finish.
		entity, inForce, err := ops.Get(ctx, e, key)
		switch {
		case err == nil:
			score = entity.Data()
		case entity != nil && (entity.Damaged || entity.SetAside || entity.Incomplete):
			score = []byte("{}")
		case !errors.Is(err, state.ErrNotFound) || inForce.Deleted[key] == nil:
			return nil, fmt.Errorf("%q: %w", d.Key, err)
		}
		if !c.Execute {
			return score, nil
		}
		return score, ops.Delete(ctx, e, key)
	})
	if err != nil {
		return err
	}
	return c.print(d, func(w io.Writer) {
		switch {
		case d.Score == nil:
			say(w, "%s is already deleted.", d.Key)
		case d.Executed:
			say(w, "Deleted %s.", d.Key)
		default:
			say(w, "This would delete %s for good, publish a tombstone, and refuse later events with its id.", d.Key)
			if key.Kind == schemas.Target {
				say(w, "It would leave its roll-ups. Its scans would stay, and go on taking events.")
			}
			say(w, needsExecute)
		}
	})
}
