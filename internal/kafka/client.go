// Package kafka is the only package that speaks to brokers.
//
// kafka-go does group membership, commits and topic administration, over this package's connections.
// Metadata, fetches and writes are encoded with kmsg instead: kafka-go's own hide topic
// ids, deliver aborted records and ignore the broker's append time, and its writes cost several copies.
package kafka

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"syscall"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka/oauth"
)

const (
	clientID       = "scorestream"
	dialTimeout    = 3 * time.Second
	requestTimeout = 10 * time.Second
)

// Config says how to reach a cluster.
type Config struct {
	Brokers []string
	TLS     *tls.Config
	// SASL is empty, plain, scram-sha-256, scram-sha-512, or the name of a way to get Tokens.
	SASL, User, Password string
	// Tokens, if set, are sent with the Extensions by OAUTHBEARER.
	Tokens     oauth.Source
	Extensions map[string]string
	// Topics are all the topics that will be written to.
	Topics []string
	// Optional are those of them that count as missing if this user may not see them.
	Optional []string
	// ConnectTimeout is how long Connect keeps trying.
	ConnectTimeout time.Duration
	// Patience is how long a read or write keeps trying before it returns its error.
	Patience time.Duration
}

// Client is a connection to one cluster. It is safe for concurrent use.
type Client struct {
	config Config
	// password logs in with PLAIN or SCRAM.
	password  sasl.Mechanism
	transport *kafkago.Transport
	api       *kafkago.Client

	mu    sync.Mutex
	idle  map[string][]*conn
	known *Layout
	// throttled says until when a broker's quota holds requests back.
	throttled map[route]time.Time
	lateIDs   LateIDs
	closed    bool
}

// Connect returns a client once a broker has answered.
func Connect(ctx context.Context, config Config) (*Client, error) {
	mechanism, err := passwordMechanism(config)
	if err != nil {
		return nil, err
	}
	c := &Client{config: config, password: mechanism, idle: map[string][]*conn{}, throttled: map[route]time.Time{}}
	c.transport = &kafkago.Transport{
		ClientID: clientID, DialTimeout: requestTimeout, Dial: c.relays(0),
		// Nothing else makes the transport notice a new leader.
		MetadataTTL: 1500 * time.Millisecond, MetadataTopics: config.Topics,
	}
	c.api = &kafkago.Client{Addr: kafkago.TCP(anyBroker), Transport: c.transport, Timeout: requestTimeout}
	if err := backoff.Retry(ctx, config.ConnectTimeout, func() error { return c.greet(ctx) }); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) greet(ctx context.Context) error {
	if _, err := c.newLogin(ctx); err != nil { // A token may take longer than a broker is given.
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout*time.Duration(len(c.config.Brokers)+1))
	defer cancel()
	layout, err := c.Layout(ctx, nil)
	if err != nil {
		return c.explain(err)
	}
	// A bootstrap address can answer while the addresses that the brokers advertise do not.
	for _, addr := range layout.brokers {
		var reached *conn
		if reached, err = c.take(ctx, addr); err == nil {
			c.release(reached, kmsg.ApiVersions, 0)
			return nil
		}
	}
	if err == nil {
		err = errors.New("no broker is up")
	}
	return fmt.Errorf("the Kafka at %s (--brokers) advertises brokers that cannot be reached; check its advertised.listeners: %w", c.addresses(), err)
}

func (c *Client) explain(err error) error {
	switch {
	case errors.As(err, new(loginError)):
		return backoff.Permanent(err)
	case errors.Is(err, kerr.UnsupportedSaslMechanism), errors.Is(err, kerr.IllegalSaslState):
		return backoff.Permanent(fmt.Errorf("the Kafka at %s does not offer SASL %s (--kafka-sasl)", c.addresses(), c.config.SASL))
	case errors.As(err, new(x509.HostnameError)):
		return backoff.Permanent(fmt.Errorf("the certificate of Kafka at %s is for another host; give --brokers a name that it holds: %w", c.addresses(), err))
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return backoff.Permanent(fmt.Errorf("cannot trust Kafka at %s (--kafka-tls-ca): %w", c.addresses(), err))
	case errors.Is(err, errSilent):
		return c.notKafka(errSilent)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET):
		return c.notKafka(errors.New("it closed the connection"))
	case errors.Is(err, errNotKafka), strings.Contains(err.Error(), "tls: "):
		return c.notKafka(err)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("cannot reach Kafka at %s (--brokers): nothing answered within %s", c.addresses(), dialTimeout)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fmt.Errorf("cannot reach Kafka at %s (--brokers): %w", c.addresses(), err)
}

func (c *Client) notKafka(cause error) error {
	return fmt.Errorf("%s (--brokers) did not answer as Kafka; check the port, --kafka-tls, --kafka-tls-cert and --kafka-sasl: %w", c.addresses(), cause)
}

func (c *Client) addresses() string { return strings.Join(c.config.Brokers, ",") }

// Close ends the client's connections.
func (c *Client) Close() {
	c.transport.CloseIdleConnections()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	for addr := range c.idle {
		c.dropIdle(addr)
	}
}
