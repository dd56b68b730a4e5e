package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// letterWriter writes a session's dead letters. Those that their topic refuses are not kept: the
// loop goes on, and a background task reads their records again.
//
// Each commit says how far letters are out, and is held there. Whoever starts further on, by the
// positions in Redis or in a snapshot, owes the letters between. So the debt needs no note before
// a position passes it, no loss of Redis touches it, and a commit that lands late only repeats letters.
type letterWriter struct {
	*Topology
	// known is how far letters were out when the session began.
	known offsets.Map

	mu sync.Mutex
	// unwritten holds, for some partitions, a range with all the records whose letters are not out.
	unwritten map[offsets.Partition]offsets.Range
	// refusal is why the last write failed. Until one succeeds, the loop does not wait for another.
	refusal string
}

// deadLettered returns how far the letters of some partitions are known to be out.
func (r *Recovery) deadLettered(partitions []offsets.Partition) offsets.Map {
	known := r.Views.Lowest(partitions)
	r.engine.deadLettered.Lock()
	defer r.engine.deadLettered.Unlock()
	for p, position := range known {
		if _, ours := r.commits.Reached[p]; !ours {
			// Kafka's tools have set the offset, and wiped what was known; or the log has lost records.
			if committed, exists := r.commits.Offsets[p]; exists {
				known[p] = min(position, committed)
			}
			delete(r.engine.deadLettered.Map, p)
		} else if known[p] = r.commits.DeadLettered[p]; r.engine.deadLettered.Map[p] <= r.Ends[p] {
			known[p] = max(known[p], r.engine.deadLettered.Map[p])
		}
	}
	return known
}

func (r *Recovery) newLetterWriter(start offsets.Map) *letterWriter {
	w := &letterWriter{Topology: r.Topology, known: r.deadLettered(start.Partitions()), unwritten: map[offsets.Partition]offsets.Range{}}
	for p, from := range w.known {
		if from < start[p] {
			w.unwritten[p], w.refusal = offsets.Range{From: from, To: start[p]}, r.commits.Refusal
		}
	}
	w.setRefusal(w.refusal)
	return w
}

// progress returns how far letters are out once the loop has reached some offsets, and why they are no further.
func (w *letterWriter) progress(applied offsets.Map) (deadLettered offsets.Map, refusal string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	deadLettered = maps.Clone(applied)
	for p, unwritten := range w.unwritten {
		deadLettered[p] = min(deadLettered[p], unwritten.From)
	}
	deadLettered.Raise(w.known)
	return deadLettered, w.refusal
}

// remember spares this process's next session the letters that were written and not committed.
func (w *letterWriter) remember(applied offsets.Map) {
	deadLettered, _ := w.progress(applied)
	w.engine.deadLettered.Lock()
	defer w.engine.deadLettered.Unlock()
	w.engine.deadLettered.Raise(deadLettered)
}

// send writes the letters that an earlier pass is not known to have written, or notes that they are owed.
func (w *letterWriter) send(ctx context.Context, list []Rejected) error {
	list = slices.DeleteFunc(slices.Clone(list), func(r Rejected) bool { return r.Record.Offset < w.known[r.Partition] })
	if len(list) == 0 || (!w.refused() && w.write(ctx, list) == nil) {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, r := range list {
		unwritten, some := w.unwritten[r.Partition]
		if !some {
			unwritten.From = r.Record.Offset
		}
		w.unwritten[r.Partition] = offsets.Range{From: min(unwritten.From, r.Record.Offset), To: max(unwritten.To, r.Record.Offset+1)}
	}
	return ctx.Err()
}

func (w *letterWriter) refused() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.refusal != ""
}

func (w *letterWriter) setRefusal(refusal string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if refusal == "" && w.refusal != "" {
		w.Log.Info("the dead-letter topic takes letters again")
	}
	if w.refusal = refusal; refusal == "" {
		w.Metrics.LettersRefused.Set(0)
	} else {
		w.Metrics.LettersRefused.Set(1)
	}
}

var errRefused = errors.New("the dead-letter topic refuses letters")

func (w *letterWriter) write(ctx context.Context, list []Rejected) (err error) {
	letters := make([]kafka.Message, len(list))
	for i, r := range list {
		letters[i] = deadletter.Make(w.Topics.DeadLetters, r.Partition, r.Record, r.Why)
	}
	if w.HasTopic(w.Topics.DeadLetters) {
		err = w.Writer.Write(ctx, letters)
	} else {
		err = w.createMissing(ctx, w.Topics.DeadLetters)
	}
	if err != nil && ctx.Err() != nil {
		return err
	}
	if err != nil {
		cause := err.Error()
		if kafka.IsInvalidRecord(err) {
			cause += "; a compacted topic refuses letters with no key, so set cleanup.policy=delete"
		}
		w.setRefusal(cause)
		w.engine.warningLog.Error("cannot write dead letters; scoring goes on, and the offsets are held at the first such record until its letter is written", zap.String("error", cause))
		return errRefused
	}
	w.setRefusal("")
	for _, r := range list {
		w.Metrics.DeadLetters.WithLabelValues(string(r.Why.Cause)).Inc()
	}
	return nil
}

// catchUp writes the letters that are owed.
func (w *letterWriter) catchUp(ctx context.Context) error {
	w.mu.Lock()
	partitions := slices.Collect(maps.Keys(w.unwritten))
	w.mu.Unlock()
	if len(partitions) == 0 {
		return nil
	}
	views, err := w.Store.Inspect(ctx)
	if err != nil || views.Unsound() {
		return err
	}
	starts, err := w.Kafka.Starts(ctx, partitions)
	if err != nil {
		return err
	}
	for p, applied := range views.Lowest(partitions) {
		if err := w.catchUpOn(ctx, p, starts[p], applied); err != nil && !errors.Is(err, errRefused) && !errors.As(err, new(delay)) {
			return err
		}
	}
	w.mu.Lock()
	settled := len(w.unwritten) == 0
	w.mu.Unlock()
	if settled {
		w.setRefusal("")
	}
	return nil
}

// catchUpOn begins with one record, and takes more as it goes: a write that fails may have been made
// in part, and is made again and again for as long as the refusal lasts.
func (w *letterWriter) catchUpOn(ctx context.Context, p offsets.Partition, start, applied int64) error {
	for window := int64(1); ; window = min(8*window, 1<<20) {
		w.mu.Lock()
		unwritten := w.unwritten[p]
		w.mu.Unlock()
		to := min(unwritten.To, unwritten.From+window, applied)
		switch {
		case unwritten.From >= to:
			return nil
		case unwritten.From < start:
			to = min(start, unwritten.To)
			w.Log.Error("records have expired before it was certain that their dead letters were written, so some may be lost",
				zap.Stringer("partition", p), zap.Int64("from", unwritten.From), zap.Int64("to", to))
		default:
			if err := w.ReadInput(ctx, offsets.Map{p: unwritten.From}, offsets.Map{p: to}, registry.Patient, func(b *Batch) error { return w.resend(ctx, b) }); err != nil {
				return err
			}
		}
		w.mu.Lock()
		if w.unwritten[p] = (offsets.Range{From: to, To: w.unwritten[p].To}); to >= w.unwritten[p].To {
			delete(w.unwritten, p)
		}
		w.mu.Unlock()
	}
}

// resend writes the letters of records that the loop has passed.
func (w *letterWriter) resend(ctx context.Context, b *Batch) error {
	// The loop may have rejected a record whose schema has come since. It gets no letter now, so it must be applied.
	if _, _, err := w.applyFramed(ctx, nil, b); err != nil {
		return err
	}
	late, err := w.refusedByEntity(ctx, b)
	if err != nil {
		return fmt.Errorf("find the events that came after a seal or a deletion: %w", err)
	}
	if list := slices.Concat(b.Rejected, b.refused(late)); len(list) > 0 {
		return w.write(ctx, list)
	}
	return nil
}

// refusedByEntity returns the inputs that came after their entity was sealed or deleted.
func (w *letterWriter) refusedByEntity(ctx context.Context, b *Batch) ([]*state.Input, error) {
	closed, inForce := map[schemas.Key]bool{}, w.InForce()
	for _, in := range b.Inputs {
		closed[in.Key()] = false
	}
	err := w.Store.Load(ctx, slices.Collect(maps.Keys(closed)), func(e *state.Entity, _ bool) {
		closed[e.Key] = e.Sealed || e.Deleted || inForce.Deleted[e.Key] != nil
	})
	if err != nil {
		return nil, err
	}
	late := slices.DeleteFunc(b.Inputs, func(in *state.Input) bool { return !closed[in.Key()] })
	if _, err := w.Store.Apply(ctx, &state.Batch{InForce: inForce, Inputs: late, DryRun: true}); err != nil {
		return nil, err
	}
	// A Redis that has lost its seals would say that nothing was refused.
	views, err := w.Store.Inspect(ctx)
	if err == nil && (views.Unsound() || views.Lowest(w.Inputs).Behind(b.Next) > 0) {
		err = state.ErrLost
	}
	return slices.DeleteFunc(late, func(in *state.Input) bool { return in.Outcome != state.Rejected }), err
}
