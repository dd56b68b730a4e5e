package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// loginError says that a broker refused the credentials. It never holds the broker's own words, which may quote them.
type loginError struct{ error }

func passwordMechanism(config Config) (sasl.Mechanism, error) {
	var algorithm scram.Algorithm
	switch config.SASL {
	case "plain":
		return plain.Mechanism{Username: config.User, Password: config.Password}, nil
	case "scram-sha-256":
		algorithm = scram.SHA256
	case "scram-sha-512":
		algorithm = scram.SHA512
	default:
		return nil, nil
	}
	mechanism, err := scram.Mechanism(algorithm, config.User, config.Password)
	if err != nil { // The library's message quotes the password.
		return nil, errors.New("--kafka-user or --kafka-password holds a character that SCRAM forbids")
	}
	return mechanism, nil
}

// newLogin returns the credentials for one connection, or nil without SASL.
func (c *Client) newLogin(ctx context.Context) (sasl.Mechanism, error) {
	if c.config.Tokens == nil {
		return c.password, nil
	}
	token, err := c.config.Tokens.Token(ctx)
	return bearer{token, c.config.Extensions}, err
}

// authenticate logs in. A broker that limits the session closes the connection at the first request
// after its end, so the connection is given up a fifth of that time earlier.
func (c *Client) authenticate(ctx context.Context, conn *conn, login sasl.Mechanism) error {
	began := time.Now()
	response, err := conn.roundTrip(ctx, &kmsg.SASLHandshakeRequest{Mechanism: login.Name()}, nil)
	if err == nil {
		err = kerr.ErrorForCode(response.(*kmsg.SASLHandshakeResponse).ErrorCode)
	}
	if err != nil {
		return err
	}
	session, message, err := login.Start(ctx)
	for done := false; err == nil && !done; {
		response, err = conn.roundTrip(ctx, &kmsg.SASLAuthenticateRequest{SASLAuthBytes: message}, nil)
		if errors.Is(err, io.EOF) { // Some brokers refuse in no other way.
			break
		} else if err != nil {
			return err
		}
		answer := response.(*kmsg.SASLAuthenticateResponse)
		if answer.SessionLifetimeMillis > 0 {
			conn.renewAt = began.Add(time.Duration(min(answer.SessionLifetimeMillis, 1<<40)) * time.Millisecond / 5 * 4)
		}
		if err = kerr.ErrorForCode(answer.ErrorCode); err == nil {
			done, message, err = session.Next(ctx, answer.SASLAuthBytes)
		}
	}
	if err == nil {
		return nil
	}
	what := "the user name or password (--kafka-user, --kafka-password)"
	if b, ok := login.(bearer); ok {
		c.config.Tokens.Refused(b.token)
		what = fmt.Sprintf("the token from %s: it may have expired, or not be good for this cluster", c.config.Tokens)
	}
	return loginError{fmt.Errorf("authentication failed: Kafka at %s refused %s", conn.addr, what)}
}

// bearer is the mechanism OAUTHBEARER of RFC 7628.
type bearer struct {
	token      string
	extensions map[string]string
}

func (bearer) Name() string { return "OAUTHBEARER" }

func (b bearer) Start(context.Context) (sasl.StateMachine, []byte, error) {
	message := "n,,\x01auth=Bearer " + b.token + "\x01"
	for _, key := range slices.Sorted(maps.Keys(b.extensions)) {
		message += key + "=" + b.extensions[key] + "\x01"
	}
	return b, []byte(message + "\x01"), nil
}

// Next acknowledges a challenge, which is always a refusal, so that the broker ends the exchange.
func (bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	return len(challenge) == 0, []byte{1}, nil
}
