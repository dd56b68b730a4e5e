package kafka

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// anyBroker is the one bootstrap address that kafka-go is given. It is never looked up, and no error names it.
// Of a list kafka-go would always take the first that accepts a connection, as a dead broker's
// load balancer does, and it would never turn to the brokers outside the list.
const anyBroker = "any-broker.invalid:9092"

// groupTimeout is how long a coordinator has for a heartbeat, and for a rebalance beyond the time that members are given.
const groupTimeout = 5 * time.Second

// relay is what kafka-go takes for a connection to a broker. Each request that it writes travels on
// one of the client's own connections. A member of a group is not tied to a socket, so those can be
// renewed, or wait out a quota, while kafka-go would answer the loss of its own with a rebalance.
type relay struct {
	net.Conn
	client *Client
	addr   string
	// rebalance is how long the coordinator may wait for other members before it answers.
	rebalance time.Duration
	// ended has the error that ended the relay as its cause.
	ended context.Context
	end   context.CancelCauseFunc
}

// relays returns a function for kafka-go to dial with.
func (c *Client) relays(rebalance time.Duration) func(context.Context, string, string) (net.Conn, error) {
	return func(_ context.Context, _, addr string) (net.Conn, error) {
		theirs, ours := net.Pipe()
		r := &relay{Conn: theirs, client: c, addr: addr, rebalance: rebalance}
		r.ended, r.end = context.WithCancelCause(context.Background())
		go func() {
			r.end(r.serve(ours))
			_ = ours.Close()
		}()
		return r, nil
	}
}

func (r *relay) Read(p []byte) (int, error) {
	n, err := r.Conn.Read(p)
	if errors.Is(err, io.EOF) {
		err = context.Cause(r.ended)
	}
	return n, err
}

func (r *relay) Close() error {
	r.end(net.ErrClosed)
	return r.Conn.Close()
}

func (r *relay) serve(pipe net.Conn) error {
	for {
		frame := make([]byte, 4)
		if _, err := io.ReadFull(pipe, frame); err != nil {
			return err
		}
		frame = append(frame, make([]byte, binary.BigEndian.Uint32(frame))...)
		if _, err := io.ReadFull(pipe, frame[4:]); err != nil {
			return err
		}
		call := newCall(frame)
		if err := r.forward(call); err != nil {
			return err
		}
		head := kbin.AppendInt32(kbin.AppendInt32(nil, int32(4+len(call.body))), call.correlation)
		if _, err := pipe.Write(append(head, call.body...)); err != nil {
			return err
		}
	}
}

// call is a request as kafka-go encoded it, and then its response.
type call struct {
	frame       []byte
	kind        kmsg.Request
	correlation int32
	// group is set for a heartbeat.
	group string
	body  []byte
}

func newCall(frame []byte) *call {
	header := kbin.Reader{Src: frame[4:]}
	c := &call{frame: frame, kind: kmsg.RequestForKey(header.Int16())}
	c.kind.SetVersion(header.Int16())
	c.correlation = header.Int32()
	header.NullableString() // the client's id
	if heartbeat, ok := c.kind.(*kmsg.HeartbeatRequest); ok && heartbeat.ReadFrom(header.Src) == nil {
		c.group = heartbeat.Group
	}
	return c
}

func (r *relay) forward(c *call) error {
	timeout := requestTimeout
	switch key := kmsg.Key(c.kind.Key()); {
	case c.group != "":
		return r.heartbeat(c)
	case key == kmsg.JoinGroup, key == kmsg.SyncGroup:
		timeout = r.rebalance + groupTimeout
	}
	send := func(addr string) error {
		_, err := r.send(addr, c, timeout)
		return err
	}
	if r.addr == anyBroker {
		return r.client.askAny(r.ended, send)
	}
	return send(r.addr)
}

func (r *relay) send(addr string, c *call, timeout time.Duration) (kmsg.Response, error) {
	return r.client.use(r.ended, route{addr, kmsg.Key(c.kind.Key())}, timeout, func(ctx context.Context, conn *conn) (_ kmsg.Response, err error) {
		c.body, err = conn.exchange(ctx, c.correlation, nil, func() error {
			_, err := conn.Write(c.frame)
			return err
		})
		if err != nil {
			return nil, err
		}
		response, _ := decodeResponse(c.kind, c.body) // Whether it is well formed is for kafka-go to say.
		return response, nil
	})
}

// heartbeat follows the group's coordinator, which moves with the leader of one of Kafka's own
// partitions and takes the members along. Any other refusal is for kafka-go to read.
func (r *relay) heartbeat(c *call) error {
	wait := election{client: r.client}
	return wait.outlast(r.ended, func() error {
		if wait.failures > 0 {
			r.findCoordinator(c.group)
		}
		response, err := r.send(r.addr, c, groupTimeout)
		if err != nil {
			return err
		}
		if refusal := kerr.ErrorForCode(response.(*kmsg.HeartbeatResponse).ErrorCode); isLeaderChange(refusal) {
			return refusal
		}
		return nil
	})
}

// findCoordinator leaves the address as it is while there is no coordinator.
func (r *relay) findCoordinator(group string) {
	_ = r.client.askAny(r.ended, func(addr string) error {
		found, err := request[*kmsg.FindCoordinatorResponse](r.ended, r.client, addr, &kmsg.FindCoordinatorRequest{CoordinatorKey: group}, nil)
		if err == nil && found.ErrorCode == 0 {
			r.addr = address(found.Host, found.Port)
		}
		return err
	})
}
