package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/schemas"
)

type watchCmd struct {
	FromBeginning bool `help:"Start with what the topic already holds."`
	keyFlags
	outputFlags
	connectionFlags
}

func (*watchCmd) Help() string {
	return `Prints each new score until it is interrupted. Like any subscriber should, it passes over a revision
that is not above the last of its key.

Examples:
  scorestream watch
  scorestream watch --scan march --from-beginning --json`
}

func (c *watchCmd) Run(ctx context.Context) error {
	client, err := c.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	w := &watcher{watchCmd: c, only: c.keys(), revisions: map[schemas.Key]int64{}}
	for {
		err := backoff.Retry(ctx, commandPatience, func() error { return w.follow(ctx, client) })
		if err != nil {
			return backoff.UnlessDone(ctx, err)
		}
	}
}

type watcher struct {
	*watchCmd
	only      []schemas.Key
	mu        sync.Mutex
	position  offsets.Map
	revisions map[schemas.Key]int64
}

// follow watches for a while, so that partitions that are added get noticed.
func (w *watcher) follow(ctx context.Context, client *kafka.Client) error {
	names := w.topics()
	layout, err := names.Ensure(ctx, client, names.Outputs(), topics.Creation{})
	if err != nil && w.position == nil {
		if errors.As(err, new(topics.MissingError)) {
			err = fmt.Errorf("%w; has the service run with this --namespace?", err)
		}
		return backoff.Permanent(err)
	} else if err != nil {
		return err
	}
	from, ends, err := client.Bounds(ctx, layout.Partitions(names.Outputs()...))
	if err != nil {
		return err
	}
	if w.position == nil && !w.FromBeginning {
		w.position = ends
	}
	from.Raise(w.position.Only(from.Partitions()))
	w.position = maps.Clone(from)
	while, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if err = client.Follow(while, from, w.show); ctx.Err() == nil && while.Err() != nil {
		return nil
	}
	return err
}

func (w *watcher) show(chunks []kafka.Chunk) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, chunk := range chunks {
		for _, r := range chunk.Records {
			score, ok := feed.Parse(r.Key, r.Value)
			if !ok || (len(w.only) > 0 && !slices.Contains(w.only, score.Key)) || (score.Data != nil && score.Revision <= w.revisions[score.Key]) {
				continue
			}
			var data any = map[string]any{"key": score.Key.String(), "deleted": true}
			if score.Data != nil {
				data, w.revisions[score.Key] = json.RawMessage(score.Data), score.Revision
			}
			if err := w.print(data, func(out io.Writer) { fmt.Fprintln(out, scoreLine(time.UnixMilli(r.Time), score)) }); err != nil {
				return backoff.Permanent(err)
			}
		}
		w.position[chunk.Partition] = chunk.Next
	}
	return nil
}
