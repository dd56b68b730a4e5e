package topics

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka"
)

// maxMessageBytes leaves room around a record at the limit of 1 MiB, also as a dead letter.
const maxMessageBytes = "2097152"

// Creation says whether and how missing topics are created.
type Creation struct {
	Enabled                       bool
	Partitions, ReplicationFactor int
}

// MissingError lists topics that do not exist.
type MissingError []string

func (m MissingError) Error() string { return "missing topics: " + strings.Join(m, ", ") }

// Ensure returns the layout of the wanted topics. If some are missing it starts to create
// them, if it may, and returns a MissingError: call it again.
func (n Names) Ensure(ctx context.Context, client *kafka.Client, wanted []string, creation Creation) (*kafka.Layout, error) {
	layout, err := client.Layout(ctx, wanted)
	if err != nil || len(layout.Missing) == 0 {
		return layout, err
	}
	if creation.Enabled {
		var specs []kafka.TopicSpec
		for _, name := range layout.Missing {
			specs = append(specs, n.spec(name, creation))
		}
		if err := client.CreateTopics(ctx, specs); err != nil {
			return nil, err
		}
	}
	return nil, MissingError(layout.Missing)
}

// Await is Ensure, and waits for the topics that it creates.
func (n Names) Await(ctx context.Context, client *kafka.Client, wanted []string, creation Creation) (layout *kafka.Layout, err error) {
	patience := 15 * time.Second
	if !creation.Enabled {
		patience = 0
	}
	err = backoff.Retry(ctx, patience, func() error {
		layout, err = n.Ensure(ctx, client, wanted, creation)
		return err
	})
	return layout, err
}

func (n Names) spec(name string, creation Creation) kafka.TopicSpec {
	spec := kafka.TopicSpec{
		Name: name, Partitions: creation.Partitions, ReplicationFactor: creation.ReplicationFactor,
		// State is rebuilt from the inputs and the control topic, and a dead letter waits for a person.
		Settings: map[string]string{"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", "max.message.bytes": maxMessageBytes},
	}
	switch {
	case slices.Contains(n.Outputs(), name):
		spec.Settings = map[string]string{"cleanup.policy": "compact", "max.message.bytes": maxMessageBytes}
	case name == n.Control, name == n.DeadLetters:
		spec.Partitions = 1
	}
	return spec
}
