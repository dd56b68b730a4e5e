package ops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const (
	// recordsPerPass bounds memory: a longer log is read several times, for some shards each time.
	recordsPerPass = 5_000_000
	// settleFor lets a live service finish what it was doing: publishing, or mending the topic.
	settleFor = 3 * time.Second
)

// VerifyRequest says how to verify.
type VerifyRequest struct {
	Repair bool
	// Wait is how long to wait for a service that is behind and makes no progress.
	Wait time.Duration
}

// VerifyResult is what a verification found.
type VerifyResult struct {
	RulesVersion string `json:"rules_version"`
	Events       int64  `json:"events"`
	Scores       int64  `json:"scores"`
	// FromSnapshot counts the scores that were recomputed from a snapshot and the events since, because
	// their earlier events have expired. The others were proved from events alone.
	FromSnapshot int64 `json:"from_snapshot"`
	// Unproved counts the scores that were left out, because neither the input nor a snapshot holds all their events.
	Unproved int64 `json:"unproved"`
	// Rejected counts the records that are no valid events. They are in no score, so no difference shows them.
	Rejected int64 `json:"rejected"`
	// OtherRules says that the rules given are not those in force, which no repair can mend.
	OtherRules bool `json:"other_rules"`
	// Differences are those found, before any repair.
	Differences []Difference `json:"differences"`
	// Notes say what may explain them.
	Notes []string `json:"notes"`
}

// Difference is a key whose state or published score does not follow from the topics.
type Difference struct {
	Key      string   `json:"key"`
	Problems []string `json:"problems"`
	Repaired bool     `json:"repaired"`
	// Repairable says that a repair would try to mend it.
	Repairable bool `json:"repairable"`
}

// verifier recomputes scores from the topics, and compares.
type verifier struct {
	*command
	request  VerifyRequest
	progress Progress
	result   *VerifyResult
	// ends are those of the input at the start. Every record before them must be in the state.
	starts, ends offsets.Map
	live         bool
	// unsound says why the topics are no measure to repair by, if they are not.
	unsound string
}

// finding is what is wrong with one key.
type finding struct {
	problems []string
	// topicOnly says that Redis is right, and publishing its score again is enough.
	topicOnly bool
	// unrepairable says that a rebuild would lack some of its events.
	unrepairable bool
}

type findings map[schemas.Key]finding

// Verify recomputes every score from the topics, compares it with Redis and the score
// topic, and repairs what differs if asked to.
func Verify(ctx context.Context, e *consumer.Engine, request VerifyRequest, progress Progress) (*VerifyResult, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	v := &verifier{command: s, request: request, progress: progress, result: &VerifyResult{Differences: []Difference{}, Notes: []string{}}}
	if err := v.begin(ctx); err != nil {
		return nil, err
	}
	found, err := v.check(ctx, nil)
	if err == nil && len(found) > 0 && v.live {
		found, err = v.recheck(ctx, found)
	}
	if err != nil {
		return nil, err
	}
	if v.result.Scores == 0 && v.result.Events == 0 && v.result.Unproved == 0 && len(found) == 0 {
		return nil, fmt.Errorf("nothing was proved: the topics %s hold no valid event; check --namespace and --brokers", strings.Join(v.Topics.Inputs(), ", "))
	}
	left := found
	if request.Repair && len(found) > 0 {
		if left, err = v.repair(ctx, found); err != nil {
			left = found
		}
	}
	for key, f := range found {
		_, still := left[key]
		v.result.Differences = append(v.result.Differences, Difference{Key: key.String(), Problems: f.problems, Repaired: !still, Repairable: v.unsound == "" && !f.unrepairable})
	}
	slices.SortFunc(v.result.Differences, func(a, b Difference) int { return cmp.Compare(a.Key, b.Key) })
	return v.result, err
}

func (v *verifier) note(format string, args ...any) string {
	v.result.Notes = append(v.result.Notes, fmt.Sprintf(format, args...))
	return v.result.Notes[len(v.result.Notes)-1]
}

func (v *verifier) begin(ctx context.Context) (err error) {
	if v.starts, v.ends, err = v.Kafka.Bounds(ctx, v.Inputs); err != nil {
		return err
	}
	compacted, err := v.CompactedInputs(ctx)
	if err != nil {
		return err
	}
	for _, topic := range compacted {
		v.unsound = v.note("topic %s is compacted, and may have dropped events", topic)
	}
	if inForce := v.InForce().Rules.Version(); v.Rules != nil && v.Rules.Version() != inForce {
		v.result.OtherRules = true
		v.unsound = v.note("the rules of --rules (%s) are not those in force (%s); scorestream rescore puts them in force", v.Rules.Version(), inForce)
	}
	members, err := v.Kafka.Members(ctx, v.Group)
	if err != nil {
		return err
	}
	v.live = len(members) > 0
	return v.awaitService(ctx)
}

// awaitService waits while a live service catches up with the ends and with the rules.
func (v *verifier) awaitService(ctx context.Context) error {
	least, since := int64(-1), time.Now()
	for total := int64(0); ; {
		if err := v.Control.Refresh(ctx); err != nil {
			return err
		}
		views, err := v.Store.Inspect(ctx)
		if err != nil {
			return err
		}
		applied := views.Lowest(v.Inputs)
		applied.Raise(v.starts)
		behind, stale := applied.Behind(v.ends), views.Stale(v.InForce().Epoch)
		if rebuilding, _ := views.SetAside(); v.live {
			stale += rebuilding + int64(views.Held().Len())
		}
		if behind+stale == 0 {
			return nil
		}
		if least < 0 || behind+stale < least {
			least, since, total = behind+stale, time.Now(), max(total, behind+stale)
		}
		if !v.live || time.Since(since) >= v.request.Wait {
			v.note("no service is catching up with %d records and %d scores under older rules", behind, stale)
			return nil
		}
		v.progress("waiting for the service", total-least, total)
		if err := backoff.Sleep(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
}

// check looks at some keys, or at all if only is nil.
func (v *verifier) check(ctx context.Context, only findings) (findings, error) {
	found := findings{}
	err := v.inPasses(only, func(p *pass) error {
		if err := p.readStored(ctx); err != nil {
			return err
		}
		if err := p.recount(ctx); err != nil {
			return err
		}
		return p.compare(ctx, found)
	})
	if err == nil {
		err = v.checkRollups(ctx, only, found)
	}
	return found, err
}

// recheck keeps the differences that outlast a pause. A replay, a rescore or a write in
// flight can make one for a moment.
func (v *verifier) recheck(ctx context.Context, found findings) (findings, error) {
	if err := errors.Join(backoff.Sleep(ctx, settleFor), v.awaitService(ctx)); err != nil {
		return nil, err
	}
	return v.check(ctx, found)
}

func (v *verifier) inPasses(only findings, work func(*pass) error) error {
	passes := int(min((offsets.Map{}).Behind(v.ends)/recordsPerPass+1, state.Shards))
	for n := range passes {
		p := &pass{verifier: v, only: only, inForce: v.InForce(), stored: map[schemas.Key]*state.Entity{}, drafts: map[schemas.Key]*state.Draft{}, fromSnapshot: map[schemas.Key]bool{}}
		for shard := n; shard < state.Shards; shard += passes {
			p.shards |= 1 << shard
		}
		if only != nil && !slices.ContainsFunc(slices.Collect(maps.Keys(only)), p.covers) {
			continue
		}
		if err := work(p); err != nil {
			return err
		}
	}
	return nil
}
