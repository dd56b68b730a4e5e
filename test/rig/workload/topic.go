package workload

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// ReadTopic returns all that a topic holds now, each partition's records in order.
// It suits topics written without transactions, whose last offset is a record.
func ReadTopic(ctx context.Context, brokers []string, topic string) ([]*kgo.Record, error) {
	r, err := newReader(brokers, topic)
	if err != nil {
		return nil, err
	}
	defer r.client.Close()
	err = r.catchUp(ctx)
	return r.records, err
}

// reader keeps what it has read of some topics, so that a poll fetches only what is new.
type reader struct {
	client  *kgo.Client
	topics  []string
	records []*kgo.Record
	next    map[partition]int64
}

type partition struct {
	topic string
	index int32
}

func partitionOf(r *kgo.Record) partition { return partition{r.Topic, r.Partition} }

func newReader(brokers []string, topics ...string) (*reader, error) {
	client, err := NewClient(brokers, kgo.ConsumeTopics(topics...), kgo.MetadataMaxAge(time.Second))
	return &reader{client: client, topics: topics, next: map[partition]int64{}}, err
}

func (r *reader) catchUp(ctx context.Context) error {
	spans, err := listSpans(ctx, r.client, r.topics...)
	if err != nil {
		return err
	}
	for _, s := range spans {
		for max(r.next[s.partition], s.start) < s.end {
			fetches := r.client.PollFetches(ctx)
			for record := range fetches.RecordsAll() {
				r.records = append(r.records, record)
				r.next[partitionOf(record)] = record.Offset + 1
			}
			if err := fetches.Err(); err != nil {
				return fmt.Errorf("read %v: %w", r.topics, err)
			}
		}
	}
	return nil
}

// span is a partition's offsets from its first to its last stable one.
type span struct {
	partition
	start, end int64
}

func listSpans(ctx context.Context, client *kgo.Client, topics ...string) ([]span, error) {
	admin := kadm.NewClient(client)
	starts, startErr := admin.ListStartOffsets(ctx, topics...)
	ends, endErr := admin.ListCommittedOffsets(ctx, topics...)
	if err := cmp.Or(startErr, endErr, starts.Error(), ends.Error()); err != nil {
		return nil, fmt.Errorf("list the offsets of %v: %w", topics, err)
	}
	var spans []span
	ends.Each(func(end kadm.ListedOffset) {
		start, _ := starts.Lookup(end.Topic, end.Partition)
		spans = append(spans, span{partition{end.Topic, end.Partition}, start.Offset, end.Offset})
	})
	return spans, nil
}

// Lag returns how many offsets of the topics a group has yet to commit, up to the last stable ones.
func Lag(ctx context.Context, client *kgo.Client, group string, topics ...string) (int64, error) {
	spans, err := listSpans(ctx, client, topics...)
	if err != nil {
		return 0, err
	}
	commits, err := kadm.NewClient(client).FetchOffsets(ctx, group)
	if err = cmp.Or(err, commits.Error()); err != nil {
		return 0, fmt.Errorf("fetch the offsets of group %s: %w", group, err)
	}
	var lag int64
	for _, s := range spans {
		commit, _ := commits.Lookup(s.topic, s.index)
		if commit.At > s.end {
			return 0, fmt.Errorf("%s/%d is committed at %d, past its end at %d", s.topic, s.index, commit.At, s.end)
		}
		lag += s.end - max(commit.At, s.start)
	}
	return lag, nil
}

// Header returns the value of a record's last header of that name.
func Header(r *kgo.Record, name string) (value string) {
	for _, h := range r.Headers {
		if h.Key == name {
			value = string(h.Value)
		}
	}
	return value
}

func place(r *kgo.Record) string { return fmt.Sprintf("%s/%d@%d", r.Topic, r.Partition, r.Offset) }
