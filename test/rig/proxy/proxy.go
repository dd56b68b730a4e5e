// Package proxy stands between a process and its Kafka or Redis, on loopback, and holds, drops
// or delays single requests and replies. It lets a test stop the unchanged binary at any step.
package proxy

import (
	"bufio"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scorestream/scorestream/test/rig"
)

// Request is one request as it was on the wire.
type Request struct {
	// Name is the Kafka API's, such as Produce, or the Redis command's in lower case.
	Name string
	// Version is the Kafka API's.
	Version int16
	Bytes   []byte
}

// protocol cuts the two streams of a connection into messages. Each request has one reply.
type protocol interface {
	request(*bufio.Reader) (Request, error)
	reply(*bufio.Reader, Request) ([]byte, error)
	// pipelines reports whether requests that came together may go on together.
	pipelines() bool
}

// Proxy has one address for each of its servers.
type Proxy struct {
	// Addrs are in the order of the servers.
	Addrs []string

	protocol  protocol
	listeners []net.Listener
	dials     atomic.Int64
	imitation atomic.Pointer[Imitation]

	mu      sync.Mutex
	cut     bool
	clients map[net.Conn]bool
	traps   []*Trap
}

func listen(servers []string) (*Proxy, error) {
	p := &Proxy{clients: map[net.Conn]bool{}}
	for range servers {
		addr, err := rig.FreeAddr()
		var listener net.Listener
		if err == nil {
			listener, err = net.Listen("tcp", addr)
		}
		if err != nil {
			p.Close()
			return nil, err
		}
		p.Addrs, p.listeners = append(p.Addrs, addr), append(p.listeners, listener)
	}
	return p, nil
}

func (p *Proxy) serve(servers []string, protocol protocol) {
	p.protocol = protocol
	for i, listener := range p.listeners {
		go func() {
			for {
				client, err := listener.Accept()
				if err != nil {
					return
				}
				p.dials.Add(1)
				go p.relay(client, servers[i])
			}
		}()
	}
}

func (p *Proxy) admit(client net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clients[client] = true
	return !p.cut
}

func (p *Proxy) dismiss(client net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.clients, client)
	_ = client.Close()
}

// Cut ends every connection, and each new one at once, until Heal.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = true
	for client := range p.clients {
		_ = client.Close()
	}
}

// Heal undoes Cut.
func (p *Proxy) Heal() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = false
}

// Dials returns how many connections clients have opened.
func (p *Proxy) Dials() int64 { return p.dials.Load() }

// Close ends the proxy, and drops what its traps hold.
func (p *Proxy) Close() {
	for _, listener := range p.listeners {
		_ = listener.Close()
	}
	p.Cut()
	p.mu.Lock()
	traps := slices.Clone(p.traps)
	p.mu.Unlock()
	for _, trap := range traps {
		trap.Drop()
	}
}
