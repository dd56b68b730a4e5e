package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/files"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/control"
	"github.com/scorestream/scorestream/scoring"
)

const (
	sendQueue      = 32
	sendBatchBytes = 2 << 20
)

type sendCmd struct {
	fileFlags
	Rules string `placeholder:"FILE" help:"Rules file whose timezone a source's displayed dates are in. By default, that of the rules in force."`
	connectionFlags
}

func (*sendCmd) Help() string {
	return `Publishes the events of files as CloudEvents, each to the topic of its type, keyed by its target, scan or change.
A rejected line is reported and not sent. Sending a file twice changes no score, if its events give their time.

Examples:
  scorestream send events.jsonl
  scorestream send --brokers kafka:9092 --type violation-detected --set scan_id=march export.csv
  scorestream send --set scan_id=web --rows 400 report.sarif
  scorestream send --set target_id=prod/web --rows 400 report.sarif
  scorestream send --source freshservice changes.json`
}

func (c *sendCmd) Run(ctx context.Context) error {
	client, writer, err := c.inputWriter(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	c.timezone = sync.OnceValues(func() (*time.Location, error) {
		rules, err := c.rules(ctx, client)
		if err != nil {
			return nil, err
		}
		return rules.Timezone(), nil
	})
	var sent, rejected int
	var readErr error
	names, queue := c.topics(), make(chan kafka.Message, sendQueue)
	written := map[string]bool{}
	tasks, sending := errgroup.WithContext(ctx)
	tasks.Go(func() error { return writeAll(sending, writer, queue, &sent) })
	// What was read before a file turned out unreadable is still sent, so that the count is true.
	rejected, readErr = c.read(sending, os.Stdin, os.Stderr, func(item files.Item) error {
		envelope, err := item.CloudEvent()
		if err != nil {
			return err
		}
		message := names.Message(&item.Event, envelope)
		written[message.Topic] = true
		select {
		case queue <- message:
			return nil
		case <-sending.Done():
			return sending.Err()
		}
	})
	close(queue)
	if err = tasks.Wait(); err == nil {
		err = readErr
	}
	if err == nil || sent > 0 {
		fmt.Fprintf(os.Stderr, "sent %d events, rejected %d\n", sent, rejected)
	}
	if sent > 0 {
		c.warnIfUnread(ctx, client, written)
	}
	if errors.Is(err, kafka.ErrTooLarge) {
		return fmt.Errorf("%w: raise it to 2097152, and send again", err)
	}
	if err == nil && rejected > 0 {
		return &exitError{status: exitFailed}
	}
	return err
}

// rules returns those of --rules, or else those in force.
func (c *sendCmd) rules(ctx context.Context, client *kafka.Client) (*scoring.Rules, error) {
	if c.Rules != "" {
		return loadRules(c.Rules)
	}
	rules, err := rulesInForce(ctx, client, c.topics().Control)
	if err != nil {
		return nil, fmt.Errorf("the rules in force cannot be read from %s, so give --rules: %w", c.topics().Control, err)
	}
	return rules, nil
}

// rulesInForce needs Kafka alone, as send does.
func rulesInForce(ctx context.Context, client *kafka.Client, topic string) (*scoring.Rules, error) {
	layout, err := client.Layout(ctx, []string{topic})
	if err != nil {
		return nil, err
	}
	partitions := layout.Partitions(topic)
	if len(partitions) == 0 {
		return nil, errors.New("no service has run yet")
	}
	if starts, err := client.Starts(ctx, partitions); err != nil || starts[partitions[0]] > 0 {
		return nil, cmp.Or(err, errors.New("its first records have expired"))
	}
	log, err := control.Open(ctx, client, nil, partitions[0], nil, 0)
	if err != nil {
		return nil, err
	}
	return log.InForce().Rules, nil
}

// warnIfUnread says so if no service reads the topics. A producer may lack the right to ask, and then nothing is said.
func (c *sendCmd) warnIfUnread(ctx context.Context, client *kafka.Client, written map[string]bool) {
	group, err := client.DescribeGroup(ctx, c.group())
	if assigning := len(group.Members) > 0 && len(group.Topics) == 0; err != nil || assigning {
		return
	}
	maps.DeleteFunc(written, func(topic string, _ bool) bool { return group.Topics[topic] })
	if len(written) > 0 {
		say(os.Stderr, "warning: no service of the group %s reads %s. The events wait there until one does; check --namespace and --group, or start scorestream run.",
			c.group(), strings.Join(slices.Sorted(maps.Keys(written)), ", "))
	}
}

// writeAll writes whatever has gathered while the write before was under way: a file goes
// in large batches, and a lone line from a pipe goes at once.
func writeAll(ctx context.Context, writer *kafka.Writer, queue <-chan kafka.Message, sent *int) error {
	var batch []kafka.Message
	var size int
	var writing chan error
	for queue != nil || writing != nil {
		intake := queue
		if size >= sendBatchBytes {
			intake = nil
		}
		select {
		case m, open := <-intake:
			if open {
				batch, size = append(batch, m), size+m.Size()
			} else {
				queue = nil
			}
		case err := <-writing:
			if writing = nil; err != nil {
				return err
			}
		}
		if writing == nil && len(batch) > 0 {
			writing = make(chan error, 1)
			go func(batch []kafka.Message, done chan<- error) {
				err := writer.Write(ctx, batch)
				if err == nil {
					*sent += len(batch)
				}
				done <- err
			}(batch, writing)
			batch, size = nil, 0
		}
	}
	return nil
}
