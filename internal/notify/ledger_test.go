package notify

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestLatestVersionOfARecordWins(t *testing.T) {
	s := subject{owner: "a/b %", key: schemas.Key{Kind: schemas.Rollup, ID: "/"}}
	if parsed, ok := parseSubject(s.String()); !ok || parsed != s {
		t.Fatalf("%s was read as %v", s, parsed)
	}
	// A version is when it was saved; a negative one is a removal, and 0 is none.
	version := func(saved int64) map[subject]record {
		switch {
		case saved < 0:
			return map[subject]record{s: {Saved: -saved}}
		case saved > 0:
			return map[subject]record{s: {Saved: saved, Alert: alertState{Status: firing}}}
		}
		return map[subject]record{}
	}
	for _, c := range []struct {
		memory, stored, copied int64
		want                   string
	}{
		{0, 2, 2, "2, unsaved 0, uncopied 0"},
		{0, 0, 2, "2, unsaved 1, uncopied 0"},
		{0, 3, 2, "3, unsaved 0, uncopied 1"},
		{0, 2, -3, "0, unsaved 1, uncopied 0"},
		{0, 4, -3, "4, unsaved 0, uncopied 1"},
		{5, 0, 2, "5, unsaved 1, uncopied 1"},
	} {
		l := newLedger()
		l.records = version(c.memory)
		l.merge(version(c.stored), version(c.copied))
		if got := fmt.Sprintf("%d, unsaved %d, uncopied %d", l.get(s).Saved, len(l.unsaved), len(l.uncopied)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestLease(t *testing.T) {
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	defer server.Close()
	store, err := state.Open(t.Context(), redisaddr.Target{Addrs: []string{server.Addr}, ConnectTimeout: patience}, "")
	must.Succeed(t, err)
	defer store.Close()
	a, b, now := newLease(store.Told("")), newLease(store.Told("")), time.Now()
	expect := func(l *lease, after time.Duration, want string) {
		t.Helper()
		now = now.Add(after)
		var yielded bool
		standby, err := l.contend(t.Context(), now, func() { yielded = true })
		if got := fmt.Sprintf("standby %v, yielded %v, term %d", standby, yielded, l.term.Load()); err != nil || got != want {
			t.Fatalf("got %s, %v; want %s", got, err, want)
		}
	}
	expect(a, 0, "standby false, yielded false, term 1")
	expect(b, 0, "standby true, yielded true, term 0")
	expect(a, leaseTime, "standby false, yielded false, term 1")
	expect(b, 0, "standby true, yielded true, term 0")

	(&world{t: t, redis: server}).loseRedis()
	expect(b, leaseTime, "standby true, yielded true, term 0")
	expect(a, 0, "standby false, yielded false, term 2")
	many := map[string][]byte{}
	for i := range 2500 {
		many[fmt.Sprint(i)] = []byte("x")
	}
	must.Succeed(t, a.write(t.Context(), 2, many))
	if err := a.write(t.Context(), 1, nil); !errors.Is(err, errNotActive) {
		t.Errorf("a write of an earlier term gave %v", err)
	}

	expect(b, 0, "standby true, yielded true, term 0")
	expect(b, leaseTime, "standby false, yielded true, term 1")
	err = a.write(t.Context(), 2, map[string][]byte{"0": nil})
	if stored, _ := b.told.Read(t.Context()); !errors.Is(err, errNotActive) || len(stored) != len(many) || a.holds(2) {
		t.Errorf("after a takeover, a write gave %v and left %d records", err, len(stored))
	}
	b.release(t.Context())
	expect(a, 0, "standby false, yielded true, term 3")
}
