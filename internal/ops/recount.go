package ops

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

// pass is one reading of the input, for some of the shards.
//
// Live traffic never stops for it. Each entity says how far into each partition its records
// go, so the pass reads the entities first, and recounts each up to its own place.
type pass struct {
	*verifier
	shards  state.Set
	only    findings
	inForce *state.InForce
	views   *state.Views
	stored  map[schemas.Key]*state.Entity
	drafts  map[schemas.Key]*state.Draft
	drafter state.Drafts
	// snapshots are listed before the entities are read, which then hold at least what those do.
	snapshots *snapshots.Topic
	// oldest are the starts of the input. gaps are the shards for which neither it nor a snapshot has every record.
	oldest offsets.Map
	gaps   state.Set
	// fromSnapshot holds the keys whose drafts a snapshot went into.
	fromSnapshot map[schemas.Key]bool
}

func (p *pass) covers(key schemas.Key) bool {
	_, chosen := p.only[key]
	return p.shards.Has(state.ShardOf(key)) && (chosen || p.only == nil)
}

// readStored reads the positions before the entities, which then hold at least what those promise.
func (p *pass) readStored(ctx context.Context) (err error) {
	if p.oldest, err = p.Kafka.Starts(ctx, p.Inputs); err != nil {
		return err
	}
	if (offsets.Map{}).Behind(p.oldest) > 0 {
		if p.snapshots, err = p.ReadSnapshots(ctx); err != nil {
			return err
		}
	}
	if p.views, err = p.Store.Inspect(ctx); err != nil {
		return err
	}
	return p.Store.Walk(ctx, p.shards, func(entities []*state.Entity) error {
		for _, e := range entities {
			if p.covers(e.Key) {
				p.stored[e.Key] = e
			}
		}
		return nil
	})
}

// holds reports whether an entity, as it was read, holds an input, or ought to.
func (p *pass) holds(e *state.Entity, in *state.Input) bool {
	if in.Offset < e.Through(in.Partition) {
		return true
	}
	return !e.Sealed && in.Offset < max(p.ends[*in.Partition], p.views[state.ShardOf(e.Key)].Positions[*in.Partition])
}

// recount merges into the drafts all that is left of the input, and the snapshots of the entities whose events are not all there.
func (p *pass) recount(ctx context.Context) error {
	ends, err := p.Kafka.Ends(ctx, p.Inputs)
	if err != nil {
		return err
	}
	total, read := p.oldest.Behind(ends), maps.Clone(p.oldest)
	err = p.ReadInput(ctx, p.oldest, ends, registry.LogOnly, func(b *consumer.Batch) error {
		for _, in := range b.Inputs {
			if !p.covers(in.Key()) || !p.holds(p.entity(in.Key()), in) {
				continue
			}
			if err := p.draft(p.entity(in.Key())).Merge(in, p.inForce); err != nil {
				return err
			}
			if p.only == nil && !in.ToTarget {
				p.result.Events++
			}
		}
		if p.only == nil && p.shards.Has(0) { // Every pass reads them, and one has this shard.
			p.result.Rejected += int64(len(b.Rejected))
		}
		read.Raise(b.Next)
		p.progress("recounting", total-read.Behind(ends), total)
		return nil
	})
	for n := 0; n < state.Shards && err == nil && (offsets.Map{}).Behind(p.oldest) > 0; n++ {
		if p.shards.Has(n) {
			err = p.mergeSnapshot(ctx, n)
		}
	}
	return err
}

func (p *pass) mergeSnapshot(ctx context.Context, shard int) error {
	chain := p.NewestSnapshot(p.snapshots, shard)
	whole, err := p.EachPart(ctx, p.snapshots, chain, func(parts []*state.Input) error {
		for _, in := range parts {
			if key := in.Key(); p.covers(key) && key.Kind != schemas.Rollup && !p.entity(key).Within(p.oldest) {
				p.fromSnapshot[p.entity(key).Key] = true
				if err := p.draft(p.entity(key)).Merge(in, p.inForce); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if !whole || chain[0].Positions.Behind(p.oldest) > 0 {
		p.gaps |= 1 << shard
	}
	return err
}

// entity returns a key's entity as it was read, which is empty if Redis did not hold it.
func (p *pass) entity(key schemas.Key) *state.Entity {
	if p.stored[key] == nil {
		key, _ = schemas.ParseKey(key.String()) // A copy, which does not keep a fetch in memory.
		p.stored[key] = &state.Entity{Key: key}
	}
	return p.stored[key]
}

func (p *pass) draft(e *state.Entity) *state.Draft {
	if p.drafts[e.Key] == nil {
		p.drafts[e.Key] = p.drafter.New(e)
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
	// What is on the topic by now may be newer than what was read, but not newer than this.
	err = p.Store.Load(ctx, slices.Collect(maps.Keys(p.stored)), func(now *state.Entity, _ bool) {
		if problems, mendable := records[now.Key].compare(p.stored[now.Key], now); len(problems) > 0 {
			found[now.Key] = finding{problems: problems, topicOnly: mendable}
		}
	})
	if err != nil {
		return err
	}
	done := int64(0)
	for _, e := range p.stored {
		if err := p.compareEntity(ctx, rules, e, found); err != nil {
			return err
		}
		done++
		p.progress("comparing", done, int64(len(p.stored)))
	}
	return nil
}

func (p *pass) compareEntity(ctx context.Context, rules *scoring.Rules, e *state.Entity, found findings) error {
	count := func(n *int64) {
		if p.only == nil {
			*n++
		}
	}
	lacking := p.gaps.Has(state.ShardOf(e.Key)) && !e.Within(p.oldest)
	var problems []string
	switch {
	case e.Key.Kind == schemas.Rollup:
	case (lacking && e.Data() != nil && !e.SetAside) || (e.Incomplete && e.Revision == 0):
		count(&p.result.Unproved)
		return nil
	default:
		var err error
		if problems, err = p.Store.Compare(ctx, p.inForce, rules, e, p.draft(e)); err != nil {
			return err
		}
	}
	if len(problems) > 0 {
		found[e.Key] = finding{problems: append(problems, found[e.Key].problems...), unrepairable: lacking}
	}
	if e.Data() != nil || len(problems) > 0 {
		if count(&p.result.Scores); p.fromSnapshot[e.Key] {
			count(&p.result.FromSnapshot)
		}
	}
	return nil
}
