package state

import (
	"context"
	"errors"
	"slices"
)

var writeScript = script("arguments.lua", "write.lua")

// write is one guarded write to one shard: what must hold, and what is then done.
type write struct {
	epoch int64
	// known is the clock that the shard must have reached, and clock the one that it gets.
	known, clock int64
	// turn, if set, makes the write wait for the turns of other tokens, and end its own. See turn.go.
	turn      string
	positions []span
	// guarded are the fields of the entities that were read, and tokens what they must still begin with.
	guarded, tokens []string
	checks          []check

	commands   commands
	increments []increment
	// changes are pairs of a field and a value of the hash changed. See snapshot.go.
	changes []string
}

// span is a position that must have reached required, and is raised to another offset.
type span struct {
	field        string
	required, to int64
}

// check is a command whose reply must be want, as far as a token is long.
type check struct {
	command
	want string
}

// increment adds to a field of a hash, and removes the field if that leaves zero.
type increment struct {
	key, field string
	by         int64
}

func (w *write) require(want, name, key string, args ...string) {
	w.checks = append(w.checks, check{command{name, key, args}, want})
}

func (w *write) increment(key, field string, by int64) {
	if by != 0 {
		w.increments = append(w.increments, increment{key, field, by})
	}
}

// encode lays the write out as lua/write.lua takes it.
func (w *write) encode(sh *shard) *arguments {
	size := 32 + 3*len(w.positions) + 2*len(w.guarded) + 3*len(w.increments) + len(w.changes)
	for i := range w.commands {
		size += 3 + len(w.commands[i].args)
	}
	a := &arguments{values: make([]string, 0, size)}
	a.key(sh.meta, sh.hold, sh.entities, sh.changed)
	clock := ""
	if w.stores() {
		clock = decimal(w.clock)
	}
	a.text(format, decimal(w.epoch), decimal(w.known), clock, w.turn)
	a.count(len(w.positions))
	for _, p := range w.positions {
		a.text(p.field, decimal(p.required), decimal(p.to))
	}
	a.count((len(w.guarded) + maxArgs - 1) / maxArgs)
	tokens := w.tokens
	for fields := range slices.Chunk(w.guarded, maxArgs) {
		a.command(command{"HMGET", sh.entities, fields})
		a.text(tokens[:len(fields)]...)
		tokens = tokens[len(fields):]
	}
	a.count(len(w.checks))
	for _, c := range w.checks {
		a.command(c.command)
		a.text(c.want)
	}
	a.commands(w.commands)
	a.count(len(w.increments))
	for _, i := range w.increments {
		a.key(i.key)
		a.text(i.field, decimal(i.by))
	}
	a.count(len(w.changes) / 2)
	a.text(w.changes...)
	return a
}

// stores reports whether the write does more than move positions.
func (w *write) stores() bool { return len(w.commands)+len(w.increments) > 0 }

// run makes the write, and reports whether the shard is held.
func (w *write) run(ctx context.Context, sh *shard) (held bool, err error) {
	args := w.encode(sh)
	reply, err := runScript(ctx, sh.client, writeScript, args)
	for err == nil && text(reply[0]) == "wait" {
		if err := sh.awaitTurn(ctx, text(reply[1])); err != nil {
			return false, err
		}
		reply, err = runScript(ctx, sh.client, writeScript, args)
	}
	if errors.Is(err, errTooLarge) {
		return false, err
	}
	if err != nil {
		return false, writeError(err)
	}
	if err := sh.refusal(reply); err != nil {
		return false, err
	}
	if w.stores() {
		sh.saw(w.clock)
	}
	return number(reply[1]) == 1, nil
}

func (sh *shard) refusal(reply []any) error {
	switch text(reply[0]) {
	case "conflict":
		return errConflict
	case "overtaken":
		return ErrOvertaken
	case "superseded":
		return ErrSuperseded
	case "format":
		if err := checkFormat(text(reply[1])); err != nil {
			return err
		}
		return errUpgrade
	case "lost":
		sh.suspect.Store(true)
		return ErrLost
	}
	return nil
}
