package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
)

type replayCmd struct {
	ToEarliest bool      `xor:"start" help:"Start at the oldest record."`
	ToDatetime *moment   `xor:"start" placeholder:"TIME" help:"Start at this record time; UTC unless it names a zone."`
	ByDuration *duration `xor:"start" placeholder:"DURATION" help:"Start this long ago, such as 36h or P7D."`
	ToOffset   *int64    `xor:"start" placeholder:"N" help:"Start at this offset in each partition."`
	Republish  bool      `xor:"start" help:"Read no input: refill the score topic from the state."`
	Until      *moment   `placeholder:"TIME" help:"Stop before this record time, not at the present end."`
	Topic      []string  `placeholder:"NAME" help:"Only these input topics."`
	Partition  []int32   `placeholder:"N" help:"Only these partitions."`
	keyFlags
	FromTopic string `placeholder:"NAME" help:"Read this topic, such as an archive, and copy what is news in it to the input topics."`
	Type      string `placeholder:"TYPE" help:"Type of plain JSON in --from-topic."`
	Execute   bool   `help:"Do it. Without this, only the plan is printed."`
	outputFlags
	engineFlags
}

func (*replayCmd) Help() string {
	return `Applies records again, beside a live service or without one. Known events change nothing, so it is
safe at any time, and safe to interrupt and run again. It uses the rules in force.
The status is 1 if the range holds rejected records, although all others were applied.

Examples:
  scorestream replay --to-earliest
  scorestream replay --by-duration 36h --scan march --execute
  scorestream replay --to-earliest --from-topic violations-2025 --execute
  scorestream replay --republish --execute`
}

func (c *replayCmd) Run(ctx context.Context) error {
	request, err := c.request()
	if err != nil {
		return usageError(err)
	}
	if c.Republish {
		return c.republish(ctx)
	}
	result, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, progress ops.Progress) (*ops.ReplayResult, error) {
		return ops.Replay(ctx, e, request, c.Execute, progress)
	})
	if result != nil {
		err = errors.Join(err, c.print(result, func(w io.Writer) { c.describe(w, result) }))
	}
	if err == nil && result.Rejected > 0 {
		return &exitError{status: exitFailed}
	}
	return err
}

func (c *replayCmd) request() (r ops.ReplayRequest, err error) {
	r = ops.ReplayRequest{Topics: c.Topic, Partitions: c.Partition, Keys: c.keys(), Archive: c.FromTopic}
	switch {
	case c.Republish && (c.Until != nil || c.FromTopic != "" || len(c.Topic)+len(c.Partition) > 0):
		return r, errors.New("--republish reads no topic, and takes only --scan, --target, --rollup and --change")
	case !c.Republish && len(c.Rollup) > 0:
		return r, errors.New("--rollup goes with --republish, since no event names a roll-up: replay its targets with --target")
	case c.ToDatetime != nil:
		r.FromTime = time.Time(*c.ToDatetime)
	case c.ByDuration != nil:
		r.FromTime = time.Now().Add(-time.Duration(*c.ByDuration))
	case c.ToOffset != nil:
		if r.FromOffset = *c.ToOffset; r.FromOffset < 0 {
			return r, errors.New("--to-offset must be 0 or more")
		}
	case !c.ToEarliest && !c.Republish:
		return r, errors.New("say where to start: --to-earliest, --to-datetime, --by-duration or --to-offset; or use --republish")
	}
	if c.Until != nil {
		if r.Until = time.Time(*c.Until); r.Until.Before(r.FromTime) {
			return r, errors.New("--until is before the start")
		}
	}
	if c.Type != "" {
		if r.Type, _ = schemas.ParseType(c.Type); r.Type == "" || c.FromTopic == "" {
			return r, errors.New("--type goes with --from-topic, and names an event type such as violation-detected")
		}
	}
	return r, c.checkTopics()
}

func (c *replayCmd) checkTopics() error {
	if c.FromTopic != "" && (len(c.Topic) > 0 || slices.Contains(c.topics().All(), c.FromTopic)) {
		return errors.New("--from-topic names a topic outside the service; to replay one of its inputs use --topic alone")
	}
	for _, topic := range c.Topic {
		if inputs := c.topics().Inputs(); !slices.Contains(inputs, topic) {
			return fmt.Errorf("--topic %q is not one of the inputs (%s); for another topic use --from-topic", topic, strings.Join(inputs, ", "))
		}
	}
	return nil
}

func (c *replayCmd) describe(w io.Writer, r *ops.ReplayResult) {
	say(w, "The range holds %d offsets in %d partitions.", r.Planned, len(r.Ranges))
	table := terminal.NewTable("TOPIC", "PARTITION", "FROM", "UP TO")
	for _, part := range r.Ranges {
		table.Add(part.Topic, fmt.Sprint(part.Partition), fmt.Sprint(part.From), fmt.Sprint(part.To))
	}
	printTable(w, table)
	fmt.Fprintln(w)
	if !r.Executed {
		say(w, needsExecute)
		return
	}
	for _, rejection := range r.Rejections {
		say(w, "rejected %s", rejection)
	}
	say(w, "read %d, changed %d, already known %d, rejected %d, skipped %d", r.Read, r.Changed, r.Known, r.Rejected, r.Skipped)
	if c.FromTopic != "" && r.Changed > 0 {
		say(w, "The events that change something are now in the input topics, where the service scores them.")
	}
}

func (c *replayCmd) republish(ctx context.Context) error {
	r, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, progress ops.Progress) (*ops.RepublishResult, error) {
		return ops.Republish(ctx, e, c.keys(), c.Execute, progress)
	})
	if err != nil {
		return err
	}
	return c.print(r, func(w io.Writer) {
		if r.Executed {
			say(w, "Published %d scores to %s.", r.Published, strings.Join(r.Topics, " and "))
		} else {
			say(w, "This would publish %d scores to %s. %s", r.Planned, strings.Join(r.Topics, " and "), needsExecute)
		}
	})
}
