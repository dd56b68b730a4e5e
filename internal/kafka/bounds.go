package kafka

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

const (
	readCommitted = 1
	latest        = -1
	earliest      = -2
)

// Starts returns the offset of the oldest record that each partition still holds.
func (c *Client) Starts(ctx context.Context, partitions []offsets.Partition) (offsets.Map, error) {
	return c.listOffsets(ctx, partitions, earliest)
}

// Ends returns each partition's last stable offset: the end, short of open transactions.
func (c *Client) Ends(ctx context.Context, partitions []offsets.Partition) (offsets.Map, error) {
	return c.listOffsets(ctx, partitions, latest)
}

// Bounds returns Starts and Ends.
func (c *Client) Bounds(ctx context.Context, partitions []offsets.Partition) (starts, ends offsets.Map, err error) {
	if starts, err = c.Starts(ctx, partitions); err == nil {
		ends, err = c.Ends(ctx, partitions)
	}
	return starts, ends, err
}

// OffsetsAt returns the first offset stamped t or later, or the end where there is none.
func (c *Client) OffsetsAt(ctx context.Context, t time.Time, ends offsets.Map) (offsets.Map, error) {
	found, err := c.listOffsets(ctx, ends.Partitions(), max(0, t.UnixMilli()))
	for p, offset := range found {
		if offset < 0 || offset > ends[p] {
			found[p] = ends[p]
		}
	}
	return found, err
}

func (c *Client) listOffsets(ctx context.Context, partitions []offsets.Partition, timestamp int64) (offsets.Map, error) {
	found := offsets.Map{}
	err := c.retry(ctx, func() error {
		_, groups, err := c.byLeader(ctx, partitions)
		if err != nil {
			return err
		}
		for addr, led := range groups {
			if err := c.listOffsetsOn(ctx, addr, led, timestamp, found); err != nil {
				return err
			}
		}
		return nil
	})
	return found, err
}

func (c *Client) listOffsetsOn(ctx context.Context, addr string, partitions []offsets.Partition, timestamp int64, found offsets.Map) error {
	req := kmsg.NewPtrListOffsetsRequest()
	req.IsolationLevel = readCommitted
	for _, topic := range topicsOf(partitions) {
		t := kmsg.ListOffsetsRequestTopic{Topic: topic}
		for _, p := range partitions {
			if p.Topic == topic {
				t.Partitions = append(t.Partitions, kmsg.ListOffsetsRequestTopicPartition{Partition: p.Index, CurrentLeaderEpoch: -1, Timestamp: timestamp})
			}
		}
		req.Topics = append(req.Topics, t)
	}
	response, err := request[*kmsg.ListOffsetsResponse](ctx, c, addr, req, nil)
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		for _, answer := range t.Partitions {
			if err := kerr.ErrorForCode(answer.ErrorCode); err != nil {
				return fmt.Errorf("offsets of %s/%d: %w", t.Topic, answer.Partition, err)
			}
			if p, ok := find(partitions, t.Topic, answer.Partition); ok {
				found[p] = answer.Offset
			}
		}
	}
	return nil
}
