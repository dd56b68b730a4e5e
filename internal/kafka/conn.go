package kafka

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/freelist"
)

const (
	maxIdleConns = 8
	// Read as a length, the first bytes of a TLS alert or of any text protocol exceed this.
	maxResponseBytes = 256 << 20
)

var (
	errNotKafka = errors.New("the answer is not in Kafka's protocol")
	errSilent   = errors.New("it took the connection and then said nothing")
	formatter   = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

	requestBuffers = freelist.New[[]byte](2)

	// newestVersions are the request versions that this package was written against.
	newestVersions = map[kmsg.Key]int16{kmsg.Metadata: 12, kmsg.Fetch: 13, kmsg.ListOffsets: 7, kmsg.Produce: 9}
)

// conn is an authenticated connection that carries one kmsg request at a time.
type conn struct {
	net.Conn
	addr     string
	versions map[kmsg.Key]int16
	sequence int32
}

// request sends req to one broker and returns its response, read into some memory if that is not nil.
func request[R kmsg.Response](ctx context.Context, c *Client, addr string, req kmsg.Request, into *memory) (response R, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	conn, err := c.take(ctx, addr)
	if err != nil {
		return response, err
	}
	req.SetVersion(conn.versions[kmsg.Key(req.Key())])
	answer, err := conn.roundTrip(ctx, req, into)
	if err != nil {
		_ = conn.Close()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.dropIdle(addr) // A broker that restarted has closed them all.
		return response, fmt.Errorf("broker %s: %w", addr, err)
	}
	c.release(conn)
	return answer.(R), nil
}

func (c *conn) roundTrip(ctx context.Context, req kmsg.Request, into *memory) (response kmsg.Response, err error) {
	stop := context.AfterFunc(ctx, func() { _ = c.Close() })
	defer func() {
		if !stop() {
			response, err = nil, ctx.Err()
		}
	}()
	c.sequence++
	buffer := requestBuffers.Get()
	*buffer = formatter.AppendRequest((*buffer)[:0], req, c.sequence)
	_, err = c.Write(*buffer)
	if requestBuffers.Put(buffer); err != nil {
		return nil, err
	}
	var head [8]byte
	if _, err := io.ReadFull(c, head[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size < 4 || size > maxResponseBytes || int32(binary.BigEndian.Uint32(head[4:])) != c.sequence {
		return nil, errNotKafka
	}
	body := kbin.Reader{Src: into.bodyOf(int(size - 4))}
	if _, err := io.ReadFull(c, body.Src); err != nil {
		return nil, err
	}
	response = req.ResponseKind()
	if response.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	return response, response.ReadFrom(body.Src)
}

func (c *Client) take(ctx context.Context, addr string) (*conn, error) {
	c.mu.Lock()
	if idle := c.idle[addr]; len(idle) > 0 {
		defer c.mu.Unlock()
		c.idle[addr] = idle[:len(idle)-1]
		return idle[len(idle)-1], nil
	}
	c.mu.Unlock()
	return c.dial(ctx, addr)
}

func (c *Client) release(conn *conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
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

// dial has kafka-go authenticate a socket, then keeps the socket.
func (c *Client) dial(ctx context.Context, addr string) (*conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	socket, err := c.open(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	dialer := c.dialer
	dialer.DialFunc = func(context.Context, string, string) (net.Conn, error) { return socket, nil }
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	if _, err = dialer.DialContext(ctx, "tcp", addr); !stop() {
		err = ctx.Err()
	}
	opened := &conn{Conn: socket, addr: addr}
	if err == nil { // Not before: Kafka takes only one such question ahead of a SASL handshake.
		err = opened.negotiate(ctx)
	}
	if err != nil {
		_ = socket.Close()
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("%w: %w", errSilent, err)
		}
		return nil, err
	}
	return opened, nil
}

// anyBroker is the one bootstrap address that kafka-go is given, and is never looked up.
// Of a list it would always take the first that accepts a connection, as a dead broker's
// load balancer does, and it would never turn to the brokers outside the list.
const anyBroker = "any-broker.invalid:9092"

// open makes every socket, kafka-go's too.
func (c *Client) open(ctx context.Context, network, addr string) (net.Conn, error) {
	if addr == anyBroker {
		c.mu.Lock()
		addr = c.answering
		c.mu.Unlock()
	}
	if c.config.TLS != nil {
		return (&tls.Dialer{Config: c.config.TLS}).DialContext(ctx, network, addr)
	}
	return new(net.Dialer).DialContext(ctx, network, addr)
}

func (c *conn) negotiate(ctx context.Context) error {
	response, err := c.roundTrip(ctx, kmsg.NewPtrApiVersionsRequest(), nil)
	if err != nil {
		return err
	}
	c.versions = map[kmsg.Key]int16{}
	for _, api := range response.(*kmsg.ApiVersionsResponse).ApiKeys {
		c.versions[kmsg.Key(api.ApiKey)] = min(api.MaxVersion, newestVersions[kmsg.Key(api.ApiKey)])
	}
	return nil
}
