package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// maxRefusalBytes keeps a commit's metadata well within a broker's default limit.
const maxRefusalBytes = 400

// Commits is what a group has committed. A partition with no commit is in none of the maps.
// All but Offsets travels in the commits' metadata, which Kafka's own tools wipe when they set an offset.
type Commits struct {
	// Offsets are the lower of Scored and DeadLettered. Commit works them out.
	Offsets offsets.Map
	// Scored is how far the scores are out, and DeadLettered how far the dead letters are.
	Scored, DeadLettered offsets.Map
	// Reached is the furthest that the service itself has ever scored, so it outlasts a rewind.
	// It is absent after Kafka's own tools have set the offset.
	Reached offsets.Map
	// Refusal is why dead letters are behind the scores, if that is known.
	Refusal string
	// Paused says, for the partitions that wait for a schema, why.
	Paused map[offsets.Partition]string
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
		commits = Commits{Offsets: offsets.Map{}, Scored: offsets.Map{}, DeadLettered: offsets.Map{}, Reached: offsets.Map{}, Paused: map[offsets.Partition]string{}}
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

func (c *Commits) add(p offsets.Partition, offset int64, metadata string) {
	text, ours := strings.CutPrefix(metadata, reachedPrefix(p))
	if !ours && strings.HasPrefix(metadata, "topic=") {
		return // It is for an earlier topic of the same name.
	}
	c.Offsets[p], c.Scored[p] = offset, offset
	if before, quoted, paused := strings.Cut(text, ` paused="`); paused && ours {
		text = before
		c.Paused[p], _ = strconv.Unquote(`"` + quoted)
	}
	var reached, deadLettered, scored int64
	var refusal string
	switch n, _ := fmt.Sscanf(text, "%d lettered=%d scored=%d refusal=%q", &reached, &deadLettered, &scored, &refusal); {
	case !ours || n == 0:
	case n < 3:
		c.Reached[p], c.DeadLettered[p] = reached, reached
	default:
		c.Reached[p], c.DeadLettered[p], c.Scored[p], c.Refusal = reached, deadLettered, scored, cmp.Or(refusal, c.Refusal)
	}
}

// of returns what is committed for one partition.
func (c *Commits) of(p offsets.Partition) kafkago.OffsetCommit {
	scored, deadLettered := c.Scored[p], c.DeadLettered[p]
	reached := max(scored, c.Reached[p])
	metadata := reachedPrefix(p) + strconv.FormatInt(reached, 10)
	if deadLettered < reached {
		metadata += fmt.Sprintf(" lettered=%d scored=%d", deadLettered, scored)
	}
	if deadLettered < scored && c.Refusal != "" {
		metadata += fmt.Sprintf(" refusal=%+q", c.Refusal[:min(len(c.Refusal), maxRefusalBytes)])
	}
	if cause := c.Paused[p]; cause != "" {
		metadata += fmt.Sprintf(" paused=%+q", cause[:min(len(cause), maxRefusalBytes)])
	}
	return kafkago.OffsetCommit{Partition: int(p.Index), Offset: min(scored, deadLettered), Metadata: metadata}
}

// Commit stores offsets for the partitions of Scored. The broker refuses it once the generation is over.
func (g *Generation) Commit(ctx context.Context, commits Commits) error {
	req := &kafkago.OffsetCommitRequest{
		GroupID: g.gen.GroupID, GenerationID: int(g.gen.ID), MemberID: g.gen.MemberID,
		Topics: map[string][]kafkago.OffsetCommit{},
	}
	for p := range commits.Scored {
		req.Topics[p.Topic] = append(req.Topics[p.Topic], commits.of(p))
	}
	wait := election{client: g.client}
	return wait.outlast(ctx, func() error { return g.client.commit(ctx, req) })
}

func (c *Client) commit(ctx context.Context, req *kafkago.OffsetCommitRequest) error {
	response, err := c.api.OffsetCommit(ctx, req)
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
