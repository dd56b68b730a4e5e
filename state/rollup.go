package state

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
)

// A roll-up spans shards. Each shard keeps its part of the sums, and its members in the index, in the
// guarded write of the target that changes them. The roll-up's own entity only holds the score of all 16 parts.

// rollupsAtOnce bounds the time for which reading the parts occupies Redis.
const rollupsAtOnce = 100

// membersSum counts a shard's members of a roll-up. It is kept apart, in the hash that lists the roll-ups.
const membersSum = "members"

// unsummed reports whether the entity is a roll-up whose score may be a past one, such as a snapshot's.
func (e *Entity) unsummed() bool {
	return e.Key.Kind == schemas.Rollup && e.body != "" && e.listing == ""
}

func encodeSums(sums targets.Sums) string {
	names := slices.AppendSeq(make([]string, 0, 16), maps.Keys(sums))
	slices.Sort(names)
	encoded := make([]byte, 0, 20*len(names))
	for _, name := range names {
		encoded = appendInt(appendText(encoded, name), sums[name])
	}
	return frozen(encoded)
}

// addContribution adds n times a target's contribution to some sums, and counts it as a member if it is one.
func addContribution(sums targets.Sums, contribution string, n int64) {
	sums[membersSum] += n * int64(bit(contribution != "", 1))
	for r := (reader{rest: contribution}); r.rest != ""; {
		name := r.text()
		sums[name] += n * r.int()
	}
}

// contribute replaces what a target adds to its roll-ups.
func (t *txn) contribute(m *member, sums targets.Sums) {
	e := m.entity
	if e.contribution = encodeSums(sums); e.contribution == m.stored.contribution && e.listing == m.stored.listing && m.stored.epoch == t.epoch {
		return
	}
	t.spares = append(t.spares, spareContribution+m.field, e.contribution)
	ids := targets.Rollups(e.Key.ID)
	change := t.innermost.of(ids[len(ids)-1])
	addContribution(change, e.contribution, +1)
	addContribution(change, m.stored.contribution, -1)
}

// sumsByRollup holds sums under the ids of roll-ups.
type sumsByRollup map[string]targets.Sums

// of finds or adds the sums of a roll-up.
func (s *sumsByRollup) of(id string) targets.Sums {
	if *s == nil {
		*s = sumsByRollup{}
	}
	if (*s)[id] == nil {
		(*s)[id] = targets.Sums{}
	}
	return (*s)[id]
}

func (t *txn) sumContributions() {
	for innermost, change := range t.innermost {
		for _, id := range targets.Rollups(innermost) {
			t.contributions.of(id).Add(change, +1)
		}
	}
	var marks []string
	for id, change := range t.contributions {
		key := t.sums(id)
		for name, by := range change {
			if name == membersSum {
				t.increment(t.rollups, id, by)
			} else {
				t.increment(key, name, by)
			}
		}
		marks = append(marks, id, t.token)
	}
	t.commands.addAll("HSET", t.outdated, marks)
}

// RollUp brings the scores of the roll-ups whose members have changed up to date, or of all of them, and calls
// done with each page. It reports false, and does nothing, while a shard is held or under other rules.
func (s *Store) RollUp(ctx context.Context, inForce *InForce, all bool, done func(Result) error) (finished bool, err error) {
	marks, err := s.outdatedRollups(ctx, all)
	if err != nil {
		return false, err
	}
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(marks)), rollupsAtOnce) {
		result, cleared, err := s.rollUp(ctx, inForce, ids, marks)
		if errors.Is(err, ErrHeld) {
			return false, nil
		}
		if err == nil {
			err = done(result)
		}
		if err == nil {
			err = s.clear(ctx, cleared, func(sh *shard) string { return sh.outdated })
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// outdatedRollups returns the marks of each roll-up that has any. With all it also names those that have none.
func (s *Store) outdatedRollups(ctx context.Context, all bool) (map[string][]Mark, error) {
	hashesOf := func(sh *shard) []string { return []string{sh.outdated, sh.rollups}[:1+bit(all, 1)] }
	var marked [Shards]*redis.IntCmd
	pipe := redisOf(s.client).Pipeline()
	for n := range s.shards {
		marked[n] = pipe.Exists(ctx, hashesOf(&s.shards[n])...)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, readError(err)
	}
	marks := map[string][]Mark{}
	for n := range s.shards {
		sh := &s.shards[n]
		hashes := hashesOf(sh)
		for i := 0; i < len(hashes) && marked[n].Val() > 0; i++ {
			err := sh.scanHash(ctx, hashes[i], maxArgs, func(pairs []string) error {
				for pair := range slices.Chunk(pairs, 2) {
					if marks[pair[0]] = slices.Clip(marks[pair[0]]); hashes[i] == sh.outdated {
						marks[pair[0]] = append(marks[pair[0]], Mark{n, pair[0], pair[1]})
					}
				}
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return marks, nil
}

// rollUp reads each roll-up's token before its parts, so that a stalled process cannot store older sums over newer.
func (s *Store) rollUp(ctx context.Context, inForce *InForce, ids []string, marks map[string][]Mark) (result Result, cleared []Mark, err error) {
	keys, tokens := make([]schemas.Key, len(ids)), map[string]string{}
	for i, id := range ids {
		keys[i] = schemas.Key{Kind: schemas.Rollup, ID: id}
	}
	if err := s.Load(ctx, keys, func(e *Entity, _ bool) { tokens[e.Key.ID] = e.token }); err != nil {
		return result, nil, err
	}
	scores, err := s.rollupScores(ctx, inForce, ids)
	if err != nil {
		return result, nil, err
	}
	stored := map[string]bool{}
	result, err = s.edit(ctx, inForce, keys, nil, func(_ *round, m *member) {
		e, score := m.entity, scores[m.key.ID]
		if stored[e.Key.ID] = e.token == tokens[e.Key.ID] && !e.SetAside; !stored[e.Key.ID] {
			return
		}
		if m.rating = (&Rating{}); score != nil {
			m.rating, m.body = &Rating{Score: score.Score, Grade: score.Band}, string(score.AppendJSON(nil))
		}
		m.renew = m.body != "" && e.listing == ""
		m.dirty = m.body != e.body
	})
	for id, done := range stored {
		if done {
			cleared = append(cleared, marks[id]...)
		}
	}
	return result, cleared, err
}

// rollupScores sums the shards' parts. A roll-up with no members has no score.
func (s *Store) rollupScores(ctx context.Context, inForce *InForce, ids []string) (map[string]*schemas.RollupScore, error) {
	sums, worst := make([]targets.Sums, len(ids)), make([]string, len(ids))
	for n := range s.shards {
		sh := &s.shards[n]
		query := commands{{"HMGET", sh.meta, []string{"epoch", "stale"}}}
		for _, id := range ids {
			scored := scopeOf(schemas.Target, id) + string(kindLetter(schemas.Target))
			query.add("HGETALL", sh.sums(id))
			query.add("ZRANGEBYLEX", sh.index, "["+scored, "("+scored+string(rune(len(Grades(schemas.Target))-1)), "LIMIT", "0", "1")
		}
		replies, held, err := sh.read(ctx, query)
		if err != nil {
			return nil, err
		}
		if meta := list(replies[0]); held || number(meta[0]) != inForce.Epoch || number(meta[1]) > 0 {
			return nil, ErrHeld
		}
		for i, id := range ids {
			if sums[i] == nil {
				sums[i] = targets.Sums{}
			}
			for pair := range slices.Chunk(texts(replies[1+2*i]), 2) {
				sums[i][pair[0]] += number(pair[1])
			}
			for _, listed := range texts(replies[2+2*i]) {
				if listed = listed[len(scopeOf(schemas.Target, id)):]; worst[i] == "" || listed < worst[i] {
					worst[i] = listed
				}
			}
		}
	}
	scores := map[string]*schemas.RollupScore{}
	for i, id := range ids {
		var member *schemas.WorstTarget
		if len(worst[i]) > listingBytes {
			member = &schemas.WorstTarget{TargetID: worst[i][listingBytes:], Score: schemas.Points(worst[i][2])<<8 | schemas.Points(worst[i][3])}
		}
		if len(sums[i]) > 0 {
			scores[id] = new(sums[i].Score(inForce.Rules, id, member))
		}
	}
	return scores, nil
}
