package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/ops"
)

type verifyCmd struct {
	Repair  bool          `help:"Mend what is found. Without it, verify is the plan of that repair."`
	Execute bool          `hidden:"" help:"Accepted beside --repair, which already says to act."`
	Wait    time.Duration `default:"30s" help:"How long to wait for a service that is behind and makes no progress."`
	outputFlags
	engineFlags
}

func (*verifyCmd) Help() string {
	return `Recomputes every score from the input topics, and compares it with Redis and the score topic. It is
exact under live traffic. With --rules it also proves that the scores follow from that file.
Where events have expired it starts from the last snapshot. The status is 1 if any difference is left,
or if a score could not be checked.

Examples:
  scorestream verify
  scorestream verify --rules approved.yaml --json > proof.json
  scorestream verify --repair`
}

func (c *verifyCmd) Run(ctx context.Context) error {
	r, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, progress ops.Progress) (*ops.VerifyResult, error) {
		return ops.Verify(ctx, e, ops.VerifyRequest{Repair: c.Repair, Wait: c.Wait}, progress)
	})
	if r == nil {
		return err
	}
	left := 0
	for _, d := range r.Differences {
		if !d.Repaired {
			left++
		}
	}
	if err = errors.Join(err, c.print(r, func(w io.Writer) { c.describe(w, r, left) })); err == nil && (left > 0 || r.Unproved > 0) {
		return &exitError{status: exitFailed}
	}
	return err
}

func (c *verifyCmd) describe(w io.Writer, r *ops.VerifyResult, left int) {
	for _, d := range r.Differences {
		for _, problem := range d.Problems {
			say(w, "%s: %s", d.Key, problem)
		}
		if d.Repaired {
			say(w, "%s: repaired", d.Key)
		}
	}
	for _, note := range r.Notes {
		say(w, "note: %s", note)
	}
	if r.Rejected > 0 {
		say(w, "The scores leave out %s of the input. scorestream dlq list shows those that are not marked as handled.", plural(r.Rejected, "invalid record"))
	}
	if r.FromSnapshot > 0 {
		say(w, "Records of the input have expired, so %d scores were recomputed from a snapshot and the events since. The other %d were proved from events alone.", r.FromSnapshot, r.Scores-r.FromSnapshot)
	}
	if r.Unproved > 0 {
		say(w, "%d scores could not be checked, because neither the input nor a snapshot holds all their events. Try again after the next snapshot.", r.Unproved)
	}
	const checked = "Recomputed %d scores from %d events under rules %s: "
	switch found := len(r.Differences); {
	case found == 0:
		say(w, checked+"no difference.", r.Scores, r.Events, r.RulesVersion)
	case r.OtherRules:
		say(w, checked+"%d differ. To make the scores follow these rules, use scorestream rescore --rules %s.", r.Scores, r.Events, r.RulesVersion, found, c.Rules)
	case c.Repair:
		say(w, checked+"%d differed, %d repaired.", r.Scores, r.Events, r.RulesVersion, found, found-left)
	case !slices.ContainsFunc(r.Differences, func(d ops.Difference) bool { return d.Repairable }):
		say(w, checked+"%d differ. They cannot be repaired, since the topics do not hold all their events.", r.Scores, r.Events, r.RulesVersion, found)
	default:
		say(w, checked+"%d differ. Add --repair to mend them.", r.Scores, r.Events, r.RulesVersion, found)
	}
}
