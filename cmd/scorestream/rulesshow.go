package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/ops"
)

type rulesShowCmd struct {
	outputFlags
	engineFlags
}

func (*rulesShowCmd) Help() string {
	return `Prints the file whose rules the service now scores by, comments included. Their version goes to standard error.

Examples:

  scorestream rules show > in-force.yaml
  scorestream rules show --json | jq -r .rules_version`
}

func (c *rulesShowCmd) Run(ctx context.Context) error {
	r, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (*ops.RulesResult, error) { return ops.Rules(ctx, e) })
	if err != nil {
		return err
	}
	return c.print(r, func(w io.Writer) {
		if r.Since != nil {
			say(os.Stderr, "Rules %s have been in force since %s.", r.Version, r.Since.Format(time.RFC3339))
		}
		if strings.TrimSpace(r.Source) != "" {
			fmt.Fprint(w, r.Source)
			return
		}
		// As comments, the output is still a rules file with the same meaning.
		fmt.Fprintln(w, "# The default rules are in force.")
		for line := range strings.Lines(rulesOutline(&r.Summary)) {
			fmt.Fprint(w, "# "+line)
		}
	})
}
