package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/state"
)

// connectionFlags name a deployment. Every command that connects takes them all, even those that it
// has no use for, so that one list of flags serves a whole script.
type connectionFlags struct {
	Group string `group:"Kafka" placeholder:"NAME" help:"Consumer group. Default: scorestream."`
	kafkaFlags
	redisFlags
	registryFlags
	logFlags
}

func (f *connectionFlags) group() string {
	return cmp.Or(f.Group, topics.Qualify(f.Namespace, "scorestream"))
}

// defaultCacheBytes is also the default of --cache-size.
const defaultCacheBytes = 80e6

// engineFlags are shared by the service and the commands that work on its state.
type engineFlags struct {
	Rules     string `placeholder:"FILE" help:"Rules file."`
	EventMode string `group:"Topics" default:"structured" enum:"structured,binary" help:"CloudEvents mode of the scores: one of ${enum}."`
	AcceptGap bool   `help:"Go on although records that the state needs are gone. Scores that may lack events are marked incomplete."`
	connectionFlags
}

// open checks all flags, and then connects. Call release when done.
func (f *engineFlags) open(ctx context.Context, patience time.Duration) (config consumer.Config, release func(), err error) {
	config = consumer.Config{
		Log: f.logger(), Metrics: metrics.New(f.topics().Inputs()), Feed: &feed.Hub{},
		Topics: f.topics(), Creation: f.creation(), Group: f.group(),
		Binary: f.EventMode == "binary", AcceptGap: f.AcceptGap, CacheBytes: defaultCacheBytes,
	}
	if f.Rules != "" {
		if config.Rules, err = loadRules(f.Rules); err != nil {
			return config, nil, err
		}
	}
	kafkaConfig, kafkaErr := f.kafkaConfig(patience)
	target, redisErr := f.redisTarget()
	config.Registry, err = f.registryClient()
	if err := errors.Join(kafkaErr, redisErr, err); err != nil {
		return config, nil, usageError(err)
	}
	target.ConnectTimeout = f.ConnectTimeout
	if config.Kafka, err = kafka.Connect(ctx, kafkaConfig); err != nil {
		return config, nil, err
	}
	if config.Store, err = state.Open(ctx, target, f.Namespace); err != nil {
		config.Kafka.Close()
		return config, nil, err
	}
	return config, func() {
		config.Kafka.Close()
		config.Store.Close()
	}, nil
}
