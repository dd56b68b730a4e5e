package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
)

type rescoreCmd struct {
	Execute bool `help:"Put the rules in force, and wait until all scores are published."`
	outputFlags
	engineFlags
}

func (*rescoreCmd) Help() string {
	return `Shows what the rules of --rules would do to the scores. It reads no input topic, can bring earlier
rules back, and is safe to interrupt and run again.

Examples:
  scorestream rescore --rules new.yaml
  scorestream rescore --rules new.yaml --execute`
}

func (c *rescoreCmd) Run(ctx context.Context) error {
	if c.Rules == "" {
		return usageError(errors.New("rescore needs --rules FILE; an empty file stands for the default rules"))
	}
	r, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, progress ops.Progress) (*ops.RescoreResult, error) {
		return ops.Rescore(ctx, e, c.Execute, progress)
	})
	if err != nil && r != nil && r.Executed {
		return fmt.Errorf("the rules are in force, but not all scores are out yet: %w", err)
	}
	if err != nil {
		return err
	}
	return c.print(r, func(w io.Writer) { describeRescore(w, r) })
}

func describeRescore(w io.Writer, r *ops.RescoreResult) {
	say(w, "From rules %s to %s: %d of %d scores move, and %d cross a band or level.", r.From, r.To, r.Moved, r.Scores, r.Crossed)
	if r.Rebuilding {
		say(w, "The state is being rebuilt, so these figures are not final.")
	}
	crossings := terminal.NewTable("KIND", "FROM", "TO", "SCORES")
	for _, c := range r.Crossings {
		crossings.Add(c.Kind, c.From, c.To, fmt.Sprint(c.Count))
	}
	printTable(w, crossings)
	moves := terminal.NewTable("LARGEST MOVES", "FROM", "TO", "WAS", "BECOMES")
	for _, m := range r.Largest {
		moves.Add(m.Key, terminal.Hundredths(m.From.Score), terminal.Hundredths(m.To.Score), m.From.Grade, m.To.Grade)
	}
	printTable(w, moves)
	fmt.Fprintln(w)
	if r.Executed {
		say(w, "Rules %s are in force, and all scores are published.", r.To)
	} else {
		say(w, needsExecute)
	}
}
