package state

import (
	"context"
	"fmt"
	"hash/maphash"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// round is one read, merge and guarded write of some of a shard's inputs.
type round struct {
	*shard
	inputs  []*Input
	members []member
}

// member is an entity and the round's inputs for it.
type member struct {
	key    schemas.Key
	inputs []*Input
	entity *Entity
	// asked are the inputs whose violations are read, and stored is what Redis has for them.
	asked  []*Input
	stored []any
	// authored says that all of the scan was written by this reader.
	authored bool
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
			place, places[key] = len(r.members), len(r.members)
			r.members = append(r.members, member{key: key})
		}
		r.members[place].inputs = append(r.members[place].inputs, in)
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
	cursor := b.Cursor.shard(r.number)
	var author *authorship
	if cursor != nil {
		author = &cursor.authorship
	}
	held, err := r.load(ctx, author)
	if err != nil {
		return Result{}, err
	}
	t := r.begin(b.InForce)
	t.rebuilding, t.args = held, make([]any, 0, 2*len(r.inputs)+10*len(r.members)+12)
	for i := range r.members {
		if err := r.members[i].merge(t); err != nil {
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
	result, err := t.commit(ctx, cursor, next)
	if err == nil {
		author.wrote(r.members)
	}
	return result, err
}

// load reads the entities and the named violations at one instant. In a plain pipeline the
// client may resend part of it after a redirection, pairing old violations with a new token.
func (r *round) load(ctx context.Context, author *authorship) (held bool, err error) {
	fields := make([]string, len(r.members))
	for i := range r.members {
		fields[i] = r.members[i].key.String()
	}
	pipe := r.client.TxPipeline()
	hold := pipe.Exists(ctx, r.hold)
	blobs := pipe.HMGet(ctx, r.entities, fields...)
	violations := make([]*redis.SliceCmd, len(r.members))
	for i := range r.members {
		if args := r.members[i].violationQuery(r.shard, author); args != nil {
			violations[i] = redis.NewSliceCmd(ctx, args...)
			_ = pipe.Process(ctx, violations[i])
		}
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return false, r.whyAborted(ctx, err)
	}
	misled := false
	for i := range r.members {
		member := &r.members[i]
		if member.entity = decodeEntity(member.key, text(blobs.Val()[i])); member.entity.Damaged {
			return false, damaged(member.key)
		}
		if violations[i] != nil {
			member.stored = violations[i].Val()
		}
		if member.key.Kind == schemas.Scan {
			expected := author.token(member.key.ID)
			if member.authored = member.entity.token == expected; !member.authored && expected != "" {
				author.disown(member.key.ID)
				misled = true
			}
		}
	}
	if misled {
		return r.load(ctx, author)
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

// violationQuery returns the command that reads those of the named violations that may exist, if any may.
func (g *member) violationQuery(sh *shard, author *authorship) []any {
	complete, scan := author.token(g.key.ID) != "", maphash.String(filterSeed, g.key.ID)
	g.asked, g.stored = nil, nil
	for _, in := range g.inputs {
		if id := in.Event.ViolationID; id != "" && (author == nil || author.note(scan, id) || !complete) {
			g.asked = append(g.asked, in)
		}
	}
	if g.asked == nil {
		return nil
	}
	args := append(make([]any, 0, 2+len(g.asked)), "hmget", sh.violations(g.key.ID))
	for _, in := range g.asked {
		args = append(args, &in.Event.ViolationID)
	}
	return args
}
