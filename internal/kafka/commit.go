package kafka

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// Commits is what a group has committed. A partition with no commit is in neither map.
type Commits struct {
	Offsets offsets.Map
	// Reached is the furthest that the service itself has ever committed. It travels in
	// the commit's metadata, so it outlasts a rewind, and is absent after Kafka's own
	// tools have set the offset.
	Reached offsets.Map
}

func reachedPrefix(p offsets.Partition) string { return fmt.Sprintf("topic=%x reached=", p.TopicID) }

// Committed returns a group's commits for some partitions.
func (c *Client) Committed(ctx context.Context, group string, partitions []offsets.Partition) (commits Commits, err error) {
	req := &kafkago.OffsetFetchRequest{GroupID: group, Topics: map[string][]int{}}
	for _, p := range partitions {
		req.Topics[p.Topic] = append(req.Topics[p.Topic], int(p.Index))
	}
	err = c.retry(ctx, func() error {
		response, err := c.api.OffsetFetch(ctx, req)
		if err != nil {
			return err
		}
		commits = Commits{Offsets: offsets.Map{}, Reached: offsets.Map{}}
		if errors.Is(response.Error, kafkago.GroupIdNotFound) {
			return nil // Where Apache Kafka says that nothing is committed, other brokers say this.
		}
		for topic, answers := range response.Topics {
			for _, answer := range answers {
				if answer.Error != nil {
					return answer.Error
				}
				if p, ok := find(partitions, topic, int32(answer.Partition)); ok && answer.CommittedOffset >= 0 {
					commits.add(p, answer.CommittedOffset, answer.Metadata)
				}
			}
		}
		return response.Error
	})
	if err != nil {
		return commits, fmt.Errorf("read the offsets of group %s: %w", group, err)
	}
	return commits, nil
}

func (c Commits) add(p offsets.Partition, offset int64, metadata string) {
	text, ours := strings.CutPrefix(metadata, reachedPrefix(p))
	if !ours && strings.HasPrefix(metadata, "topic=") {
		return // It is for an earlier topic of the same name.
	}
	c.Offsets[p] = offset
	if reached, err := strconv.ParseInt(text, 10, 64); ours && err == nil {
		c.Reached[p] = reached
	}
}

// Commit stores offsets for the group. The broker refuses it once the generation is over.
func (g *Generation) Commit(ctx context.Context, commits Commits) error {
	req := &kafkago.OffsetCommitRequest{
		GroupID: g.gen.GroupID, GenerationID: int(g.gen.ID), MemberID: g.gen.MemberID,
		Topics: map[string][]kafkago.OffsetCommit{},
	}
	for p, offset := range commits.Offsets {
		metadata := reachedPrefix(p) + strconv.FormatInt(max(offset, commits.Reached[p]), 10)
		req.Topics[p.Topic] = append(req.Topics[p.Topic], kafkago.OffsetCommit{Partition: int(p.Index), Offset: offset, Metadata: metadata})
	}
	response, err := g.client.api.OffsetCommit(ctx, req)
	if err != nil {
		return fmt.Errorf("commit offsets: %w", err)
	}
	for topic, answers := range response.Topics {
		for _, answer := range answers {
			if answer.Error != nil {
				return fmt.Errorf("commit the offset of %s/%d: %w", topic, answer.Partition, answer.Error)
			}
		}
	}
	return nil
}
