package topics

import (
	"context"
	"fmt"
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

// Ensure returns the layout of the wanted topics. If some are missing it starts to create them, if it
// may, and returns a MissingError: call it again. It does without an optional topic that it cannot create.
func (n Names) Ensure(ctx context.Context, client *kafka.Client, wanted []string, creation Creation) (*kafka.Layout, error) {
	layout, err := client.Layout(ctx, wanted)
	if err != nil {
		return nil, err
	}
	var missing []string
	var specs []kafka.TopicSpec
	for _, name := range layout.Missing {
		if !slices.Contains(n.Optional(), name) {
			missing, specs = append(missing, name), append(specs, n.spec(name, creation))
		}
	}
	if creation.Enabled && len(specs) > 0 {
		if err := client.CreateTopics(ctx, specs); err != nil {
			return nil, err
		}
	}
	for _, name := range layout.Missing {
		// A user who may create any topic may still not see this one, and would wait for ever.
		if slices.Contains(n.Optional(), name) && n.Create(ctx, client, name, creation) == nil && !slices.Contains(layout.Hidden, name) {
			missing = append(missing, name)
		}
	}
	if len(missing) > 0 {
		if slices.Contains(layout.Missing, n.DeadLetters) && !slices.Contains(missing, n.DeadLetters) {
			missing = append(missing, n.DeadLetters) // A first start waits for it too.
		}
		return nil, MissingError(missing)
	}
	return layout, nil
}

// Create starts to create one topic, or says why it cannot.
func (n Names) Create(ctx context.Context, client *kafka.Client, name string, creation Creation) error {
	if !creation.Enabled {
		return fmt.Errorf("topic %s is missing or hidden from this user, and --no-create-topics is set", name)
	}
	return client.CreateTopics(ctx, []kafka.TopicSpec{n.spec(name, creation)})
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
		// A whole input lets verify prove every score from events alone, and a dead letter waits for a person.
		Settings: map[string]string{"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", "max.message.bytes": maxMessageBytes},
	}
	compacted := map[string]string{"cleanup.policy": "compact", "max.message.bytes": maxMessageBytes}
	switch {
	case slices.Contains(n.Outputs(), name):
		spec.Settings = compacted
	case name == n.Snapshots:
		spec.Partitions, spec.Settings = 2, compacted
		// Only closed segments are compacted, so they are kept small and young.
		spec.Tuning = map[string]string{"min.cleanable.dirty.ratio": "0.01", "segment.bytes": "67108864", "segment.ms": "600000", "delete.retention.ms": "3600000"}
	case name == n.Control, name == n.DeadLetters:
		spec.Partitions = 1
	}
	return spec
}
