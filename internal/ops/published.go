package ops

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/jsondiff"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// published is what the score topic holds for a key.
type published struct {
	consumer.LastRecord
	data []byte
}

func (p *pass) readPublished(ctx context.Context) (map[schemas.Key]published, error) {
	if p.only != nil && p.live { // Give the scores that were read time to get there.
		if err := backoff.Sleep(ctx, time.Second); err != nil {
			return nil, err
		}
	}
	starts, ends, err := p.Kafka.Bounds(ctx, p.Outputs)
	if err != nil {
		return nil, err
	}
	records := map[schemas.Key]published{}
	return records, p.Kafka.Read(ctx, starts, ends, func(chunks []kafka.Chunk) error {
		for i := range chunks {
			for _, score := range p.ScoresIn(&chunks[i], feed.Parse) {
				if !p.covers(score.Key) {
					continue
				}
				p.entity(score.Key)
				record := records[score.Key]
				if record.Add(chunks[i].Partition, score) {
					record.data = bytes.Clone(score.Data)
				}
				records[score.Key] = record
			}
		}
		return nil
	})
}

// compare checks the topic against an entity as it was before the topic was read, and after.
// mendable says that publishing the current score again would put it right.
func (r published) compare(before, after *state.Entity) (problems []string, mendable bool) {
	const where = "the score topic"
	switch {
	case before.Damaged || after.Damaged || before.SetAside || after.SetAside || (after.Incomplete && after.Revision == 0):
		return nil, false
	case r.Highest > after.Revision && (r.data != nil || after.Data() != nil):
		return []string{fmt.Sprintf("%s has revision %d, and Redis only %d", where, r.Highest, after.Revision)}, false
	case bytes.Equal(r.data, before.Data()), bytes.Equal(r.data, after.Data()), r.Revision > before.Revision && r.Revision < after.Revision:
		return nil, false
	case r.data == nil:
		return []string{where + " has no score for it"}, true
	case before.Data() == nil:
		return []string{where + " has a score for it, and Redis has none"}, after.Revision > 0
	}
	return jsondiff.Describe(r.data, before.Data(), where), r.Revision < before.Revision
}
