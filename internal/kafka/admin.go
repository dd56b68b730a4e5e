package kafka

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

// TopicSpec describes a topic to create. A ReplicationFactor of -1 takes the broker's default.
type TopicSpec struct {
	Name                          string
	Partitions, ReplicationFactor int
	Settings                      map[string]string
	// Tuning holds further settings, which are left out if the cluster does not allow them.
	Tuning map[string]string
}

// CreateTopics creates those of the topics that do not exist.
func (c *Client) CreateTopics(ctx context.Context, specs []TopicSpec) error {
	req := &kafkago.CreateTopicsRequest{}
	for _, spec := range specs {
		topic := kafkago.TopicConfig{Topic: spec.Name, NumPartitions: spec.Partitions, ReplicationFactor: spec.ReplicationFactor}
		for _, settings := range []map[string]string{spec.Settings, spec.Tuning} {
			for name, value := range settings {
				topic.ConfigEntries = append(topic.ConfigEntries, kafkago.ConfigEntry{ConfigName: name, ConfigValue: value})
			}
		}
		req.Topics = append(req.Topics, topic)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	response, err := c.api.CreateTopics(ctx, req)
	if err != nil {
		return fmt.Errorf("create topics: %w", err)
	}
	for _, spec := range specs {
		switch topic, err := spec.Name, response.Errors[spec.Name]; {
		case len(spec.Tuning) > 0 && (errors.Is(err, kafkago.PolicyViolation) || errors.Is(err, kafkago.InvalidConfiguration)):
			spec.Tuning = nil
			if err := c.CreateTopics(ctx, []TopicSpec{spec}); err != nil {
				return err
			}
		case err == nil, errors.Is(err, kafkago.TopicAlreadyExists):
		case errors.Is(err, kafkago.TopicAuthorizationFailed), errors.Is(err, kafkago.PolicyViolation), errors.Is(err, kafkago.InvalidTopic):
			return backoff.Permanent(fmt.Errorf("cannot create topic %s; create it yourself: %w", topic, err))
		default:
			return fmt.Errorf("create topic %s: %w", topic, err)
		}
	}
	return nil
}

// Cleanup says how a topic sheds records.
type Cleanup struct {
	Compacts bool
	// The retentions are 0 where they drop nothing. RetentionBytes is for each partition.
	RetentionMillis, RetentionBytes int64
}

// Expires reports whether the topic drops records by their age or by its size.
func (c Cleanup) Expires() bool { return c.RetentionMillis > 0 || c.RetentionBytes > 0 }

// Cleanups returns the cleanup of those topics whose settings this user may read.
func (c *Client) Cleanups(ctx context.Context, topics []string) (map[string]Cleanup, error) {
	req := &kafkago.DescribeConfigsRequest{}
	for _, topic := range topics {
		req.Resources = append(req.Resources, kafkago.DescribeConfigRequestResource{
			ResourceType: kafkago.ResourceTypeTopic, ResourceName: topic,
			ConfigNames: []string{"cleanup.policy", "retention.ms", "retention.bytes"},
		})
	}
	response, err := c.api.DescribeConfigs(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("read topic settings: %w", err)
	}
	cleanups := map[string]Cleanup{}
	for _, topic := range response.Resources {
		settings := map[string]string{}
		for _, entry := range topic.ConfigEntries {
			settings[entry.ConfigName] = entry.ConfigValue
		}
		if policy, visible := settings["cleanup.policy"]; visible {
			limit := func(name string) int64 {
				n, err := strconv.ParseInt(settings[name], 10, 64)
				if err != nil || n < 0 || !strings.Contains(policy, "delete") {
					return 0
				}
				return max(n, 1)
			}
			cleanups[topic.ResourceName] = Cleanup{
				Compacts: strings.Contains(policy, "compact"), RetentionMillis: limit("retention.ms"), RetentionBytes: limit("retention.bytes"),
			}
		}
	}
	return cleanups, nil
}
