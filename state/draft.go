package state

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

const (
	maxReplaceAttempts = 200
	// stagingLife clears up after a repair that was interrupted.
	stagingLife = time.Hour
)

// Draft is an entity recomputed in memory, to check the stored one against or to replace it.
type Draft struct {
	entity     Entity
	violations map[string]string
	extra      overflow
	// fresh, once the violations are staged, lists those that have changed since.
	fresh map[string]bool
}

// NewDraft starts an empty draft of a stored entity.
func NewDraft(stored *Entity) *Draft {
	key, _ := schemas.ParseKey(stored.Key.String())
	d := &Draft{entity: Entity{Key: key}, violations: map[string]string{}}
	// Which severities fill a scan to its limit depends on the order of arrival, so the
	// draft follows the stored choice.
	for _, s := range stored.Scan.Severities {
		d.entity.Scan.Severities = append(d.entity.Scan.Severities, scoring.SeverityCount{Name: s.Name})
	}
	return d
}

// Merge applies an input, and keeps none of its memory.
func (d *Draft) Merge(in *Input, inForce *InForce) {
	event, e := &in.Event, &d.entity
	for _, s := range []*string{&event.Severity, &event.RuleID, &event.Fields, &event.Survey} {
		*s = strings.Clone(*s)
	}
	var v scoring.Violation
	e.decodeViolation(d.violations[event.ViolationID], &v)
	e.tally(&v, -1, &d.extra)
	e.merge(in, &v, inForce)
	e.tally(&v, +1, &d.extra)
	if in.Outcome == Changed && event.ViolationID != "" {
		id := strings.Clone(event.ViolationID)
		d.violations[id] = string(e.appendViolation(nil, &v))
		if d.fresh != nil {
			d.fresh[id] = true
		}
	}
}

// Replace stores a draft in place of its entity, beside live writers. catchUp must merge
// into the draft all its events up to the present ends of the input.
func (s *Store) Replace(ctx context.Context, inForce *InForce, d *Draft, catchUp func() error) (Result, error) {
	key := d.entity.Key
	sh := s.shardOf(key)
	staging := fmt.Sprintf("%sstaging:%x", sh.prefix, newToken(time.Now()))
	if err := d.stage(ctx, sh, staging); err != nil {
		return Result{}, err
	}
	for attempt := range maxReplaceAttempts {
		// Reading the entity first means that the draft then covers all that it holds.
		old, held, err := sh.loadOne(ctx, key)
		if err == nil && !old.Sealed {
			err = catchUp()
		}
		if err != nil {
			return Result{}, err
		}
		t := sh.begin(inForce)
		t.rebuilding = held
		d.replace(t, old, staging)
		result, err := t.commit(ctx, nil, nil)
		if !errors.Is(err, errConflict) {
			return result, err
		}
		if err := s.afterConflict(ctx, attempt); err != nil {
			return Result{}, err
		}
	}
	return Result{}, fmt.Errorf("%q changes too fast to be repaired: try again when it is quieter, or with the service stopped", key.String())
}

// stage writes the violations under another name, in small steps, so that the write that
// puts them in place is short however many they are.
func (d *Draft) stage(ctx context.Context, sh *shard, staging string) error {
	d.fresh = map[string]bool{}
	pairs := make([]any, 0, 2*len(d.violations))
	for id, value := range d.violations {
		if pairs = append(pairs, id, value); len(d.fresh) == 0 {
			d.fresh[id] = true // The last write then always has a key to rename.
		}
	}
	for part := range slices.Chunk(pairs, 10*maxArgs) {
		pipe := sh.client.Pipeline()
		pipe.HSet(ctx, staging, part...)
		pipe.Expire(ctx, staging, stagingLife)
		if _, err := pipe.Exec(ctx); err != nil {
			return writeError(err)
		}
	}
	return nil
}

func (d *Draft) replace(t *txn, old *Entity, staging string) {
	e := d.entity
	e.token, e.Revision, e.epoch, e.listing, e.history = old.token, old.Revision, old.epoch, old.listing, old.history
	_, e.Deleted = t.inForce.Deleted[e.Key]
	e.Sealed, e.touched = old.Sealed, t.now.UnixMilli()
	if old.Damaged {
		e.epoch = t.inForce.Epoch
	}
	t.relist(&e, "")
	t.dropViolations(&e)
	if e.Sealed {
		e.cells = nil
		t.add("UNLINK", staging)
	} else if len(d.fresh) > 0 {
		var pairs []any
		for id := range d.fresh {
			pairs = append(pairs, id, d.violations[id])
		}
		t.addAll("HSET", staging, pairs)
		t.add("RENAME", staging, t.violations(e.Key.ID))
		t.add("PERSIST", t.violations(e.Key.ID))
		t.storeViolations(&e, nil, d.extra)
	}
	t.store(&e, true)
}
