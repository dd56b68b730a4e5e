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

	"github.com/scorestream/scorestream/internal/kafka/deadletter"
)

type dlqCmd struct {
	List   dlqListCmd   `cmd:"" help:"Group dead letters by reason, with samples."`
	Export dlqExportCmd `cmd:"" help:"Write dead letters as a file to correct and send."`
}

// letterFlags select dead letters.
type letterFlags struct {
	Since  duration `placeholder:"DURATION" help:"Only those written within this long, such as 24h."`
	Reason string   `placeholder:"TEXT" help:"Only those whose reason holds this text."`
	outputFlags
	connectionFlags
}

func (f *letterFlags) each(ctx context.Context, visit func(*deadletter.Letter) error) error {
	client, err := f.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	var since time.Time
	if f.Since > 0 {
		since = time.Now().Add(-time.Duration(f.Since))
	}
	bar := startSteps(f.logger())
	defer bar.finish()
	return deadletter.Read(ctx, client, f.topics().DeadLetters, since, bar.show, func(l *deadletter.Letter) error {
		if !strings.Contains(strings.ToLower(l.Reason), strings.ToLower(f.Reason)) {
			return nil
		}
		return visit(l)
	})
}

type dlqListCmd struct {
	Samples int `default:"2" help:"Samples of each reason."`
	letterFlags
}

func (*dlqListCmd) Help() string {
	return `Example:
  scorestream dlq list --since 24h`
}

func (c *dlqListCmd) Run(ctx context.Context) error {
	summary, total := deadletter.Summary{Samples: c.Samples}, 0
	err := c.each(ctx, func(l *deadletter.Letter) error {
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
		for _, group := range groups {
			fmt.Fprintln(w)
			say(w, "%d × %s", group.Count, group.Reason)
			for _, sample := range group.Samples {
				say(w, "    %s  %s  %s", sample.Origin, sample.Time.Format(time.RFC3339), sample.Value)
			}
		}
	})
}

type dlqExportCmd struct {
	File string `arg:"" optional:"" help:"File to create. Default: standard output."`
	letterFlags
}

func (*dlqExportCmd) Help() string {
	return `Writes one CloudEvent a line, with the event's original time and the reason for its rejection.
Correct the lines, and give the file to send.

Example:
  scorestream dlq export --reason severity fix.jsonl
  scorestream send fix.jsonl`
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
	err = c.each(ctx, func(l *deadletter.Letter) error {
		if n++; l.Truncated {
			say(os.Stderr, "warning: line %d is only the start of %s, which was too large to forward", n, l.Origin())
		}
		return l.Export(out, names.Type(l.Topic))
	})
	return n, errors.Join(err, out.Flush())
}
