package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/notify"
	"github.com/scorestream/scorestream/scoring"
)

const defaultNotifyListen = "127.0.0.1:8090"

type notifyCmd struct {
	Config  string `required:"" placeholder:"FILE" help:"The receivers, alerts and ticket systems."`
	Check   bool   `xor:"once" help:"Only check the file and its secrets, and --rules if given. It needs no server."`
	Test    string `xor:"once" placeholder:"NAME" help:"Only send one message, marked as a test, to this receiver."`
	Execute bool   `help:"Write to the tickets. Without this, write_back only logs. Alerts are sent either way."`
	Listen  string `group:"HTTP" placeholder:"H:P" help:"Address of the probes and the metrics. Default: 127.0.0.1:8090, or a free port if that is in use."`
	engineFlags
}

func (*notifyCmd) Help() string {
	return `Follows the scores beside the service, and tells Alertmanager, webhooks and Slack when one turns bad or recovers.
It can also set the Risk of tickets in Freshservice and ServiceNow. A second one stands by, and takes over if the first dies.

Examples:
  scorestream notify --config notify.yaml --check
  scorestream notify --config notify.yaml --test chat
  scorestream notify --config notify.yaml --brokers kafka:9092 --redis redis://redis:6379 --execute`
}

func (c *notifyCmd) Run(ctx context.Context) error {
	if c.Config == "" {
		return usageError(errors.New("--config is empty"))
	}
	config, err := loadNotifications(c.Config)
	if err != nil {
		return err
	}
	rules, err := loadRules(c.Rules)
	if err != nil {
		return err
	}
	if err := config.CheckRules(rules); err != nil {
		return usageError(fmt.Errorf("%s: %w", c.Rules, err))
	}
	switch {
	case c.Check:
		say(os.Stdout, "%s is valid (%s).", c.Config, config.Outline())
		return nil
	case c.Test != "":
		return c.sendTest(ctx, config)
	}
	return c.serve(ctx, config)
}

func (c *notifyCmd) sendTest(ctx context.Context, config *notify.Config) error {
	err := config.Test(ctx, c.Test)
	if errors.Is(err, notify.ErrNoReceiver) {
		return usageError(fmt.Errorf("--test %q: %w", c.Test, err))
	} else if err == nil {
		say(os.Stdout, "%s took the test message.", c.Test)
	}
	return err
}

func (c *notifyCmd) serve(ctx context.Context, config *notify.Config) error {
	listener, err := listen("--listen", c.Listen, defaultNotifyListen, true)
	if err != nil {
		return err
	}
	c.Rules = "" // They have been checked, and only the service puts rules in force.
	deployment, release, err := c.open(ctx, servicePatience)
	if err != nil {
		return backoff.UnlessDone(ctx, err)
	}
	defer release()
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	notifier := notify.New(config, deployment, registry, c.Execute)
	deployment.Log.Info("starting", zap.String("version", version()), zap.Stringer("listen", listener.Addr()))
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return notifier.ServeProbes(ctx, listener, registry) })
	tasks.Go(func() error { return runNotifier(ctx, notifier) })
	return tasks.Wait()
}

func runNotifier(ctx context.Context, notifier *notify.Notifier) error {
	err := notifier.Run(ctx)
	if errors.Is(err, notify.ErrRulesReadRisk) {
		return usageError(err)
	}
	return err
}

// loadNotifications returns nil for no path.
func loadNotifications(path string) (*notify.Config, error) {
	if path == "" {
		return nil, nil
	}
	_, text, err := readRulesText(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if err != nil {
		return nil, usageError(fmt.Errorf("%s: cannot read the configuration: %w", path, err))
	}
	config, err := notify.Parse(text, filepath.Dir(path))
	if problems, ok := errors.AsType[scoring.Problems](err); ok {
		err = usageError(&rulesError{path, problems})
	}
	return config, err
}
