package kafka

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/freelist"
)

// Read as a length, the first bytes of a TLS alert or of any text protocol exceed this.
const maxResponseBytes = 256 << 20

var (
	errNotKafka = errors.New("the answer is not in Kafka's protocol")
	errSilent   = errors.New("it took the connection and then said nothing")
	formatter   = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

	requestBuffers = freelist.New[[]byte](2)

	// newestVersions are the request versions that this package was written against.
	newestVersions = map[kmsg.Key]int16{
		kmsg.Metadata: 12, kmsg.Fetch: 13, kmsg.ListOffsets: 7, kmsg.Produce: 9,
		kmsg.FindCoordinator: 2, kmsg.SASLHandshake: 1, kmsg.SASLAuthenticate: 1,
	}
)

// conn is an authenticated connection that carries one request at a time.
type conn struct {
	net.Conn
	addr     string
	versions map[kmsg.Key]int16
	sequence int32
	// renewAt, if set, comes before the broker ends the authentication.
	renewAt time.Time
	// readyAt is when the connection became idle, or when the broker will read from it again.
	readyAt time.Time
}

// dial makes every connection to a broker.
func (c *Client) dial(ctx context.Context, addr string) (*conn, error) {
	login, err := c.newLogin(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	opened := &conn{addr: addr}
	if c.config.TLS != nil {
		opened.Conn, err = (&tls.Dialer{Config: c.config.TLS}).DialContext(ctx, "tcp", addr)
	} else {
		opened.Conn, err = new(net.Dialer).DialContext(ctx, "tcp", addr)
	}
	if err != nil {
		return nil, err
	}
	if err = opened.negotiate(ctx); err == nil && login != nil {
		err = c.authenticate(ctx, opened, login)
	}
	if err != nil {
		_ = opened.Close()
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("%w: %w", errSilent, err)
		}
		return nil, err
	}
	return opened, nil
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

// roundTrip sends req in the newest version that suits it, and reads the response into some memory if that is not nil.
func (c *conn) roundTrip(ctx context.Context, req kmsg.Request, into *memory) (kmsg.Response, error) {
	version := c.versions[kmsg.Key(req.Key())]
	if fetch, ok := req.(*kmsg.FetchRequest); ok && lacksTopicID(fetch) {
		version = min(version, lastFetchByName)
	}
	req.SetVersion(version)
	c.sequence++
	body, err := c.exchange(ctx, c.sequence, into, func() error {
		buffer := requestBuffers.Get()
		defer requestBuffers.Put(buffer)
		*buffer = formatter.AppendRequest((*buffer)[:0], req, c.sequence)
		_, err := c.Write(*buffer)
		return err
	})
	if err != nil {
		return nil, err
	}
	return decodeResponse(req, body)
}

// exchange has send write a request, and returns what follows the correlation id in its response.
func (c *conn) exchange(ctx context.Context, correlation int32, into *memory, send func() error) (body []byte, err error) {
	stop := context.AfterFunc(ctx, func() { _ = c.Close() })
	defer func() {
		if !stop() {
			body, err = nil, ctx.Err()
		}
	}()
	var head [8]byte
	if err = send(); err == nil {
		_, err = io.ReadFull(c, head[:])
	}
	if err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size < 4 || size > maxResponseBytes || int32(binary.BigEndian.Uint32(head[4:])) != correlation {
		return nil, errNotKafka
	}
	body = into.bodyOf(int(size - 4))
	_, err = io.ReadFull(c, body)
	return body, err
}

func decodeResponse(to kmsg.Request, body []byte) (kmsg.Response, error) {
	response, rest := to.ResponseKind(), kbin.Reader{Src: body}
	if response.IsFlexible() && to.Key() != kmsg.ApiVersions.Int16() {
		kmsg.SkipTags(&rest)
	}
	return response, response.ReadFrom(rest.Src)
}
