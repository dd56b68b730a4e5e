package state

import (
	"context"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// Task is work in many steps that a shard is held for. It is noted in the shard, so any process can finish it.
type Task struct {
	Name string
	// Value, unless it is empty, tells the task from others of its name by its first 16 bytes.
	Value string
}

// The names of the tasks, which are stored.
const (
	// Migrate moves the entities of format 1.
	Migrate = "migrate"
	// Reread applies the input again, for what format 1 rejected or ignored.
	Reread = "reread"
	// Restore loads the snapshot that its value names.
	Restore = "restore"
	// MarkIncomplete flags the scores that may lack expired events.
	MarkIncomplete = "incomplete"
)

const taskPrefix = "task:"

// require makes a write fail unless the task is still to do. A nil task requires nothing.
func (task *Task) require(t *txn) {
	switch {
	case task == nil:
	case task.Value == "":
		t.require("1", "HEXISTS", t.hold, taskPrefix+task.Name)
	default:
		t.require(task.Value[:min(len(task.Value), tokenBytes)], "HGET", t.hold, taskPrefix+task.Name)
	}
}

// NoteProgress stores how far a task has come in some shards, as its value.
func (s *Store) NoteProgress(ctx context.Context, inForce *InForce, set Set, steps *Cursor, name, value string) error {
	_, err := s.eachShard(ctx, set, shardsAtOnce, func(ctx context.Context, sh *shard) (Result, error) {
		t := sh.begin(inForce)
		(&Task{Name: name}).require(t)
		t.commands.add("HSET", sh.hold, taskPrefix+name, value)
		return t.commit(ctx, steps.shard(sh.number), nil)
	})
	return err
}

// Finish ends a task in a shard, once it has scored what the task loaded. With the same write it
// raises the shard's positions, which the steps before must have made true.
func (s *Store) Finish(ctx context.Context, inForce *InForce, shard int, steps *Cursor, task Task, positions offsets.Map) error {
	sh := &s.shards[shard]
	for task.Name == Migrate || task.Name == Restore {
		views, err := s.inspect(ctx, 1<<shard)
		if err != nil {
			return err
		}
		if views[shard].current(inForce.Epoch) {
			break
		}
		if err := sh.rescore(ctx, inForce, &views[shard], nil); err != nil {
			return err
		}
	}
	t := sh.begin(inForce)
	if task.require(t); task.Name == Migrate || task.Name == Restore {
		t.require("0", "HEXISTS", sh.meta, "stale")
		t.require("0", "EXISTS", sh.entitiesOfFormat1())
	}
	t.commands.add("HDEL", sh.hold, taskPrefix+task.Name)
	_, err := t.commit(ctx, steps.shard(shard), positions)
	return err
}

// MarkIncomplete flags every entity of some shards but the sealed ones, and also those of some keys that had a
// score once. The latter have none until their next event, which must not pass for all that there was.
func (s *Store) MarkIncomplete(ctx context.Context, inForce *InForce, set Set, steps *Cursor, published []schemas.Key) error {
	open := func(e *Entity) bool { return !e.Incomplete && !e.Sealed && !e.Deleted && e.Key.Kind != schemas.Rollup }
	mark := func(_ *round, m *member) {
		if open(m.entity) {
			m.entity.Incomplete, m.dirty = true, true
		}
	}
	if _, err := s.edit(ctx, inForce, published, steps, mark); err != nil {
		return err
	}
	_, err := s.editWhere(ctx, inForce, set, steps, nil, open, mark)
	return err
}
