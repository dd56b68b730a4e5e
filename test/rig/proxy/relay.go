package proxy

import (
	"bufio"
	"net"
)

// pipelineBytes is the most that goes to the server before its replies are read, so that neither side's buffers fill.
const pipelineBytes = 32 << 10

// relay serves one connection. A trap or an imitation cuts a pipeline in pieces, as any network may.
func (p *Proxy) relay(client net.Conn, addr string) {
	defer p.dismiss(client)
	if !p.admit(client) {
		return
	}
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer func() { _ = conn.Close() }()
	requests, server := bufio.NewReader(client), &upstream{p.protocol, conn, bufio.NewReader(conn)}
	var pipeline []Request
	size := 0
	flush := func() error {
		replies, err := server.exchange(pipeline...)
		pipeline, size = nil, 0
		return answer(client, replies, err)
	}
	for err == nil {
		var request Request
		if request, err = p.protocol.request(requests); err != nil {
			return
		}
		trap := p.trapFor(request)
		if trap == nil && p.imitation.Load() == nil {
			pipeline, size = append(pipeline, request), size+len(request.Bytes)
			if !p.protocol.pipelines() || requests.Buffered() == 0 || size > pipelineBytes {
				err = flush()
			}
			continue
		}
		exchange := p.imitated(request, func() ([]byte, error) { return server.exchange(request) })
		var reply []byte
		switch err = flush(); {
		case err != nil && trap != nil:
			trap.rearm()
		case trap != nil:
			reply, err = trap.hold(client, exchange)
		case err == nil:
			reply, err = exchange()
		}
		err = answer(client, reply, err)
	}
}

func answer(client net.Conn, replies []byte, err error) error {
	if err == nil && len(replies) > 0 {
		_, err = client.Write(replies)
	}
	return err
}

// upstream is a connection to the server.
type upstream struct {
	protocol protocol
	conn     net.Conn
	replies  *bufio.Reader
}

// exchange sends requests at once, and returns their replies in a row.
func (u *upstream) exchange(requests ...Request) (replies []byte, err error) {
	var raw net.Buffers
	for _, request := range requests {
		raw = append(raw, request.Bytes)
	}
	if _, err := raw.WriteTo(u.conn); err != nil {
		return nil, err
	}
	for _, request := range requests {
		reply, err := u.protocol.reply(u.replies, request)
		if err != nil {
			return nil, err
		}
		replies = append(replies, reply...)
	}
	return replies, nil
}
