package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// listedKinds are the kinds of score, in the order that list shows them.
var listedKinds = []schemas.Kind{schemas.Rollup, schemas.Target, schemas.Scan, schemas.Change}

type listCmd struct {
	Kind       string `arg:"" optional:"" choices:"rollups,targets,scans,changes" help:"One kind of score: rollups, targets, scans or changes. By default, all."`
	Under      string `placeholder:"ROLLUP" help:"Only the targets of this roll-up, such as prod/, and the roll-ups directly below it."`
	Band       string `aliases:"level" placeholder:"NAME" help:"Only this band or risk level, such as critical or very-high. --level is the same."`
	Search     string `placeholder:"TEXT" help:"Only ids that hold this text, in any case."`
	HideClosed bool   `help:"Leave out the changes whose status is closed or cancelled."`
	Limit      int    `default:"50" help:"How many of each kind to show; 0 shows all."`
	outputFlags
	engineFlags
}

func (*listCmd) Help() string {
	return `Lists the current scores, worst first, with how many there are in each band or level.

Examples:
  scorestream list
  scorestream list scans --band critical
  scorestream list changes --hide-closed
  scorestream list targets --under prod/
  scorestream list changes --level very-high --limit 0 --json`
}

func (c *listCmd) Run(ctx context.Context) error {
	request, err := c.request()
	if err != nil {
		return usageError(err)
	}
	result, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (*ops.ListResult, error) {
		return ops.List(ctx, e, request)
	})
	if err != nil {
		return err
	}
	return c.print(result, func(w io.Writer) { describeList(w, result, c.HideClosed) })
}

func (c *listCmd) request() (r ops.ListRequest, err error) {
	if c.Limit < 0 {
		return r, errors.New("--limit must be 0 or more")
	}
	r.HideClosed = c.HideClosed
	var kinds, allGrades []string
	for _, kind := range listedKinds {
		kinds = append(kinds, string(kind)+"s")
		if c.Kind != "" && strings.TrimSuffix(strings.ReplaceAll(names.Normalize(c.Kind), "_", ""), "s") != string(kind) {
			continue
		}
		query, grades := state.Query{Kind: kind, Search: c.Search, Limit: c.Limit}, state.Grades(kind)
		if c.Under != "" && kind != schemas.Target && kind != schemas.Rollup {
			if c.Kind != "" {
				return r, errors.New("--under selects targets and rollups, and no other kind")
			}
			continue
		} else if c.Under != "" {
			query.Under = ops.RollupID(c.Under)
		}
		for _, grade := range grades {
			if names.Normalize(grade) == names.Normalize(c.Band) {
				query.Grade = grade
			}
			if !slices.Contains(allGrades, grade) {
				allGrades = append(allGrades, grade)
			}
		}
		if c.Band == "" || query.Grade != "" {
			r.Queries = append(r.Queries, query)
		}
	}
	switch {
	case allGrades == nil:
		return r, fmt.Errorf("%q is no kind of score: use one of %s", c.Kind, strings.Join(kinds, ", "))
	case r.Queries == nil:
		return r, fmt.Errorf("%q is no band or level of these scores: use one of %s", c.Band, strings.Join(allGrades, ", "))
	}
	return r, nil
}

func describeList(w io.Writer, r *ops.ListResult, hideClosed bool) {
	for _, kind := range listedKinds {
		if totals, listed := r.Totals[kind]; listed {
			var counts []string
			var all int64
			for _, grade := range state.Grades(kind) {
				counts = append(counts, fmt.Sprintf("%d %s", totals[grade], grade))
				all += totals[grade]
			}
			switch {
			case kind == schemas.Change && hideClosed:
				say(w, "All changes, closed ones included: %s", strings.Join(counts, ", "))
			case all > 0 || kind == schemas.Scan || kind == schemas.Change: // Those who use no targets need not hear of them.
				say(w, "All %ss: %s", kind, strings.Join(counts, ", "))
			}
		}
	}
	if len(r.Damaged) > 0 {
		say(w, "warning: these were damaged in Redis and have no score, and any may be the worst (see scorestream status): %s", terminal.Some(r.Damaged, 10))
	}
	headings := []string{"KEY", "SCORE", "BAND OR LEVEL", "DETAIL"}
	if slices.ContainsFunc(r.Items, func(item ops.Listed) bool { return item.Ticket != nil && *item.Ticket != tickets.Summary{} }) {
		headings = append(headings, "STATUS", "PLANNED START", "TITLE")
	}
	table := terminal.NewTable(headings...)
	for _, item := range r.Items {
		key := schemas.Key{Kind: item.Kind, ID: item.ID}
		points, grade, detail := summarize(feed.Score{Key: key, Data: item.Score})
		ticket := cmp.Or(item.Ticket, &tickets.Summary{})
		cells := []string{key.String(), terminal.Hundredths(points), grade, detail, cmp.Or(ticket.Status, "-"), cmp.Or(ticket.PlannedStart, "-"), fmt.Sprintf("%.60s", cmp.Or(ticket.Title, "-"))}
		table.Add(cells[:len(headings)]...)
	}
	printTable(w, table)
	switch {
	case len(r.Items) == 0:
		say(w, "No score matches.")
	case r.Truncated:
		fmt.Fprintln(w)
		say(w, "There are more. Add --limit 0 to see all.")
	}
}
