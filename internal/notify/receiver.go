package notify

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

// receiver is what alerts are addressed to. Only an Alertmanager has more than one endpoint.
type receiver struct {
	name      string
	endpoints []*endpoint
}

// endpoint is one address of a receiver, with the habits of its protocol.
type endpoint struct {
	// name is what a record lists once the endpoint was told. Logs and metrics show it too.
	name string
	// batch is the most notices that go in one request, and gather how long the first waits for others.
	batch  int
	gather time.Duration
	// repeats is set if firing alerts must be sent again and again, and wantsScore if the whole score is sent.
	repeats, wantsScore bool
	// send makes one request. It returns how long to pause before the next.
	send func(ctx context.Context, notices []notice) (time.Duration, error)
}

// notice is the state of one alert for one key, as a receiver is told it.
type notice struct {
	alert string
	key   schemas.Key
	alertState
}

// id is the same for every delivery of one change of state.
func (n *notice) id() string { return "msg_" + n.Episode + "_" + string(n.Status) }

func (p *parser) receiver(name string, n node) *receiver {
	r := &receiver{name: name}
	switch m := n.choice("alertmanager", "webhook", "slack"); m.what {
	case "alertmanager":
		r.endpoints = p.alertmanagers(m)
	case "webhook":
		r.endpoints = p.webhook(m)
	case "slack":
		r.endpoints = p.slack(m)
	}
	for i, e := range r.endpoints {
		if e.name = name; i > 0 {
			e.name = fmt.Sprintf("%s#%d", name, i+1)
		}
	}
	return r
}

// ErrNoReceiver says that the configuration has no receiver of some name.
var ErrNoReceiver = errors.New("there is no such receiver")

// Test sends one message that is marked as a test to a receiver.
func (c *Config) Test(ctx context.Context, name string) error {
	i := slices.Index(c.receiverNames(), name)
	if len(c.receivers) == 0 {
		return fmt.Errorf("%w; the file has none", ErrNoReceiver)
	} else if i < 0 {
		return fmt.Errorf("%w; %s", ErrNoReceiver, suggest(name, c.receiverNames()))
	}
	test := notice{alert: "ScorestreamTest", key: schemas.Key{Kind: "test", ID: "test"}, alertState: alertState{
		Status: statusTest, Episode: rand.Text(), Fired: time.Now(), Summary: "This is a test of scorestream notify. No score has changed.",
	}}
	var failures []error
	for _, e := range c.receivers[i].endpoints {
		if _, err := e.send(ctx, []notice{test}); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", e.name, err))
		}
	}
	return errors.Join(failures...)
}
