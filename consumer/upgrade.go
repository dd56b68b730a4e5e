package consumer

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// noteProgressEvery is how much of a reread a restart can cost.
const noteProgressEvery = 5 * time.Second

// rereading is how far a reread has come.
type rereading struct {
	// Restamped says that the first of the two passes is over.
	Restamped bool        `json:"restamped"`
	Done      offsets.Map `json:"done"`
}

// reread applies what is left of the input to a state that was upgraded, since format 1 rejected or ignored
// some of it: statuses, targets, texts, severities past the 64th, and the time of plain JSON.
//
// A first pass only corrects those times. Lowering one may make an event the latest that was merged
// just before it and lost, so the merging takes a second.
func (s *Topology) reread(ctx context.Context, views *state.Views) error {
	shards := views.HeldFor(state.Reread)
	var notes []string
	for n := range views {
		if shards.Has(n) {
			notes = append(notes, views[n].Tasks[state.Reread])
		}
	}
	var at rereading
	if len(slices.Compact(notes)) == 1 {
		_ = json.Unmarshal([]byte(notes[0]), &at) // It is empty at first.
	}
	return s.Store.InSteps(ctx, func(steps *state.Cursor) error {
		batch, noted := &state.Batch{InForce: s.InForce(), Cursor: steps, Cache: state.NewCache(s.CacheBytes / 2)}, time.Now()
		for {
			starts, ends, err := s.Kafka.Bounds(ctx, s.Inputs)
			if err != nil {
				return err
			}
			from := maps.Clone(starts)
			from.Raise(at.Done.Only(s.Inputs))
			at.Done = from
			s.Log.Info("reading the input again for the upgrade", zap.Bool("second_pass", at.Restamped), zap.Int64("records", from.Behind(ends)))
			err = s.ReadInput(ctx, at.Done, ends, registry.Patient, func(b *Batch) error {
				batch.Inputs = slices.DeleteFunc(b.Inputs, func(in *state.Input) bool {
					in.Reread = !at.Restamped
					return !shards.Has(state.ShardOf(in.Key())) || (in.Reread && !b.mayBeTimedPlainJSON(in))
				})
				if at.Restamped {
					if err := s.reopenSealed(ctx, batch.Inputs, starts); err != nil {
						return err
					}
				}
				if _, err := s.Store.Apply(ctx, batch); err != nil {
					return err
				}
				if at.Done.Raise(b.Next); time.Since(noted) < noteProgressEvery {
					return nil
				}
				note, _ := json.Marshal(at)
				noted = time.Now()
				return s.Store.NoteProgress(ctx, s.InForce(), shards, steps, state.Reread, string(note))
			})
			if err != nil {
				return err
			}
			if at.Restamped {
				return s.finish(ctx, shards, steps, state.Reread)
			}
			at = rereading{Restamped: true}
		}
	})
}

// reopenSealed has the sealed scans rebuilt that lack one of the inputs, if all their records are left.
// A time in plain JSON is no reason to: every scan may have one, and Redis no room for all their violations.
func (s *Topology) reopenSealed(ctx context.Context, inputs []*state.Input, starts offsets.Map) error {
	byScan := map[schemas.Key][]*state.Input{}
	for _, in := range inputs {
		if key := in.Key(); key.Kind == schemas.Scan {
			byScan[key] = append(byScan[key], in)
		}
	}
	var lacking []schemas.Key
	err := s.Store.Load(ctx, slices.Collect(maps.Keys(byScan)), func(e *state.Entity, _ bool) {
		if slices.ContainsFunc(byScan[e.Key], e.SealedWithout) && e.Within(starts) {
			lacking = append(lacking, e.Key)
		}
	})
	if err != nil || len(lacking) == 0 {
		return err
	}
	if compacted, err := s.CompactedInputs(ctx); err != nil || len(compacted) > 0 {
		return err
	}
	_, err = s.Store.SetAside(ctx, s.InForce(), lacking)
	return err
}

func (b *Batch) mayBeTimedPlainJSON(in *state.Input) bool {
	r := b.RecordOf(in)
	if in.Event.Time == r.Time*1000 {
		return false
	}
	for key, v := range jsonscan.Members(string(r.Value)) {
		if key == "specversion" {
			return v.Absent()
		}
	}
	return true
}
