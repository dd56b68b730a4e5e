package ops

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/jsondiff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// pass is one reading of the input, for some of the shards.
//
// Live traffic never stops for it. Each entity says how far into each partition its records
// go, so the pass takes a snapshot first, and recounts each entity up to its own place.
type pass struct {
	*verifier
	shards  state.Set
	only    findings
	inForce *state.InForce
	views   *state.Views
	stored  map[schemas.Key]*state.Entity
	drafts  map[schemas.Key]*state.Draft
	// read is how far the input is recounted.
	read offsets.Map
}

func (p *pass) covers(key schemas.Key) bool {
	_, chosen := p.only[key]
	return p.shards.Has(state.ShardOf(key)) && (chosen || p.only == nil)
}

// readStored reads the positions before the entities, which then hold at least what those promise.
func (p *pass) readStored(ctx context.Context) (err error) {
	if p.views, err = p.Store.Inspect(ctx); err != nil {
		return err
	}
	p.read = maps.Clone(p.starts)
	return p.Store.Walk(ctx, p.shards, func(entities []*state.Entity) error {
		for _, e := range entities {
			if p.covers(e.Key) {
				p.stored[e.Key] = e
			}
		}
		return nil
	})
}

// holds reports whether an entity holds an input, or ought to.
func (p *pass) holds(e *state.Entity, in *state.Input) bool {
	if in.Offset < e.Through(in.Partition) {
		return true
	}
	return !e.Sealed && in.Offset < max(p.ends[*in.Partition], p.views[state.ShardOf(e.Key)].Positions[*in.Partition])
}

// recount merges into the drafts the wanted events, from where it last stopped to the present ends.
func (p *pass) recount(ctx context.Context, wanted func(*state.Entity, *state.Input) bool) error {
	ends, err := p.Kafka.Ends(ctx, p.Inputs)
	if err != nil {
		return err
	}
	total := p.starts.Behind(ends)
	return p.Kafka.Read(ctx, maps.Clone(p.read), ends, func(chunks []kafka.Chunk) error {
		b := consumer.Decode(chunks, p.Topics.Type)
		for i := range b.Inputs {
			if in := &b.Inputs[i]; p.covers(in.Event.Key()) {
				if e := p.entity(in.Event.Key()); wanted(e, in) {
					p.draft(e).Merge(in, p.inForce)
					if p.only == nil {
						p.result.Events++
					}
				}
			}
		}
		p.read.Raise(b.Next)
		p.progress("recounting", total-p.read.Behind(ends), total)
		return nil
	})
}

// entity returns a key's entity in the snapshot, which is empty if Redis did not hold it.
func (p *pass) entity(key schemas.Key) *state.Entity {
	if p.stored[key] == nil {
		key, _ = schemas.ParseKey(key.String()) // A copy, which does not keep a fetch in memory.
		p.stored[key] = &state.Entity{Key: key}
	}
	return p.stored[key]
}

func (p *pass) draft(e *state.Entity) *state.Draft {
	if p.drafts[e.Key] == nil {
		p.drafts[e.Key] = state.NewDraft(e)
	}
	return p.drafts[e.Key]
}

func (p *pass) compare(ctx context.Context, found findings) error {
	rules := cmp.Or(p.Rules, p.inForce.Rules)
	p.result.RulesVersion = rules.Version()
	records, err := p.readPublished(ctx)
	if err != nil {
		return err
	}
	// What is on the topic by now may be newer than the snapshot, but not newer than this.
	err = p.Store.Load(ctx, slices.Collect(maps.Keys(p.stored)), func(now *state.Entity, _ bool) {
		if problems, mendable := records[now.Key].compare(p.stored[now.Key], now); len(problems) > 0 {
			found[now.Key] = finding{problems: problems, topicOnly: mendable}
		}
	})
	if err != nil {
		return err
	}
	done := int64(0)
	for key, e := range p.stored {
		problems, err := p.Store.Compare(ctx, p.inForce, rules, e, p.draft(e))
		if err != nil {
			return err
		}
		if len(problems) > 0 {
			found[key] = finding{problems: append(problems, found[key].problems...)}
		}
		if done++; p.only == nil && (e.Data() != nil || len(problems) > 0) {
			p.result.Scores++
		}
		p.progress("comparing", done, int64(len(p.stored)))
	}
	return nil
}

// published is what the score topic holds for a key.
type published struct {
	consumer.LastRecord
	data    []byte
	highest int64
}

func (p *pass) readPublished(ctx context.Context) (map[schemas.Key]published, error) {
	if p.only != nil && p.live { // Give the snapshot's own scores time to get there.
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
		p.EachScore(chunks, feed.Parse, func(partition offsets.Partition, score feed.Score) {
			if !p.covers(score.Key) {
				return
			}
			p.entity(score.Key)
			record := records[score.Key]
			if record.FollowedBy(partition, score) {
				record.Partition, record.Revision, record.data = partition.Index, score.Revision, bytes.Clone(score.Data)
			}
			record.highest = max(record.highest, score.Revision)
			records[score.Key] = record
		})
		return nil
	})
}

// compare checks the topic against an entity as it was before the topic was read, and after.
// mendable says that publishing the current score again would put it right.
func (r published) compare(before, after *state.Entity) (problems []string, mendable bool) {
	const where = "the score topic"
	switch {
	case before.Damaged || after.Damaged:
		return nil, false
	case r.highest > after.Revision && (r.data != nil || after.Data() != nil):
		return []string{fmt.Sprintf("%s has revision %d, and Redis only %d", where, r.highest, after.Revision)}, false
	case bytes.Equal(r.data, before.Data()), bytes.Equal(r.data, after.Data()), r.Revision > before.Revision && r.Revision < after.Revision:
		return nil, false
	case r.data == nil:
		return []string{where + " has no score for it"}, true
	case before.Data() == nil:
		return []string{where + " has a score for it, and Redis has none"}, after.Revision > 0
	}
	return jsondiff.Describe(r.data, before.Data(), where), r.Revision < before.Revision
}
