package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
)

type dlqMarkCmd struct {
	Origin  []string `placeholder:"TOPIC/PARTITION@OFFSET" help:"Only the letter of this record, as list and export name it. Repeatable."`
	Execute bool     `help:"Mark them. Without it, only show which."`
	letterFlags
}

func (*dlqMarkCmd) Help() string {
	return `Handled letters stay in their topic, but status and the page no longer count them, and list and export
show them only with --include-handled. With no filter, all letters are chosen.

Examples:
  scorestream dlq mark-handled --reason severity
  scorestream dlq mark-handled --reason severity --execute
  scorestream dlq mark-handled --origin violation-detected/0@1041 --execute`
}

func (c *dlqMarkCmd) Run(ctx context.Context) error {
	summary, total, met := deadletter.Summary{Samples: 1}, int64(0), map[string]bool{}
	for _, origin := range c.Origin {
		met[origin] = false
	}
	err := c.open(ctx, false, func(queue *deadletter.Queue, among offsets.Set) (err error) {
		among, total, err = queue.Choose(ctx, among, func(l *deadletter.Letter) (bool, error) {
			_, named := met[l.Origin()]
			if !c.matches(l) || (len(c.Origin) > 0 && !named) {
				return false, nil
			}
			if summary.Add(l); named {
				met[l.Origin()] = true
			}
			return true, nil
		})
		for _, origin := range c.Origin {
			if err == nil && !met[origin] {
				err = fmt.Errorf("nothing was marked: no unhandled letter that fits the filters comes from %q; see scorestream dlq list", origin)
			}
		}
		if err != nil || !c.Execute {
			return err
		}
		if queue.Control == nil {
			return errors.New("nothing was marked: the marks are kept in the control topic, which cannot be read")
		}
		return queue.Control.MarkHandled(ctx, among)
	})
	if err != nil {
		return err
	}
	groups := summary.Groups()
	return c.print(map[string]any{"total": total, "groups": groups, "executed": c.Execute}, func(w io.Writer) {
		if c.Execute {
			say(w, "Marked %d dead letters as handled.", total)
			return
		}
		say(w, "Dead letters to mark as handled: %d", total)
		describeLetters(w, groups)
		fmt.Fprintln(w)
		say(w, needsExecute)
	})
}
