// Package workload produces a seeded stream of events and checks what a service made of it.
//
// It imports nothing from the product and uses another Kafka client, so that a mistake
// in decoding, scoring or fetching cannot cancel itself out.
package workload

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The default topic names. Each input topic is named for its event type.
const (
	Violations   = "violation-detected"
	Reviews      = "review-status-changed"
	ScanUpdates  = "scan-updated"
	Changes      = "change-request-updated"
	Scores       = "score-updated"
	TargetScores = "target-score-updated"
	DeadLetters  = "score-dead-letter"
)

var inputs = []string{Violations, Reviews, ScanUpdates, Changes}

// Options shapes a workload.
type Options struct {
	Seed uint64
	// Namespace is the service's --namespace.
	Namespace string
	// Scans and Changes are how many of each the events spread over: 20 and 10 by default.
	Scans, Changes int
	// Targets is how many targets are scanned again and again. With any, events also resolve violations and accept risks.
	Targets int
	// Large has the first scan's violations grow by about 30 KB in 400 records, and those of the next two by 5 KB.
	Large bool
}

// Workload is an endless stream of events, and the tally of those that reached Kafka. It is safe for concurrent use.
type Workload struct {
	opts Options

	mu        sync.Mutex
	generator generator
	tally     tally
	bad       []*kgo.Record
}

// Batch is a run of the stream. Its records count once it is given to Send or Accept,
// so a batch produced in an aborted transaction is simply never accepted.
type Batch struct {
	Records []*kgo.Record
	events  []*event // nil for a bad record
}

// New returns a workload. Equal options give equal streams, apart from the moment that their times count from.
func New(opts Options) *Workload {
	return &Workload{
		opts: opts,
		generator: generator{
			random:     rand.New(rand.NewPCG(opts.Seed, 0)),
			epoch:      time.Now().Add(-24 * time.Hour).Truncate(time.Second),
			violations: make([]int, cmp.Or(opts.Scans, 20)),
			changes:    cmp.Or(opts.Changes, 10),
			taken:      map[int64]bool{},
			targets:    opts.Targets,
			large:      opts.Large,
			sent:       map[string]map[string]bool{},
		},
		tally: tally{scans: map[string]*scan{}, changes: map[string]*change{}, targets: map[string]target{}},
	}
}

// Topic puts the namespace before a default name.
func (w *Workload) Topic(name string) string {
	if w.opts.Namespace == "" {
		return name
	}
	return w.opts.Namespace + "." + name
}

// Inputs returns the four input topics.
func (w *Workload) Inputs() []string {
	topics := make([]string, len(inputs))
	for i, name := range inputs {
		topics[i] = w.Topic(name)
	}
	return topics
}

// Outputs returns the topics that the workload's scores go to.
func (w *Workload) Outputs() []string {
	if w.opts.Targets == 0 {
		return []string{w.Topic(Scores)}
	}
	return []string{w.Topic(Scores), w.Topic(TargetScores)}
}

// Group returns the service's default consumer group.
func (w *Workload) Group() string { return w.Topic("scorestream") }

// Next returns the next n records. About 2% are bad and 8% repeat an earlier event, perhaps in another form.
func (w *Workload) Next(n int) Batch {
	w.mu.Lock()
	defer w.mu.Unlock()
	var batch Batch
	for range n {
		e, record := w.generator.next()
		record.Topic = w.Topic(record.Topic)
		batch.Records = append(batch.Records, record)
		batch.events = append(batch.events, e)
	}
	return batch
}

// Accept counts a batch that the caller has produced with kgo, which notes in each record where it landed.
func (w *Workload) Accept(batch Batch) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i, e := range batch.events {
		if e == nil {
			w.bad = append(w.bad, batch.Records[i])
		} else {
			w.tally.add(e)
		}
	}
}

// Send produces the next n records and accepts them. After an error nobody knows which of them
// are in the log, and the workload is of no more use: to end a load, stop calling, and leave ctx alone.
func (w *Workload) Send(ctx context.Context, client *kgo.Client, n int) error {
	batch := w.Next(n)
	if err := client.ProduceSync(ctx, batch.Records...).FirstErr(); err != nil {
		return fmt.Errorf("produce the workload: %w", err)
	}
	w.Accept(batch)
	return nil
}

// NewClient returns a Kafka client that finds new topics and leaders quickly. As a producer it is idempotent.
func NewClient(brokers []string, opts ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(brokers...),
		kgo.MetadataMinAge(100 * time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 100 * time.Millisecond }),
		kgo.UnknownTopicRetries(100),
		kgo.FetchMaxWait(200 * time.Millisecond),
	}, opts...)...)
}
