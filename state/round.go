package state

import (
	"context"
	"fmt"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// round is one read, merge and guarded write of some of a shard's inputs.
type round struct {
	*shard
	inputs  []*Input
	targets []target
}

// target is an entity and the round's inputs for it.
type target struct {
	key    schemas.Key
	inputs []*Input
	entity *Entity
	// stored holds Redis's value for the violation of each input that names one.
	stored []any
}

// newRound takes as many of the inputs as one round may.
func newRound(sh *shard, inputs []*Input) *round {
	r := &round{shard: sh, inputs: inputs}
	places := map[schemas.Key]int{}
	total := 0
	for i, in := range inputs {
		key := in.Event.Key()
		place, known := places[key]
		if !known {
			if total += weight(key); total > roundWeight {
				r.inputs = inputs[:i]
				break
			}
			place, places[key] = len(r.targets), len(r.targets)
			r.targets = append(r.targets, target{key: key})
		}
		r.targets[place].inputs = append(r.targets[place].inputs, in)
	}
	return r
}

// next returns the offsets after the round's own inputs.
func (r *round) next() offsets.Map {
	next := offsets.Map{}
	for _, in := range r.inputs {
		next[*in.Partition] = in.Offset + 1
	}
	return next
}

func (r *round) run(ctx context.Context, b *Batch, next offsets.Map) (Result, error) {
	held, err := r.load(ctx)
	if err != nil {
		return Result{}, err
	}
	t := r.begin(b.Terms)
	t.rebuilding = held
	for i := range r.targets {
		if err := r.targets[i].merge(t); err != nil {
			return Result{}, err
		}
	}
	if b.DryRun {
		return Result{}, nil
	}
	var rejected []*Input
	for _, in := range r.inputs {
		if in.Outcome == Rejected {
			rejected = append(rejected, in)
		}
	}
	if len(rejected) > 0 && b.Reject != nil {
		if err := b.Reject(ctx, rejected); err != nil {
			return Result{}, err
		}
	}
	return t.commit(ctx, b.Cursor.shard(r.number), next)
}

// load reads the entities and the named violations at one instant. In a plain pipeline the
// client may resend part of it after a redirection, pairing old violations with a new token.
func (r *round) load(ctx context.Context) (held bool, err error) {
	fields := make([]string, len(r.targets))
	for i := range r.targets {
		fields[i] = r.targets[i].key.String()
	}
	pipe := r.client.TxPipeline()
	hold := pipe.Exists(ctx, r.hold)
	blobs := pipe.HMGet(ctx, r.entities, fields...)
	violations := make([]*redis.SliceCmd, len(r.targets))
	for i := range r.targets {
		if args := r.targets[i].violationQuery(r.shard); args != nil {
			violations[i] = redis.NewSliceCmd(ctx, args...)
			_ = pipe.Process(ctx, violations[i])
		}
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return false, r.whyAborted(ctx, err)
	}
	for i := range r.targets {
		target := &r.targets[i]
		if target.entity = decodeEntity(target.key, text(blobs.Val()[i])); target.entity.Damaged {
			return false, damaged(target.key)
		}
		if violations[i] != nil {
			target.stored = violations[i].Val()
		}
	}
	return hold.Val() == 1, nil
}

// whyAborted finds the cause of a failed read. Redis gives it as each command is queued,
// but the client keeps only the refusal at the end.
func (r *round) whyAborted(ctx context.Context, err error) error {
	if redis.HasErrorPrefix(err, "EXECABORT") {
		if cause := r.client.HIncrBy(ctx, r.meta, "stale", 0).Err(); cause != nil {
			return writeError(cause)
		}
	}
	return fmt.Errorf("read from Redis: %w", err)
}

func (g *target) violationQuery(sh *shard) (args []any) {
	for _, in := range g.inputs {
		if in.Event.ViolationID == "" {
			continue
		}
		if args == nil {
			args = append(make([]any, 0, 2+len(g.inputs)), "hmget", sh.violations(g.key.ID))
		}
		args = append(args, &in.Event.ViolationID)
	}
	return args
}

// touchedViolation is a violation that a round has read.
type touchedViolation struct {
	scoring.Violation
	id      *string
	changed bool
}

// merge applies the target's inputs, and adds what they change to the write.
func (g *target) merge(t *txn) error {
	e, stored := g.entity, g.stored
	touched := make([]touchedViolation, 0, len(stored))
	places := make(map[string]int, len(stored))
	var extra overflow
	dirty := false
	for _, in := range g.inputs {
		if in.Event.ViolationID == "" {
			dirty = e.merge(in, nil, t.terms) || dirty
			continue
		}
		place, known := places[in.Event.ViolationID]
		if !known {
			place, places[in.Event.ViolationID] = len(touched), len(touched)
			touched = append(touched, touchedViolation{id: &in.Event.ViolationID})
			if !e.decodeViolation(text(stored[0]), &touched[place].Violation) {
				return damaged(e.Key)
			}
		}
		stored = stored[1:]
		v := &touched[place]
		e.tally(&v.Violation, -1, &extra)
		dirty = e.merge(in, &v.Violation, t.terms) || dirty
		e.tally(&v.Violation, +1, &extra)
		v.changed = v.changed || in.Outcome == Changed
	}
	if dirty {
		e.touched = t.now.UnixMilli()
		t.storeViolations(e, touched, extra)
	}
	t.settle(e, dirty)
	return nil
}

func (t *txn) storeViolations(e *Entity, touched []touchedViolation, extra overflow) {
	pairs := make([]any, 0, 2*len(touched))
	for i := range touched {
		if v := &touched[i]; v.changed {
			pairs = append(pairs, v.id, t.encode(func(dst []byte) []byte { return e.appendViolation(dst, &v.Violation) }))
		}
	}
	t.addAll("HSET", t.violations(e.Key.ID), pairs)
	for field, by := range extra {
		if by != 0 {
			t.add("HINCRBY", t.ruleCounts(e.Key.ID), field, by)
		}
	}
}
