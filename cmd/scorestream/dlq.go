package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/registry"
)

type dlqCmd struct {
	List        dlqListCmd   `cmd:"" help:"Group dead letters by reason, with samples."`
	Export      dlqExportCmd `cmd:"" help:"Write dead letters as a file to correct and send."`
	MarkHandled dlqMarkCmd   `cmd:"" help:"Mark dead letters as handled, so that they are no longer counted."`
}

// letterFlags select dead letters.
type letterFlags struct {
	Since  duration `placeholder:"DURATION" help:"Only those written within this long, such as 24h."`
	Reason string   `placeholder:"TEXT" help:"Only those whose reason holds this text."`
	outputFlags
	connectionFlags
}

// open gives work the offsets of the letters that are recent enough.
func (f *letterFlags) open(ctx context.Context, handledToo bool, work func(*deadletter.Queue, offsets.Set) error) error {
	client, err := f.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	// A gap in the control topic only leaves some letters unmarked.
	queue, err := consumer.New(consumer.Config{Kafka: client, Log: f.logger(), Topics: f.topics(), AcceptGap: true}).OpenDeadLetters(ctx)
	if err != nil {
		return err
	}
	var since time.Time
	if f.Since > 0 {
		since = time.Now().Add(-time.Duration(f.Since))
	}
	find := queue.Unhandled
	if handledToo {
		find = queue.Since
	}
	among, err := find(ctx, since)
	if err != nil {
		return err
	}
	bar := startSteps(f.logger())
	defer bar.finish()
	queue.Progress = bar.show
	return work(queue, among)
}

func (f *letterFlags) matches(l *deadletter.Letter) bool {
	return strings.Contains(strings.ToLower(l.Reason), strings.ToLower(f.Reason))
}

// readingFlags select dead letters to read.
type readingFlags struct {
	IncludeHandled bool `help:"Also those that are marked as handled."`
	letterFlags
}

// each shows visit the letters, with Avro as JSON wherever its schema can be had.
func (f *readingFlags) each(ctx context.Context, mode registry.Mode, visit func(*deadletter.Letter) error) error {
	client, err := f.registryClient()
	if err != nil {
		return usageError(err)
	}
	return f.open(ctx, f.IncludeHandled, func(queue *deadletter.Queue, among offsets.Set) error {
		var log registry.Log
		if queue.Control != nil {
			log = queue.Control
		}
		framed := registry.NewReader(client, log).Begin(mode)
		return queue.Read(ctx, among, func(l *deadletter.Letter) (err error) {
			if !f.matches(l) {
				return nil
			}
			if l.Record, err = framed.AsJSON(ctx, l.Record); err != nil {
				return fmt.Errorf("read %s: %w", l.Origin(), err)
			}
			return visit(l)
		})
	})
}

type dlqListCmd struct {
	Samples int `default:"2" help:"Samples of each reason."`
	readingFlags
}

func (*dlqListCmd) Help() string {
	return `Example:
  scorestream dlq list --since 24h`
}

func (c *dlqListCmd) Run(ctx context.Context) error {
	summary, total := deadletter.Summary{Samples: c.Samples}, 0
	err := c.each(ctx, registry.LogOnly, func(l *deadletter.Letter) error {
		total++
		summary.Add(l)
		return nil
	})
	if err != nil {
		return err
	}
	groups := summary.Groups()
	return c.print(map[string]any{"total": total, "groups": groups}, func(w io.Writer) {
		say(w, "Dead letters: %d", total)
		describeLetters(w, groups)
	})
}

func describeLetters(w io.Writer, groups []*deadletter.Group) {
	for _, group := range groups {
		fmt.Fprintln(w)
		say(w, "%d × %s", group.Count, group.Reason)
		for _, sample := range group.Samples {
			say(w, "    %s  %s  %s", sample.Origin, sample.Time.Format(time.RFC3339), sample.Value)
		}
	}
}

type dlqExportCmd struct {
	File string `arg:"" optional:"" help:"File to create. Default: standard output."`
	readingFlags
}

func (*dlqExportCmd) Help() string {
	return `Writes one CloudEvent a line, with the event's original time and the reason for its rejection.
Correct the lines, and give the file to send.

Example:
  scorestream dlq export --reason severity fix.jsonl
  scorestream send fix.jsonl
  scorestream dlq mark-handled --reason severity --execute`
}

func (c *dlqExportCmd) Run(ctx context.Context) (err error) {
	if c.File == "" || c.File == "-" {
		_, err := c.export(ctx, os.Stdout)
		return err
	}
	// It may hold an afternoon's corrections.
	file, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	n, err := c.export(ctx, file)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(c.File))
	}
	return c.print(map[string]any{"file": c.File, "exported": n}, func(w io.Writer) { say(w, "Wrote %d dead letters to %s.", n, c.File) })
}

func (c *dlqExportCmd) export(ctx context.Context, to io.Writer) (n int, err error) {
	out, names := bufio.NewWriter(to), c.topics()
	err = c.each(ctx, registry.Patient, func(l *deadletter.Letter) error {
		if n++; l.Truncated {
			say(os.Stderr, "warning: line %d is only the start of %s, which was too large to forward", n, l.Origin())
		}
		return l.Export(out, names.Type(l.Topic))
	})
	return n, errors.Join(err, out.Flush())
}
