package state

import (
	"context"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

var prepareScript = script("prepare.lua")

// Plan says how to make the shards writable.
type Plan struct {
	// Forget lists the partitions whose positions and holds no longer mean anything.
	Forget []offsets.Partition
	// Floor gives offsets that no position is to stay below.
	Floor offsets.Map
	// Lost are the shards to hold until they have reached Ends.
	Lost Set
	Ends offsets.Map
	// Tasks are what each shard is to be held for besides. A shard that is to be restored is left below Floor.
	Tasks [Shards][]Task
	// Topics is kept for View.Topics.
	Topics string
}

// Prepare carries out a plan made from views. It returns ErrLost if Redis has lost writes since.
func (s *Store) Prepare(ctx context.Context, views *Views, plan *Plan) error {
	_, err := s.eachShard(ctx, AllShards, shardsAtOnce, func(ctx context.Context, sh *shard) (Result, error) {
		view := &views[sh.number]
		args := []any{format, view.clock, max(view.clock, view.seen, 1)}
		for _, p := range plan.Forget {
			args = append(args, "forget", positionField(p), 0)
		}
		for p := range view.Positions {
			if abandonedSteps(p) {
				args = append(args, "forget", positionField(p), 0)
			}
		}
		_, restoring := view.Tasks[Restore]
		for _, task := range plan.Tasks[sh.number] {
			args, restoring = append(args, "task", taskPrefix+task.Name, task.Value), restoring || task.Name == Restore
		}
		for p, offset := range plan.Floor {
			if !restoring {
				args = append(args, "raise", positionField(p), offset)
			}
		}
		for p, end := range plan.Ends {
			if plan.Lost.Has(sh.number) {
				args = append(args, "hold", positionField(p), end)
			}
		}
		keys := []string{sh.meta, sh.hold, sh.changed, sh.saving, sh.entities, sh.entitiesOfFormat1(), sh.outbox, sh.index}
		reply, err := prepareScript.Run(ctx, redisOf(sh.client), keys, args...).Slice()
		if err == nil && view.Topics != plan.Topics {
			err = redisOf(sh.client).HSet(ctx, sh.meta, "topics", plan.Topics).Err()
		}
		if err != nil {
			return Result{}, writeError(err)
		}
		if err := sh.refusal(reply); err != nil {
			return Result{}, err
		}
		if plan.Lost.Has(sh.number) {
			sh.suspect.Store(false)
		}
		return Result{}, nil
	})
	return err
}
