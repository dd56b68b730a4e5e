package main

import (
	"context"
	"errors"
	"net/http"
	"net/http/pprof"
	"os"
	"runtime/debug"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/web"
)

type runCmd struct {
	Retention      duration      `placeholder:"DURATION" help:"Seal a scan that has been idle this long, such as 90d, and free its violations. Off by default."`
	SnapshotEvery  duration      `default:"1m" placeholder:"DURATION" help:"Save what has changed to the state topic this often; 0 for never. Default: ${default}."`
	CacheSize      byteSize      `default:"80MB" placeholder:"SIZE" help:"Memory for what this instance remembers of the state. Default: ${default}."`
	SessionTimeout time.Duration `group:"Kafka" default:"10s" help:"How long after an instance dies its partitions move on."`
	PprofListen    string        `group:"HTTP" placeholder:"H:P" help:"Serve Go's profiler here, with no token. Off by default."`
	engineFlags
	httpFlags
}

func (*runCmd) Help() string {
	return `Reads events from Kafka, keeps counts in Redis and publishes scores. Start more of it to scale out.
SIGTERM drains it. --rules puts rules in force, unless they have been in force before.

Examples:
  scorestream run --brokers kafka:9092 --redis redis://redis:6379
  scorestream run --namespace staging --rules rules.yaml --listen 127.0.0.1:8081`
}

func (c *runCmd) Run(ctx context.Context) error {
	if c.SessionTimeout < 100*time.Millisecond {
		return usageError(errors.New("--session-timeout must be 100ms or more, and within the broker's bounds"))
	}
	server, err := c.bind(false)
	if err != nil {
		return err
	}
	config, release, err := c.open(ctx, servicePatience)
	if err != nil {
		return backoff.UnlessDone(ctx, err)
	}
	defer release()
	if err := c.startProfiler(); err != nil {
		return err
	}
	config.SnapshotEvery, config.CacheBytes = time.Duration(c.SnapshotEvery), int64(c.CacheSize)
	tuneCollector(config.CacheBytes)
	config.SessionTimeout, config.Retention = c.SessionTimeout, time.Duration(c.Retention)
	config.Log.Info("starting", zap.String("version", version()), zap.String("group", config.Group), zap.Stringer("listen", server.listener.Addr()))
	return serve(ctx, config, server, nil)
}

// serve runs the service, its HTTP server and perhaps something beside them, until ctx ends or one fails.
func serve(ctx context.Context, config consumer.Config, server *httpServer, beside func(context.Context, *consumer.Engine) error) error {
	engine := consumer.New(config)
	tasks, ctx := errgroup.WithContext(ctx)
	// HTTP outlasts the signal, so that probes are answered while the service drains.
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	tasks.Go(func() error {
		defer stopServing()
		return engine.Run(ctx)
	})
	tasks.Go(func() error {
		return server.serve(serving, &web.Service{
			Engine: engine, Store: config.Store, Feed: config.Feed, Topics: config.Topics, Metrics: config.Metrics, Log: config.Log,
		})
	})
	if beside != nil {
		tasks.Go(func() error { return backoff.UnlessDone(ctx, beside(ctx, engine)) })
	}
	err := tasks.Wait()
	if err == nil {
		config.Log.Info("stopped")
	}
	return err
}

// tuneCollector lets a small heap grow well between collections, and keeps a large one near a soft limit. That stays
// well above what is live, since collecting all the time would double the cost of an event. With the default cache
// it leaves 46 of 256 MiB, of which the binary's own pages take 32. GOGC and GOMEMLIMIT override it.
func tuneCollector(cacheBytes int64) {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(600)
		debug.SetMemoryLimit(cacheBytes*5/4 + 115<<20)
	}
}

func (c *runCmd) startProfiler() error {
	if c.PprofListen == "" {
		return nil
	}
	listener, err := listen("--pprof-listen", c.PprofListen, "", false)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	go func() { _ = (&http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}).Serve(listener) }()
	return nil
}
