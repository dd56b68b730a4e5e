// Package notify tells others when a score turns bad, and writes a change's risk back to its ticket.
//
// The follower learns from the score topics which keys have changed. The evaluator reads their current
// scores from Redis, and keeps each alert's state in the ledger. Routes deliver those states.
package notify

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// drainTime is how long a shutdown waits for requests under way, and then for storing their outcome.
const drainTime = 3 * time.Second

// Notifier runs one configuration against one deployment.
type Notifier struct {
	config  *Config
	execute bool
	// scope sets its ids apart from those of other deployments and other names.
	scope  string
	engine *consumer.Engine
	store  *state.Store
	// sampledLog is for what may be true of thousands of scores at once.
	log, sampledLog *zap.Logger
	metrics         *metrics
	health          *health

	alerts  map[string]*alert
	routes  map[*endpoint]*route
	writers map[*writeBack]*route

	lease  *lease
	ledger *ledger
	// loaded is the term for which the ledger was read.
	loaded atomic.Int64
	// source is nil while the topics are not being followed.
	source atomic.Pointer[source]
	// changed holds the keys that need a look, and missed says that there may be others.
	changed *queue[schemas.Key]
	missed  atomic.Bool
	// recoveries maps a subject to the last revision that was not bad, until the next look.
	recoveries sync.Map
}

// New returns a notifier that has done nothing yet. Without execute, its write-backs only log.
func New(config *Config, deployment consumer.Config, registry prometheus.Registerer, execute bool) *Notifier {
	deployment.Feed = &feed.Hub{} // What it reads is no news for a service in the same process.
	log := deployment.Log
	n := &Notifier{
		config: config, execute: execute, scope: deployment.Topics.Control + " " + config.name,
		engine: consumer.New(deployment), store: deployment.Store, log: log, health: newHealth(log),
		sampledLog: log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
			return zapcore.NewSamplerWithOptions(core, time.Minute, 10, 0)
		})),
		alerts: map[string]*alert{}, routes: map[*endpoint]*route{}, writers: map[*writeBack]*route{},
		lease: newLease(deployment.Store.Told(config.name)), ledger: newLedger(), changed: newQueue[schemas.Key](),
	}
	for _, a := range config.alerts {
		n.alerts[a.name] = a
		for _, e := range a.endpoints() {
			n.routes[e] = &route{
				name: e.name, queue: newQueue[subject](), batch: e.batch, gather: e.gather, repeats: e.repeats,
				deliver: func(ctx context.Context, batch []subject) (int, time.Duration, error) { return n.tell(ctx, e, batch) },
			}
		}
	}
	for _, w := range config.writeBacks {
		n.writers[w] = &route{
			name: w.name, queue: newQueue[subject](), batch: 1,
			deliver: func(ctx context.Context, batch []subject) (int, time.Duration, error) {
				return n.write(ctx, w, batch[0])
			},
		}
	}
	n.metrics = newMetrics(registry, n)
	return n
}

func (n *Notifier) allRoutes() (routes []*route) {
	for _, r := range n.routes {
		routes = append(routes, r)
	}
	for _, r := range n.writers {
		routes = append(routes, r)
	}
	return routes
}

// active reports whether this notifier holds the lease, and knows what was told before.
func (n *Notifier) active() bool { return n.lease.holds(n.loaded.Load()) }

// Run works until ctx ends. It waits out outages, and returns an error only for what a person must mend.
func (n *Notifier) Run(ctx context.Context) error {
	if len(n.writers) > 0 && !n.execute {
		n.log.Warn("write_back only logs what it would write; scorestream notify --execute writes to the tickets")
	}
	working, stop := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	for _, r := range n.allRoutes() {
		tasks.Go(func() { n.serve(working, r) })
	}
	v := &evaluator{Notifier: n}
	tasks.Go(func() {
		for n.source.Load() == nil && working.Err() == nil {
			_ = backoff.Sleep(working, stepEvery/4)
		}
		every(working, renewEvery, func() { n.contend(working) })
	})
	tasks.Go(func() { every(working, repeatEvery, n.repeat) })
	tasks.Go(func() {
		every(working, stepEvery, func() {
			if err := v.step(working, time.Now()); working.Err() == nil && !errors.Is(err, errNotActive) {
				n.health.report(evaluatePart, err)
			}
		})
	})
	err := (&follower{Notifier: n}).run(working)
	stop()
	tasks.Wait()

	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	v.copyFailed = time.Time{} // There will be no later try.
	if failure := v.save(last, n.loaded.Load(), n.source.Load()); failure != nil {
		n.log.Warn("cannot store what was told last, so it may be told again", zap.String("cause", failure.Error()))
	}
	n.lease.release(last)
	return err
}

func (n *Notifier) contend(ctx context.Context) {
	// One that cannot see the scores must not keep one that can from taking over.
	if n.source.Load() == nil {
		return
	}
	ctx, cancel := backoff.Outlast(ctx, drainTime) // A write that is cut off would leave the token in doubt.
	defer cancel()
	standby, err := n.lease.contend(ctx, time.Now(), n.ledger.forget)
	n.health.report(leasePart, err)
	if n.health.standby.Swap(standby) != standby && standby {
		n.log.Info("standing by, since another notifier is active or has only just died; one with other alerts needs a name of its own in its configuration")
	}
}

func every(ctx context.Context, pause time.Duration, do func()) {
	for ; ctx.Err() == nil; _ = backoff.Sleep(ctx, pause) {
		do()
	}
}
