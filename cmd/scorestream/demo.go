package main

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/dev/demo"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/schemas"
)

type demoCmd struct {
	For duration `placeholder:"DURATION" help:"Stop after this long. By default it plays until it is interrupted."`
	connectionFlags
}

func (*demoCmd) Help() string {
	return `Sends the made-up stream of dev --demo to any Kafka, about ten events a second.

Example:
  scorestream demo --brokers kafka:9092 --namespace trial --for 10m`
}

func (c *demoCmd) Run(ctx context.Context) error {
	client, writer, err := c.inputWriter(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	if c.For > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(c.For))
		defer cancel()
	}
	return backoff.UnlessDone(ctx, playDemo(ctx, c.topics(), writer.Write))
}

func playDemo(ctx context.Context, names topics.Names, write func(context.Context, []kafka.Message) error) error {
	return demo.Play(ctx, func(event *schemas.Event, envelope []byte) error {
		return write(ctx, []kafka.Message{names.Message(event, envelope)})
	})
}
