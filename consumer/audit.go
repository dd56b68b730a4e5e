package consumer

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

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
// and would still not cover a rollback of Redis. Nor can the auditor trust its memory of
// a score in place of Redis: another owner may have stored a newer one.
type auditor struct {
	*Topology
	publisher *publisher
	cursor    *state.Cursor
	// checked is how far the last step had read, and stored how far the shards say that they are audited.
	// stored trails by a step, so that a successor meets the records that were still in doubt.
	checked, stored offsets.Map

	// The follower of the score topics hands on what it reads. Only what it has passed by is read again.
	mu   sync.Mutex
	read offsets.Map
	last map[schemas.Key]LastRecord
	// newest is the highest revision that each shard has had in each partition.
	newest map[offsets.Partition]*[state.Shards]int64
	// deleted holds the keys that have had a tombstone, which overtakes older records but has no revision to show it.
	deleted map[schemas.Key]bool
}

// LastRecord is the last record of a key on the score topic.
type LastRecord struct {
	Partition int32
	// Highest is the highest revision of any of the key's records.
	Revision, Highest int64
	digest            uint64
	// suspected says that it was behind its score before, whose record may have been on its way then.
	suspected bool
}

// Add takes in a record that was read later, and reports whether that is now the key's last. Once
// partitions are added a key has records in two, and only their revisions give the order.
func (r *LastRecord) Add(p offsets.Partition, score feed.Score) (last bool) {
	if r.Highest = max(r.Highest, score.Revision); p.Index != r.Partition && score.Revision < r.Revision && score.Data != nil {
		return false
	}
	r.Partition, r.Revision, r.digest, r.suspected = p.Index, score.Revision, xxhash.Sum64(score.Data), false
	return true
}

func (s *Topology) newAuditor(views *state.Views, p *publisher) *auditor {
	audited := views.Lowest(s.Outputs)
	return &auditor{
		Topology: s, publisher: p, cursor: state.NewCursor(audited),
		checked: audited, stored: audited, read: maps.Clone(audited), last: map[schemas.Key]LastRecord{},
		newest: map[offsets.Partition]*[state.Shards]int64{}, deleted: map[schemas.Key]bool{},
	}
}

// offer takes the scores of a chunk that began at some offset, if it joins on to what has been read.
func (a *auditor) offer(from int64, chunk *kafka.Chunk, scores []feed.Score) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.read[chunk.Partition] == from && len(a.last) <= maxAudited {
		a.add(chunk, scores)
	}
}

func (a *auditor) add(chunk *kafka.Chunk, scores []feed.Score) {
	newest := a.newest[chunk.Partition]
	if newest == nil {
		newest = new([state.Shards]int64)
		a.newest[chunk.Partition] = newest
	}
	for _, score := range scores {
		// A record that this session has written, and that nothing newer from its shard has overtaken, needs no
		// look at Redis: any later score of its key is yet to land. Under load that is nearly every record.
		shard := state.ShardOf(score.Key)
		record, listed := a.last[score.Key]
		sound := a.publisher.written.take(score.Data) && score.Revision >= newest[shard] && !listed && !a.deleted[score.Key]
		if score.Data == nil {
			a.deleted[score.Key] = true
		}
		if newest[shard] = max(newest[shard], score.Revision); sound {
			continue
		}
		record.Add(chunk.Partition, score)
		a.last[score.Key] = record
	}
	a.read[chunk.Partition] = chunk.Next
}

func (a *auditor) step(ctx context.Context) error {
	for {
		if more, err := a.pass(ctx); err != nil || !more {
			return err
		}
	}
}

func (a *auditor) pass(ctx context.Context) (more bool, err error) {
	a.mu.Lock()
	idle := a.stored.Behind(a.observed()) == 0 && len(a.last) == 0
	a.mu.Unlock()
	if idle {
		return false, nil
	}
	views, err := a.Store.Inspect(ctx)
	if err != nil || views.Held() != 0 { // There is nothing to compare with until a rebuild is over.
		return false, err
	}
	last, read, err := a.take(ctx)
	if more = errors.Is(err, errEnough); err != nil && !more {
		return false, err
	}
	suspects, err := a.mend(ctx, last)
	if err != nil {
		return false, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for key, record := range suspects {
		if _, newer := a.last[key]; !newer {
			a.last[key] = record
		}
	}
	a.stored, a.checked = a.checked, read
	return more, nil
}

// take reads as far as the follower has come, and returns the last records since the step before.
func (a *auditor) take(ctx context.Context) (last map[schemas.Key]LastRecord, read offsets.Map, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if ends := a.observed(); a.read.Behind(ends) > 0 {
		var starts offsets.Map
		if starts, err = a.Kafka.Starts(ctx, a.Outputs); err != nil {
			return nil, nil, err
		}
		a.read.Raise(starts)
		err = a.Kafka.Read(ctx, maps.Clone(a.read), ends, func(chunks []kafka.Chunk) error {
			for i := range chunks {
				a.add(&chunks[i], a.ScoresIn(&chunks[i], feed.ParseUnchecked))
			}
			if kafka.Release(chunks); len(a.last) > maxAudited {
				return errEnough
			}
			return nil
		})
	}
	last, a.last = a.last, make(map[schemas.Key]LastRecord, len(a.last))
	return last, maps.Clone(a.read), err
}

// mend compares last records with the state, and returns those that are in doubt.
func (a *auditor) mend(ctx context.Context, last map[schemas.Key]LastRecord) (map[schemas.Key]LastRecord, error) {
	var stale, outranked []schemas.Key
	suspects := map[schemas.Key]LastRecord{}
	err := a.Store.Load(ctx, slices.Collect(maps.Keys(last)), func(score *state.Entity, _ bool) {
		switch record := last[score.Key]; {
		case score.Revision == 0, score.SetAside:
		case record.Highest > score.Revision: // Subscribers would keep it over the current score.
			outranked = append(outranked, score.Key)
		case record.digest == xxhash.Sum64(score.Data()):
		case record.Revision == score.Revision:
			outranked = append(outranked, score.Key)
		case record.suspected:
			stale = append(stale, score.Key)
		default:
			record.suspected = true
			suspects[score.Key] = record
		}
	})
	if err != nil {
		return nil, err
	}
	renewed, err := a.Store.Renew(ctx, a.InForce(), outranked)
	if err != nil {
		return nil, err
	}
	marked, err := a.Store.Mark(ctx, a.InForce(), stale, a.cursor, a.checked)
	a.publisher.want(marked | renewed.Shards())
	a.Metrics.Republished.Add(float64(len(stale) + len(outranked)))
	return suspects, err
}

// digests holds those of the scores that a session has sent, and not yet read back.
type digests struct {
	mu   sync.Mutex
	sent map[uint64]struct{}
}

func (d *digests) add(scores []state.Score) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.sent == nil || len(d.sent) > maxAudited {
		d.sent = map[uint64]struct{}{}
	}
	for i := range scores {
		if scores[i].Data != nil {
			d.sent[xxhash.Sum64(scores[i].Data)] = struct{}{}
		}
	}
}

func (d *digests) take(data []byte) (sent bool) {
	digest := xxhash.Sum64(data)
	d.mu.Lock()
	defer d.mu.Unlock()
	_, sent = d.sent[digest]
	delete(d.sent, digest)
	return sent
}
