package notify

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scorestream/scorestream/state"
)

const (
	renewEvery = time.Second
	// leaseTime is how long a token must stand still before another notifier takes over.
	leaseTime = 5 * time.Second
	// released starts the token of a notifier that has stopped, for which nobody need wait.
	released = "released:"
)

var errNotActive = errors.New("this notifier is not the active one")

// lease makes one of the notifiers that share a name the active one. Two at once would double every Slack
// message and the calls to a ticket system. The active one replaces a token in Redis with every write and
// every second. The others time how long it stands still, so no key expires and no clocks are compared.
type lease struct {
	told *state.Told
	self string
	// term rises whenever this notifier becomes the active one, also anew after Redis has lost writes.
	term atomic.Int64
	// until is when another notifier could have taken over at the earliest.
	until atomic.Pointer[time.Time]

	mu     sync.Mutex
	writes int
	// token is what Redis should hold, or "" while this notifier is not active.
	token string
	// seen is another notifier's token, which has stood still since seenAt. That is zero if there is no other.
	seen   string
	seenAt time.Time
}

func newLease(told *state.Told) *lease { return &lease{told: told, self: rand.Text() + ":"} }

// holds reports whether a term goes on, so that no other notifier can be active.
func (l *lease) holds(term int64) bool {
	until := l.until.Load()
	return until != nil && time.Now().Before(*until) && l.term.Load() == term
}

// contend renews the lease, or takes it if it is free. It calls yield if another notifier has been
// active since this one was, which voids all that this one remembers.
func (l *lease) contend(ctx context.Context, now time.Time, yield func()) (standby bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.token != "" {
		if err := l.swap(ctx, l.token, l.self, nil); !errors.Is(err, state.ErrOvertaken) {
			return false, err
		}
	}
	current, err := l.told.Token(ctx)
	if err != nil {
		return false, err
	}
	// After a loss of Redis the others wait once more, so that the active one, which knows most, goes on.
	if foreign := !strings.HasPrefix(current, l.self) && (current != "" || !l.seenAt.IsZero()); foreign {
		if yield(); current != l.seen || l.seenAt.IsZero() {
			l.seen, l.seenAt = current, now
		}
		if now.Sub(l.seenAt) < leaseTime && !strings.HasPrefix(current, released) {
			return true, nil
		}
	}
	l.term.Add(1)
	if err := l.swap(ctx, current, l.self, nil); errors.Is(err, state.ErrOvertaken) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	l.seenAt = time.Time{}
	return false, nil
}

// write stores records, unless a term has ended.
func (l *lease) write(ctx context.Context, term int64, records map[string][]byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.token == "" || l.term.Load() != term {
		return errNotActive
	}
	if err := l.swap(ctx, l.token, l.self, records); !errors.Is(err, state.ErrOvertaken) {
		return err
	}
	return errNotActive
}

// release lets another notifier take over at once. If it fails, that one waits as after a crash.
func (l *lease) release(ctx context.Context) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.token != "" {
		_ = l.swap(ctx, l.token, released+l.self, nil)
	}
}

func (l *lease) swap(ctx context.Context, expected, prefix string, records map[string][]byte) error {
	l.writes++
	next, until := prefix+strconv.Itoa(l.writes), time.Now().Add(leaseTime)
	ctx, cancel := context.WithTimeout(ctx, leaseTime)
	defer cancel()
	err := l.told.Write(ctx, expected, next, records)
	if err == nil {
		l.token = next
		l.until.Store(&until)
	} else if errors.Is(err, state.ErrOvertaken) {
		l.token = ""
		l.until.Store(nil)
	}
	return err
}
