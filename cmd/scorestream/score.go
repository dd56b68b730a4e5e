package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/files"
	"github.com/scorestream/scorestream/internal/scorecard"
)

type scoreCmd struct {
	fileFlags

	Rules          string  `placeholder:"FILE" help:"Rules file. Without one, the built-in rules apply."`
	FailUnder      *string `placeholder:"N" help:"Exit with status 3 if a compliance score is below N or missing."`
	FailOnSeverity *string `placeholder:"NAME" help:"Exit with status 3 if a counted violation weighs at least as much as the severity NAME."`
	FailOnNew      *string `placeholder:"NAME" help:"Exit with status 3 if a target has a new violation that weighs at least as much as the severity NAME."`
	FailOnRisk     *string `placeholder:"LEVEL" help:"Exit with status 3 if a risk is at or above LEVEL, or missing: low, medium, high or very-high."`
	WorstCase      bool    `help:"Make --fail-on-risk judge how high each risk could be, with all that is missing or not understood at its worst."`
	Violations     bool    `help:"After the scores, list each violation with the id that a review needs."`
	Output         string  `enum:"auto,table,json" default:"auto" help:"A table or JSON Lines. auto is a table on a terminal."`
	JSON           bool    `name:"json" help:"The same as --output json."`
}

func (*scoreCmd) Help() string {
	return `Prints the final score of every scan, target, roll-up and change request in the files. A line that is rejected is reported as FILE:LINE: reason, and the rest is still scored.

Exit status: 0 done, 1 failed or some input was rejected, 2 bad usage or a bad rules file, 3 a gate tripped.

Examples:

  scorestream score events.jsonl
  scorestream score --rules rules.yaml --fail-on-risk high changes.jsonl
  scorestream score --source servicenow --fail-on-risk high --worst-case change_request.csv
  scorestream score --rows 1200 --fail-under 90 results.sarif
  scorestream score --fail-on-severity high --violations results.sarif
  scorestream score --set target_id=web --rows 400 --fail-on-new high main.sarif branch.sarif
  scorestream score --type violation-detected --set scan_id=march \
      --map violation_id=Finding --map severity=Risk --rows 2000 export.csv`
}

func (c *scoreCmd) Run(ctx context.Context) error {
	return c.score(ctx, os.Stdin, os.Stdout, os.Stderr)
}

func (c *scoreCmd) score(ctx context.Context, stdin io.Reader, stdout, stderr io.Writer) error {
	rules, err := loadRules(c.Rules)
	if err != nil {
		return err
	}
	gates, err := scorecard.ParseGates(scorecard.Limits{
		Under: c.FailUnder, Severity: c.FailOnSeverity, New: c.FailOnNew, Risk: c.FailOnRisk, WorstCase: c.WorstCase,
	}, rules)
	if err != nil {
		return usageError(err)
	}
	c.timezone = func() (*time.Location, error) { return rules.Timezone(), nil }
	tally := scorecard.Tally{ListViolations: c.Violations}
	rejected, err := c.read(ctx, stdin, stderr, func(item files.Item) error { return tally.Add(&item.Event) })
	if err != nil {
		return err
	}
	card := tally.Score(rules)
	write := card.WriteJSON
	if !c.JSON && (c.Output == "table" || (c.Output == "auto" && terminal.IsTerminal(stdout))) {
		write = card.WriteTables
	}
	if err := write(stdout); err != nil {
		return err
	}
	for _, warning := range append(card.Warnings(), gates.Warnings(card)...) {
		fmt.Fprintln(stderr, "warning:", terminal.Safe(warning))
	}
	tripped := gates.Check(card)
	for _, reason := range tripped {
		fmt.Fprintln(stderr, "gate:", terminal.Safe(reason))
	}
	var incomplete error
	if rejected > 0 {
		incomplete = fmt.Errorf("the scores leave out rejected input, reported above: %d in all", rejected)
	}
	if len(tripped) > 0 {
		return &exitError{status: exitGate, cause: incomplete}
	}
	return cmp.Or(incomplete, gates.Unjudged(card))
}
