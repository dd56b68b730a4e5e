// Package kafka is the only package that speaks to brokers.
//
// kafka-go makes every connection, and does group membership, commits and topic
// administration. Metadata, fetches and writes are encoded with kmsg instead: kafka-go's own hide topic
// ids, deliver aborted records and ignore the broker's append time, and its writes cost several copies.
package kafka

import (
	"context"
	"crypto/tls"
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
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/scorestream/scorestream/internal/base/backoff"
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
	// SASL is empty, plain, scram-sha-256 or scram-sha-512.
	SASL, User, Password string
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
	config    Config
	dialer    kafkago.Dialer
	transport *kafkago.Transport
	api       *kafkago.Client

	mu    sync.Mutex
	idle  map[string][]*conn
	known *Layout
	// answering is the broker that last gave a layout.
	answering string
	closed    bool
}

// Connect returns a client once a broker has answered.
func Connect(ctx context.Context, config Config) (*Client, error) {
	mechanism, err := saslMechanism(config)
	if err != nil {
		return nil, err
	}
	c := &Client{config: config, idle: map[string][]*conn{}}
	c.dialer = kafkago.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: c.open, SASLMechanism: mechanism}
	c.transport = &kafkago.Transport{
		ClientID: clientID, DialTimeout: dialTimeout, Dial: c.open, SASL: mechanism,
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
			c.release(reached)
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
	case errors.Is(err, kafkago.SASLAuthenticationFailed):
		return backoff.Permanent(fmt.Errorf("authentication failed: Kafka at %s refused the user name or password (--kafka-user, --kafka-password)", c.addresses()))
	case errors.Is(err, kafkago.UnsupportedSASLMechanism), errors.Is(err, kafkago.IllegalSASLState):
		return backoff.Permanent(fmt.Errorf("the Kafka at %s does not offer SASL %s (--kafka-sasl)", c.addresses(), c.config.SASL))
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

func (c *Client) retry(ctx context.Context, try func() error) error {
	return backoff.Retry(ctx, c.config.Patience, try)
}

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

func saslMechanism(config Config) (sasl.Mechanism, error) {
	algorithm := scram.SHA256
	switch config.SASL {
	case "":
		return nil, nil
	case "plain":
		return plain.Mechanism{Username: config.User, Password: config.Password}, nil
	case "scram-sha-512":
		algorithm = scram.SHA512
	}
	mechanism, err := scram.Mechanism(algorithm, config.User, config.Password)
	if err != nil { // The library's message quotes the password.
		return nil, errors.New("--kafka-user or --kafka-password holds a character that SCRAM forbids")
	}
	return mechanism, nil
}
