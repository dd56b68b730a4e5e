package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/state"
)

type statusCmd struct {
	outputFlags
	engineFlags
}

func (*statusCmd) Help() string {
	return `Example:
  scorestream status --brokers kafka:9092 --redis redis://redis:6379`
}

func (c *statusCmd) Run(ctx context.Context) error {
	s, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (*ops.StatusResult, error) { return ops.Status(ctx, e) })
	if err != nil {
		return err
	}
	return c.print(s, func(w io.Writer) { describeStatus(w, s) })
}

func describeStatus(w io.Writer, s *ops.StatusResult) {
	since, memory := "the defaults", "not reported"
	if s.RulesSince != nil {
		since = "since " + s.RulesSince.Format(time.RFC3339)
	}
	if s.RedisUsedBytes > 0 {
		memory = fmt.Sprintf("%.1f MB", float64(s.RedisUsedBytes)/1e6)
	}
	if s.RedisMaxBytes > 0 {
		memory += fmt.Sprintf(" of %.1f MB", float64(s.RedisMaxBytes)/1e6)
	}
	if len(s.Members) == 0 {
		say(w, "No instance of the service is running in the group %s, so scores are not being updated. Start one with scorestream run.", s.Group)
		fmt.Fprintln(w)
	}
	say(w, "Group         %s, members: %d", s.Group, len(s.Members))
	say(w, "Lag           %d", s.Lag)
	say(w, "Scores        %d, waiting to be published: %d", s.Entities, s.Outbox)
	say(w, "Rules         %s, %s, scores still to recompute: %d", s.RulesVersion, since, s.StaleScores)
	say(w, "Dead letters  %d", s.DeadLetters)
	say(w, "Snapshot      %s", describeSnapshots(s.Snapshots))
	say(w, "Redis memory  %s", memory)
	if s.RebuildingShards > 0 {
		say(w, "Rebuilding    %d of %d shards, whose scores are held back", s.RebuildingShards, state.Shards)
	}
	if len(s.Damaged) > 0 {
		say(w, "Damaged       %s", terminal.Some(s.Damaged, 10))
	}
	for _, warning := range s.Warnings {
		say(w, "warning: %s", warning)
	}
	members := terminal.NewTable("MEMBER", "HOST", "PARTITIONS")
	for _, m := range s.Members {
		members.Add(m.ID, m.Host, fmt.Sprint(m.Partitions))
	}
	printTable(w, members)
	partitions := terminal.NewTable("TOPIC", "PARTITION", "END", "APPLIED", "COMMITTED", "LAG")
	for _, p := range s.Partitions {
		partitions.Add(p.Topic, fmt.Sprint(p.Partition), fmt.Sprint(p.End), fmt.Sprint(p.Applied), fmt.Sprint(p.Committed), fmt.Sprint(p.Lag))
	}
	printTable(w, partitions)
}

func describeSnapshots(s *consumer.SnapshotStatus) string {
	switch {
	case s.Taken == nil && s.Current:
		return "none, and nothing to save"
	case s.Taken == nil:
		return "none"
	}
	age := max(0, time.Since(*s.Taken)).Round(time.Second)
	if s.Current {
		return fmt.Sprintf("%s old, and lacks nothing", age)
	}
	return fmt.Sprintf("%s old", age)
}
