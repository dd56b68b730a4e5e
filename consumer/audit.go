package consumer

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// maxAudited bounds the keys that one step holds in memory.
const maxAudited = 100_000

var errEnough = errors.New("enough for one step")

// auditor publishes again wherever a key's last record is not its current score.
//
// That cannot be prevented: an instance that was stalled publishes late and dies, or a
// write that had timed out lands after a newer one. Fencing would need Kafka transactions,
// and would still not cover a rollback of Redis.
type auditor struct {
	*Topology
	publisher *publisher
	cursor    *state.Cursor
	// read is how far the topics are read, and stored how far the shards say they are audited.
	// stored trails by a step, so that a successor meets the records that were still in doubt.
	read, stored offsets.Map
	// suspects are last records that were behind their score, whose record may have been on its way.
	suspects map[schemas.Key]LastRecord
}

// LastRecord is the last record of a key on the score topic.
type LastRecord struct {
	Partition int32
	Revision  int64
	digest    uint64
	suspected bool
}

// FollowedBy reports whether a record read later is the key's last. Once partitions are
// added a key has records in two, and only their revisions give the order.
func (old LastRecord) FollowedBy(p offsets.Partition, score feed.Score) bool {
	return p.Index == old.Partition || score.Revision >= old.Revision || score.Data == nil
}

func (s *Topology) newAuditor(views *state.Views, p *publisher) *auditor {
	audited := views.Lowest(s.Outputs)
	return &auditor{Topology: s, publisher: p, cursor: state.NewCursor(audited), read: audited, stored: maps.Clone(audited), suspects: map[schemas.Key]LastRecord{}}
}

func (a *auditor) step(ctx context.Context) error {
	for {
		if more, err := a.pass(ctx); err != nil || !more {
			return err
		}
	}
}

func (a *auditor) pass(ctx context.Context) (more bool, err error) {
	starts, ends, err := a.Kafka.Bounds(ctx, a.Outputs)
	if err != nil || (a.stored.Behind(ends) == 0 && len(a.suspects) == 0) {
		return false, err
	}
	views, err := a.Store.Inspect(ctx)
	if err != nil || views.Held() != 0 { // There is nothing to compare with until a rebuild is over.
		return false, err
	}
	last, read := maps.Clone(a.suspects), maps.Clone(a.read)
	read.Raise(starts)
	err = a.Kafka.Read(ctx, maps.Clone(read), ends, func(chunks []kafka.Chunk) error {
		a.EachScore(chunks, feed.ParseUnchecked, func(p offsets.Partition, score feed.Score) {
			if last[score.Key].FollowedBy(p, score) {
				last[score.Key] = LastRecord{Partition: p.Index, Revision: score.Revision, digest: xxhash.Sum64(score.Data)}
			}
		})
		for i := range chunks {
			read[chunks[i].Partition] = chunks[i].Next
		}
		if kafka.Release(chunks); len(last) > maxAudited {
			return errEnough
		}
		return nil
	})
	if more = errors.Is(err, errEnough); err != nil && !more {
		return false, err
	}
	if err := a.mend(ctx, last); err != nil {
		return false, err
	}
	a.suspects, a.stored, a.read = last, a.read, read
	return more, nil
}

// mend compares last records with the state, and leaves in last those that are in doubt.
func (a *auditor) mend(ctx context.Context, last map[schemas.Key]LastRecord) error {
	var stale, outranked []schemas.Key
	err := a.Store.Peek(ctx, slices.Collect(maps.Keys(last)), func(e *state.Entity) {
		record := last[e.Key]
		delete(last, e.Key)
		switch {
		case e.Revision == 0, record.digest == xxhash.Sum64(e.Data()):
		case record.Revision >= e.Revision: // Subscribers would keep it over the current score.
			outranked = append(outranked, e.Key)
		case record.suspected:
			stale = append(stale, e.Key)
		default:
			record.suspected = true
			last[e.Key] = record
		}
	})
	if err != nil {
		return err
	}
	if _, err := a.Store.Renew(ctx, a.InForce(), outranked); err != nil {
		return err
	}
	marked, err := a.Store.Mark(ctx, a.InForce(), append(stale, outranked...), a.cursor, a.read)
	a.publisher.want(marked)
	a.Metrics.Republished.Add(float64(len(stale) + len(outranked)))
	return err
}
