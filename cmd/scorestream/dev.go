package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/dev"
	"github.com/scorestream/scorestream/internal/dev/demo"
	"github.com/scorestream/scorestream/internal/notify"
	"github.com/scorestream/scorestream/scoring"
)

// The addresses that the other commands use by default.
const (
	defaultKafkaListen = "127.0.0.1:9092"
	defaultRedisListen = "127.0.0.1:6379"
)

type devCmd struct {
	Demo          bool     `help:"Play a made-up stream of scans, reviews and changes, and print the scores."`
	DataDir       string   `placeholder:"DIR" help:"Where the topics are kept. Default: .scorestream."`
	KafkaListen   string   `placeholder:"H:P" help:"Address of the embedded Kafka. Default: 127.0.0.1:9092."`
	RedisListen   string   `placeholder:"H:P" help:"Address of the embedded Redis. Default: 127.0.0.1:6379."`
	Rules         string   `placeholder:"FILE" help:"Rules file to put in force."`
	Notify        string   `placeholder:"FILE" help:"Also run the notifier with this configuration. Its write-back only logs."`
	SnapshotEvery duration `default:"1m" placeholder:"DURATION" help:"Save what has changed this often, so that the next start is quick; 0 for never. Default: ${default}."`
	httpFlags
	registryFlags
	logFlags
}

func (*devCmd) Help() string {
	return `The service with Kafka and Redis embedded, for trying and developing, not for production.
Any Kafka client can connect. A default port that is in use gives way to a free one.

Examples:
  scorestream dev --demo
  scorestream dev --rules rules.yaml --data-dir ./data`
}

func (c *devCmd) Run(ctx context.Context) error {
	if _, err := loadRules(c.Rules); err != nil {
		return err
	}
	notifications, err := loadNotifications(c.Notify)
	if err != nil {
		return err
	}
	server, err := c.bind(true)
	if err != nil {
		return err
	}
	flags, stop, err := c.startServers()
	if err != nil {
		return err
	}
	defer stop()
	config, release, err := flags.open(ctx, servicePatience)
	if err != nil {
		return backoff.UnlessDone(ctx, err)
	}
	defer release()
	// Nothing rolls out here, so going back to an earlier file is meant.
	config.SessionTimeout, config.EnforceRules = 6*time.Second, c.Rules != ""
	config.SnapshotEvery = time.Duration(c.SnapshotEvery)
	if c.Demo && c.Rules == "" {
		if config.Rules, err = scoring.ParseRules(demo.Rules); err != nil {
			return err
		}
	}
	return serve(ctx, config, server, func(ctx context.Context, engine *consumer.Engine) error {
		if err := awaitReady(ctx, engine); err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "\nscorestream dev is running. Ctrl-C stops it.\n\n  Page and API  http://%s/\n  Kafka         %s\n  Redis         %s\n  Data          %s\n\n",
			server.listener.Addr(), flags.Brokers[0], flags.Redis, c.DataDir)
		tasks, ctx := errgroup.WithContext(ctx)
		if notifications != nil {
			tasks.Go(func() error {
				return runNotifier(ctx, notify.New(notifications, config, config.Metrics.Registry, false))
			})
		}
		if c.Demo {
			tasks.Go(func() error { return showDemo(ctx, config, engine) })
		}
		return tasks.Wait()
	})
}

// startServers returns the flags with which run would reach them.
func (c *devCmd) startServers() (flags *engineFlags, stop func(), err error) {
	listener, err := listen("--kafka-listen", c.KafkaListen, defaultKafkaListen, true)
	if err != nil {
		return nil, nil, err
	}
	if c.DataDir == "" {
		c.DataDir = defaultDataDir()
	}
	broker, err := dev.StartKafka(c.DataDir, listener)
	if err != nil {
		return nil, nil, err
	}
	redis, stopRedis, err := dev.StartRedis(cmp.Or(c.RedisListen, defaultRedisListen))
	if err != nil && c.RedisListen == "" {
		redis, stopRedis, err = dev.StartRedis(freeLoopbackPort)
	}
	if err != nil {
		broker.Close()
		return nil, nil, fmt.Errorf("--redis-listen: %w", err)
	}
	flags = &engineFlags{
		AcceptGap: true, // Redis starts empty, so whatever the topics hold is all there is.
		Rules:     c.Rules,
		connectionFlags: connectionFlags{
			logFlags: c.logFlags, registryFlags: c.registryFlags, redisFlags: redisFlags{Redis: "redis://" + redis},
			kafkaFlags: kafkaFlags{Brokers: []string{listener.Addr().String()}, Partitions: 3, ReplicationFactor: 1, ConnectTimeout: 5 * time.Second},
		},
	}
	return flags, func() {
		stopRedis()
		broker.Close()
	}, nil
}

// defaultDataDir is in the current folder, or in the user's cache if that cannot be written.
func defaultDataDir() string {
	const local = ".scorestream"
	if err := os.MkdirAll(local, 0o750); err != nil {
		if cache, err := os.UserCacheDir(); err == nil {
			return filepath.Join(cache, "scorestream", "dev")
		}
	}
	return local
}

func awaitReady(ctx context.Context, engine *consumer.Engine) error {
	for engine.Ready() != nil {
		if err := backoff.Sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

func showDemo(ctx context.Context, config consumer.Config, engine *consumer.Engine) error {
	scores := config.Feed.Subscribe()
	defer scores.Close()
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return playDemo(ctx, config.Topics, engine.Write) })
	tasks.Go(func() error {
		for {
			moved, err := scores.Next(ctx)
			if err != nil {
				return ctx.Err() // Standard output that nobody reads is no reason to stop.
			}
			for _, score := range moved {
				fmt.Println(scoreLine(time.Now(), score))
			}
		}
	})
	return tasks.Wait()
}
