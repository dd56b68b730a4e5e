package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

const (
	maxIdleConns = 8
	// maxIdleTime is well under the time after which brokers and load balancers drop a connection.
	maxIdleTime = 30 * time.Second
)

// brokerError says that a broker gave no answer.
type brokerError struct {
	error
	// hungUp says that it closed a working connection in answer to the request.
	hungUp bool
}

func (e brokerError) Unwrap() error { return e.error }

// route is one kind of request to one broker.
type route struct {
	addr string
	key  kmsg.Key
}

// request sends req to one broker and returns its response, read into some memory if that is not nil.
func request[R kmsg.Response](ctx context.Context, c *Client, addr string, req kmsg.Request, into *memory) (response R, err error) {
	answer, err := c.use(ctx, route{addr, kmsg.Key(req.Key())}, requestTimeout, func(ctx context.Context, conn *conn) (kmsg.Response, error) {
		return conn.roundTrip(ctx, req, into)
	})
	if err != nil {
		return response, err
	}
	return answer.(R), nil
}

// use lends a connection for one request.
//
// A broker that enforces a quota answers at once, and then does not read from that connection for the
// throttle time. Requests of the same kind wait that out before their time-out starts, or each would be given up,
// made again and carried out twice. Those of other kinds, heartbeats above all, take another connection.
func (c *Client) use(ctx context.Context, to route, timeout time.Duration, send func(context.Context, *conn) (kmsg.Response, error)) (kmsg.Response, error) {
	c.mu.Lock()
	wait := time.Until(c.throttled[to])
	c.mu.Unlock()
	if wait > 0 {
		if err := backoff.Sleep(ctx, wait); err != nil {
			return nil, fmt.Errorf("broker %s throttles this client to its quota: %w", to.addr, err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := c.take(ctx, to.addr)
	if err != nil {
		return nil, brokerError{error: err}
	}
	response, err := send(ctx, conn)
	if err != nil {
		_ = conn.Close()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.dropIdle(to.addr) // A broker that restarted has closed them all.
		return nil, brokerError{fmt.Errorf("broker %s: %w", to.addr, err), ctx.Err() == nil && !errors.Is(err, errNotKafka)}
	}
	c.release(conn, to.key, throttleOf(response))
	return response, nil
}

// throttleOf returns the throttle time that is still to come. Old versions of a response were held back for it.
func throttleOf(response kmsg.Response) time.Duration {
	if r, ok := response.(kmsg.ThrottleResponse); ok {
		if millis, toCome := r.Throttle(); toCome && millis > 0 {
			return time.Duration(millis) * time.Millisecond
		}
	}
	return 0
}

// Throttled returns for how much longer a broker's quota holds some requests back.
func (c *Client) Throttled() (longest time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, until := range c.throttled {
		longest = max(longest, time.Until(until))
	}
	return longest
}

func (c *Client) take(ctx context.Context, addr string) (*conn, error) {
	if conn := c.takeIdle(addr); conn != nil {
		return conn, nil
	}
	return c.dial(ctx, addr)
}

func (c *Client) takeIdle(addr string) *conn {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	c.idle[addr] = slices.DeleteFunc(c.idle[addr], func(conn *conn) bool {
		old := now.Sub(conn.readyAt) > maxIdleTime || (!conn.renewAt.IsZero() && now.After(conn.renewAt))
		if old {
			_ = conn.Close()
		}
		return old
	})
	for i, conn := range slices.Backward(c.idle[addr]) {
		if !conn.readyAt.After(now) {
			c.idle[addr] = slices.Delete(c.idle[addr], i, i+1)
			return conn
		}
	}
	return nil
}

// release takes a connection back after a request of some kind.
func (c *Client) release(conn *conn, key kmsg.Key, throttle time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	conn.readyAt = time.Now().Add(throttle)
	if to := (route{conn.addr, key}); throttle > 0 && conn.readyAt.After(c.throttled[to]) {
		c.throttled[to] = conn.readyAt
	}
	if c.closed || len(c.idle[conn.addr]) >= maxIdleConns {
		_ = conn.Close()
		return
	}
	c.idle[conn.addr] = append(c.idle[conn.addr], conn)
}

func (c *Client) dropIdle(addr string) {
	for _, conn := range c.idle[addr] {
		_ = conn.Close()
	}
	delete(c.idle, addr)
}
