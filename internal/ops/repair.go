package ops

import (
	"context"
	"errors"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// repair mends what was found, checks those keys again, and returns what still differs.
func (v *verifier) repair(ctx context.Context, found findings) (findings, error) {
	if v.unsound != "" {
		return nil, errors.New("not repairing, because " + v.unsound)
	}
	if _, err := v.Recover(ctx, false); err != nil {
		return nil, err
	}
	var unpublished, wrong []schemas.Key
	var rollups []string
	for key, f := range found {
		switch {
		case f.unrepairable:
		case f.topicOnly:
			unpublished = append(unpublished, key)
		case key.Kind == schemas.Rollup:
			wrong, rollups = append(wrong, key), append(rollups, key.ID)
		default:
			wrong = append(wrong, key)
		}
	}
	steps := []func() error{
		func() error { return v.setAside(ctx, wrong) },
		func() error {
			_, err := v.Rebuild(ctx, func(done, total int64) { v.progress("rebuilding", done, total) })
			return err
		},
		func() error {
			_, err := v.Store.Mark(ctx, v.InForce(), unpublished, nil, nil)
			return err
		},
	}
	for n := 0; n < state.Shards && len(rollups) > 0; n++ {
		steps = append(steps, func() error { return v.Store.Resum(ctx, v.InForce(), n, rollups) })
	}
	for _, step := range steps {
		if err := v.persist(ctx, step); err != nil {
			return nil, err
		}
	}
	held, err := v.drain(ctx)
	if err != nil {
		return nil, err
	}
	if held != 0 {
		v.note("the state is being rebuilt, and its scores are published when the service has finished that")
	}
	left, err := v.check(ctx, found)
	if err == nil && len(left) > 0 && v.live {
		return v.recheck(ctx, left)
	}
	return left, err
}

func (v *verifier) setAside(ctx context.Context, keys []schemas.Key) error {
	_, err := v.Store.SetAside(ctx, v.InForce(), keys)
	return err
}
