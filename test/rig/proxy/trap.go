package proxy

import (
	"errors"
	"net"
	"slices"
	"sync"
)

var errDropped = errors.New("dropped by a trap")

// Rule says what a trap holds.
type Rule struct {
	// Match picks the requests. Nil picks all, which is a server that has fallen silent.
	Match func(Request) bool
	// Reply lets the server carry out the request, and holds its reply.
	Reply bool
	// Once holds the first match and lets the others pass.
	Once bool
}

// Trap holds requests or replies until Release or Drop.
type Trap struct {
	proxy *Proxy
	rule  Rule
	// sprung is guarded by the proxy's lock.
	sprung bool

	end      sync.Once
	ended    chan struct{}
	released bool
	inFlight sync.WaitGroup

	mu   sync.Mutex
	held []net.Conn
}

// Trap starts to hold what a rule picks.
func (p *Proxy) Trap(rule Rule) *Trap {
	t := &Trap{proxy: p, rule: rule, ended: make(chan struct{})}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.traps = append(p.traps, t)
	return t
}

func (p *Proxy) trapFor(request Request) *Trap {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, t := range p.traps {
		if spent := t.sprung && t.rule.Once; !spent && (t.rule.Match == nil || t.rule.Match(request)) {
			t.sprung = true
			t.inFlight.Add(1)
			return t
		}
	}
	return nil
}

// rearm lets go of a request that cannot be held, because the server or the client has gone. Its next try is held instead.
func (t *Trap) rearm() {
	t.proxy.mu.Lock()
	defer t.proxy.mu.Unlock()
	t.sprung = false
	t.inFlight.Done()
}

func (t *Trap) hold(client net.Conn, exchange func() ([]byte, error)) (reply []byte, err error) {
	if t.rule.Reply {
		if reply, err = exchange(); err != nil {
			t.rearm()
			return nil, err
		}
	}
	defer t.inFlight.Done()
	t.mu.Lock()
	t.held = append(t.held, client)
	t.mu.Unlock()
	switch <-t.ended; {
	case !t.released:
		return nil, errDropped
	case t.rule.Reply:
		return reply, nil
	}
	return exchange()
}

// Caught returns how many requests or replies the trap has held.
func (t *Trap) Caught() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.held)
}

// HangUp ends the connections of the clients that wait, and keeps their requests for Release.
func (t *Trap) HangUp() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, client := range t.held {
		_ = client.Close()
	}
}

// Release ends the trap and lets go what it holds, also if the client is gone.
// It returns once the server has answered.
func (t *Trap) Release() {
	t.finish(true)
	t.inFlight.Wait()
}

// Drop ends the trap, and with it the connections of what it holds.
func (t *Trap) Drop() { t.finish(false) }

func (t *Trap) finish(release bool) {
	t.end.Do(func() {
		t.proxy.mu.Lock()
		defer t.proxy.mu.Unlock()
		t.proxy.traps = slices.DeleteFunc(t.proxy.traps, func(other *Trap) bool { return other == t })
		t.released = release
		close(t.ended)
	})
}
