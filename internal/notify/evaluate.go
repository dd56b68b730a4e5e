package notify

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const (
	stepEvery = 100 * time.Millisecond
	stepKeys  = 5000
	// lookAgain is the time until the next look at a score that is held back, or that a due alert has to wait for.
	lookAgain = 2 * time.Second
	// A copy that fails is tried again after copyRetry, and holds up messages for at most copyTimeout.
	copyTimeout, copyRetry = 5 * time.Second, 30 * time.Second
)

// evaluator turns current scores into the states of alerts. One goroutine runs it.
type evaluator struct {
	*Notifier
	// unswept are the shards in which any key may have changed unseen.
	unswept state.Set
	// due gives the keys that need another look even if nothing is published for them.
	due map[schemas.Key]time.Time
	// news are the subjects to announce once they are stored.
	news       []subject
	copyFailed time.Time
}

// step looks at what has changed, stores the result, and only then has it told.
func (v *evaluator) step(ctx context.Context, now time.Time) error {
	term, source := v.lease.term.Load(), v.source.Load()
	if !v.lease.holds(term) || source == nil {
		return nil
	}
	if v.loaded.Load() != term {
		if err := v.begin(ctx, source); err != nil {
			return err
		}
		v.loaded.Store(term)
	}
	if v.missed.Swap(false) {
		v.unswept = state.AllShards
	}
	for key, at := range v.due {
		if !at.After(now) {
			delete(v.due, key)
			v.changed.add(key)
		}
	}
	keys := v.changed.take(stepKeys)
	if err := v.look(ctx, keys, now); err != nil {
		v.changed.add(keys...)
		return err
	}
	if err := v.sweep(ctx, now); err != nil {
		return err
	}
	// A copy that a shutdown cut off could still land, and after the last one.
	saving, cancel := backoff.Outlast(ctx, drainTime)
	defer cancel()
	if err := v.save(saving, term, source); err != nil {
		return err
	}
	for _, s := range v.news {
		v.ledger.update(s, func(r *record) bool {
			r.withheld = false
			return false
		})
		v.announce(s, false)
	}
	v.news = nil
	return nil
}

// begin starts a term: it takes up what was told before, and has every score looked at.
func (v *evaluator) begin(ctx context.Context, source *source) error {
	unreadable, err := v.ledger.load(ctx, v.lease.told, source.backup)
	if err != nil {
		return err
	}
	if unreadable > 0 {
		v.log.Warn("some records of what was told cannot be read, so their alerts may be told again", zap.Int("records", unreadable))
	}
	v.changed.take(math.MaxInt)
	v.recoveries.Clear()
	v.unswept, v.due, v.news = state.AllShards, map[schemas.Key]time.Time{}, nil
	var orphans []subject
	v.ledger.each(func(s subject, _ *record) {
		if !v.configured(s) {
			orphans = append(orphans, s)
			return
		}
		if v.changed.add(s.key); !s.writeBack {
			v.news = append(v.news, s)
		}
	})
	// An alert that is no longer configured has not recovered, so nobody is told that it has.
	for _, s := range orphans {
		v.ledger.update(s, func(r *record) bool {
			*r = record{Saved: r.Saved}
			return true
		})
	}
	v.log.Info("this notifier is the active one", zap.Int("remembered", len(v.news)), zap.Int("no_longer_configured", len(orphans)))
	return nil
}

func (v *evaluator) configured(s subject) bool {
	if s.writeBack {
		return slices.ContainsFunc(v.config.writeBacks, func(w *writeBack) bool { return w.owner() == s.owner && w.covers(s.key.ID) })
	}
	return v.alerts[s.owner] != nil && v.alerts[s.owner].covers(s.key)
}

// sweep looks at whole shards, for about as long as one step. It waits out a rebuild, during which a shard lacks keys.
func (v *evaluator) sweep(ctx context.Context, now time.Time) error {
	if v.unswept == 0 {
		return nil
	}
	views, err := v.store.Inspect(ctx)
	if err != nil || views.Unsound() {
		return err
	}
	left := v.unswept
	for began := time.Now(); left != 0 && time.Since(began) < stepEvery; left &= left - 1 {
		err := v.store.Walk(ctx, 1<<bits.TrailingZeros32(uint32(left)), func(entities []*state.Entity) error {
			var keys []schemas.Key
			for _, e := range entities {
				if v.config.covers(e.Key) {
					keys = append(keys, e.Key)
				}
			}
			return v.look(ctx, keys, now)
		})
		if err != nil {
			return err
		}
	}
	if views, err = v.store.Inspect(ctx); err == nil && !views.Unsound() {
		v.unswept = left
	}
	return err
}

func (v *evaluator) look(ctx context.Context, keys []schemas.Key, now time.Time) error {
	return v.store.GetAll(ctx, keys, func(e *state.Entity, err error) {
		r := current(e, err)
		if r == nil {
			v.lookAt(e.Key, now.Add(lookAgain))
			return
		}
		for _, a := range v.config.alerts {
			if a.covers(e.Key) {
				v.evaluate(a, r, now)
			}
		}
		for _, w := range v.config.writeBacks {
			if e.Key.Kind != schemas.Change || !w.covers(e.Key.ID) {
				continue
			}
			s := subject{writeBack: true, owner: w.owner(), key: e.Key}
			last := v.ledger.get(s).Ticket
			if p := w.plan(r, e.Change.Fields.JSON, last); p.ticketID != "" || p.obstacle != "" || (p.settled && last != ticketState{}) {
				v.writers[w].queue.add(s)
			}
		}
	})
}

// current turns what Store.Get gives into a reading. It is nil while the score is held back or damaged.
func current(e *state.Entity, err error) *reading {
	switch {
	case err == nil:
		return read(e.Key, e.Data())
	case !errors.Is(err, state.ErrNotFound):
		return nil
	}
	// A key that is merely missing, as after a rebuild from a log with gaps, has not recovered.
	return &reading{key: e.Key, deleted: e.Deleted || (e.Revision > 0 && !e.Incomplete)}
}

func (v *evaluator) lookAt(key schemas.Key, at time.Time) {
	if earlier, ok := v.due[key]; !ok || at.Before(earlier) {
		v.due[key] = at
	}
}

func (v *evaluator) evaluate(a *alert, r *reading, now time.Time) {
	s := subject{owner: a.name, key: r.key}
	noted, _ := v.recoveries.LoadAndDelete(s)
	recovered, _ := noted.(int64)
	var before, after alertState
	v.ledger.update(s, func(record *record) bool {
		before, after = record.Alert, a.advance(record.Alert, r, recovered, now, v.scope)
		record.Alert, record.withheld = after, record.withheld || !after.sameStatus(&before)
		return !after.sameStatus(&before) || !after.BadSince.Equal(before.BadSince)
	})
	about := []zap.Field{zap.String("alert", a.name), zap.Stringer("key", r.key)}
	switch {
	case !after.sameStatus(&before):
		v.news = append(v.news, s)
		v.log.Debug("an alert has changed", append(about, zap.String("status", string(after.Status)))...)
	case after.Status == firing && after.Summary != before.Summary:
		v.announce(s, true)
	}
	if after.Status == firing && (a.judge(r) == doubtful || r.data == nil) {
		v.sampledLog.Warn("an alert goes on firing, because its score is incomplete or missing", about...)
	}
	if at := after.BadSince.Add(a.wait); !after.BadSince.IsZero() {
		if !at.After(now) {
			at = now.Add(lookAgain)
		}
		v.lookAt(r.key, at)
	}
}

// save writes to Redis, and then to the copy. Alerts matter more than the copy, so they go on without it.
func (v *evaluator) save(ctx context.Context, term int64, source *source) error {
	err := v.ledger.flush(v.ledger.unsaved, func(records map[string][]byte) error { return v.lease.write(ctx, term, records) })
	if err != nil || source == nil || time.Since(v.copyFailed) < copyRetry {
		return err
	}
	failure := v.ledger.flush(v.ledger.uncopied, func(records map[string][]byte) error {
		if source.backup == nil {
			return errors.New("the state topic is missing, or this user may not read it")
		}
		ctx, cancel := context.WithTimeout(ctx, copyTimeout)
		defer cancel()
		return source.backup.Write(ctx, records)
	})
	if failure != nil {
		v.copyFailed = time.Now()
	}
	v.health.report(copyPart, failure)
	return nil
}
