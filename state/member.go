package state

import (
	"errors"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

// member is an entity and what a round does to it.
type member struct {
	merger
	key    schemas.Key
	field  string
	inputs []*Input
	cached *cached
	// stored is what the entity was when it was read.
	stored stored
	// renew gives the score a new revision, and mark has it published, even if it stays as it is.
	renew, mark bool
	// rating, with body, is the score of a roll-up, which does not follow from its own entity.
	rating *Rating
	body   string

	visits []*visit
	// recounted says that the counts by rule start from zero.
	recounted bool
	blob      string
	// err is set by an edit that fails.
	err error
	// committed is called if the write succeeds.
	committed []func()
}

// stored is what a write must know of an entity's past.
type stored struct {
	token, listing, contribution, generation string
	epoch, bytes                             int64
	pages                                    int
	setAside, abandoned                      bool
}

// deferred reports whether the entity may lack parts that are yet to be loaded, so that it must not be scored.
func (m *member) deferred() bool {
	if len(m.inputs) == 0 || m.inputs[0].part == nil {
		return false
	}
	return (m.stored.token != "" && m.stored.epoch == loading) || slices.ContainsFunc(m.inputs, func(in *Input) bool { return !in.part.whole })
}

func (m *member) needsRecount() bool {
	e := m.entity
	return e.Target != nil && e.Target.Stale && !e.SetAside && m.deletedAt == nil && !m.deferred()
}

// check names the entity in an error that says that its records cannot be read.
func (m *member) check(err error) error {
	if errors.Is(err, errUnreadable) {
		return &damageError{m.key}
	}
	return err
}
