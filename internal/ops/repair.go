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
	var unpublished []schemas.Key
	wrong := findings{}
	for key, f := range found {
		if f.topicOnly {
			unpublished = append(unpublished, key)
		} else {
			wrong[key] = f
		}
	}
	if err := v.inPasses(wrong, func(p *pass) error { return p.replace(ctx) }); err != nil {
		return nil, err
	}
	err := v.persist(ctx, func() error {
		_, err := v.Store.Mark(ctx, v.InForce(), unpublished, nil, nil)
		return err
	})
	if err != nil {
		return nil, err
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

// replace recounts the pass's keys to the very end of the input, and stores the results.
// Being ahead of the service is safe: it finds those records already merged.
func (p *pass) replace(ctx context.Context) error {
	if err := p.readStored(ctx); err != nil {
		return err
	}
	catchUp := func() error {
		return p.recount(ctx, func(e *state.Entity, in *state.Input) bool {
			return !e.Sealed || in.Offset < e.Through(in.Partition)
		})
	}
	if err := catchUp(); err != nil {
		return err
	}
	for key := range p.only {
		if !p.covers(key) {
			continue
		}
		err := p.persist(ctx, func() error {
			_, err := p.Store.Replace(ctx, p.InForce(), p.draft(p.entity(key)), catchUp)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
