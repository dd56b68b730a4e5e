package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// batchBytes keeps a batch of several messages under a broker's default limit.
const batchBytes = 900 << 10

// ErrTooLarge is the error for a message that its topic does not take.
var ErrTooLarge = errors.New("the message is larger than the topic's max.message.bytes")

// Message is a record to write. It is stamped with the time of writing.
type Message struct {
	Topic      string
	Key, Value []byte
	Headers    []schemas.Header
	// Ordered sends the message to the partition numbered Partition, whatever its key.
	Ordered   bool
	Partition int32
	// Shrink, if set, is asked to make a message smaller that was too large for its
	// topic, and reports whether it could.
	Shrink func(*Message) bool
}

// Size returns about how many bytes the message takes in a batch.
func (m *Message) Size() int {
	size := len(m.Key) + len(m.Value) + 24
	for _, h := range m.Headers {
		size += len(h.Key) + len(h.Value) + 6
	}
	return size
}

// Writer writes to the partitions of one layout. It is safe for concurrent use.
type Writer struct {
	client *Client
	mu     sync.Mutex
	layout *Layout
}

// Writer returns a writer for the topics in a layout.
func (c *Client) Writer(layout *Layout) *Writer { return &Writer{client: c, layout: layout} }

// partitionOf returns the partition that Java clients would give a key, out of n.
func partitionOf(key []byte, n int) int {
	return kafkago.Murmur2Balancer{Consistent: true}.Balance(kafkago.Message{Key: key}, indexes(n)...)
}

var commonIndexes = makeIndexes(256)

func indexes(n int) []int {
	if n <= len(commonIndexes) {
		return commonIndexes[:n]
	}
	return makeIndexes(n)
}

func makeIndexes(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// queue is what remains to be written to one partition.
type queue struct {
	messages []*Message
	// limit is the size of the next batch, and sending the number of messages in it.
	limit, sending int
}

// Write returns once all replicas hold all messages, those of one key in order.
// A write whose answer was lost is made again, so a message may be written twice.
func (w *Writer) Write(ctx context.Context, messages []Message) error {
	w.mu.Lock()
	layout := w.layout
	w.mu.Unlock()
	queues := map[offsets.Partition]*queue{}
	for i := range messages {
		m := &messages[i]
		partitions := layout.partitions[m.Topic]
		if len(partitions) == 0 {
			return fmt.Errorf("topic %s does not exist", m.Topic)
		}
		p := partitions[m.Partition]
		if !m.Ordered {
			p = partitions[partitionOf(m.Key, len(partitions))]
		}
		if queues[p] == nil {
			queues[p] = &queue{limit: batchBytes}
		}
		queues[p].messages = append(queues[p].messages, m)
	}
	for len(queues) > 0 {
		err := w.client.retry(ctx, func() error {
			err := w.round(ctx, layout, queues)
			if err != nil {
				layout = w.findLeaders(ctx, layout)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) findLeaders(ctx context.Context, old *Layout) *Layout {
	fresh, err := w.client.Layout(ctx, old.topics())
	if err != nil || !fresh.Same(old) {
		return old // Keys must not move between partitions under one writer.
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.layout = fresh
	return fresh
}

// round writes one batch to each partition that has messages left.
func (w *Writer) round(ctx context.Context, layout *Layout, queues map[offsets.Partition]*queue) error {
	partitions := make([]offsets.Partition, 0, len(queues))
	for p := range queues {
		partitions = append(partitions, p)
	}
	groups, err := layout.byLeader(partitions)
	if err != nil {
		return err
	}
	for _, led := range groups {
		if err := w.produce(ctx, led, queues); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) produce(ctx context.Context, partitions []offsets.Partition, queues map[offsets.Partition]*queue) error {
	req := &produce.Request{Acks: -1, Timeout: int32(requestTimeout.Milliseconds() / 2)}
	for _, topic := range topicsOf(partitions) {
		t := produce.RequestTopic{Topic: topic}
		for _, p := range partitions {
			if p.Topic == topic {
				t.Partitions = append(t.Partitions, produce.RequestPartition{Partition: p.Index, RecordSet: protocol.RecordSet{Records: queues[p].nextBatch()}})
			}
		}
		req.Topics = append(req.Topics, t)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	response, err := w.client.transport.RoundTrip(ctx, w.client.api.Addr, req)
	if err != nil {
		return fmt.Errorf("write to %s: %w", partitions[0].Topic, err)
	}
	for _, t := range response.(*produce.Response).Topics {
		for _, answer := range t.Partitions {
			p, ok := find(partitions, t.Topic, answer.Partition)
			if !ok {
				continue
			}
			if refusal := queues[p].settle(kafkago.Error(answer.ErrorCode)); refusal != nil {
				err = fmt.Errorf("write to %s: %w", p, refusal)
			} else if len(queues[p].messages) == 0 {
				delete(queues, p)
			}
		}
	}
	return err
}

func (q *queue) nextBatch() protocol.RecordReader {
	size := 0
	for q.sending = 0; q.sending < len(q.messages); q.sending++ {
		if size += q.messages[q.sending].Size(); size > q.limit && q.sending > 0 {
			break
		}
	}
	return &batchReader{messages: q.messages[:q.sending]}
}

// settle takes the broker's answer to the last batch.
func (q *queue) settle(code kafkago.Error) error {
	switch {
	case code == 0:
		q.messages = q.messages[q.sending:]
	case code != kafkago.MessageSizeTooLarge && code != kafkago.RecordListTooLarge:
		return code
	case q.sending > 1:
		q.limit /= 2
	case q.messages[0].Shrink == nil || !q.messages[0].Shrink(q.messages[0]):
		return ErrTooLarge
	}
	return nil
}

// batchReader hands messages to kafka-go's encoder.
type batchReader struct {
	messages []*Message
	record   protocol.Record
}

func (b *batchReader) ReadRecord() (*protocol.Record, error) {
	if len(b.messages) == 0 {
		return nil, io.EOF
	}
	m := b.messages[0]
	b.messages = b.messages[1:]
	b.record = protocol.Record{Key: protocol.NewBytes(m.Key), Value: protocol.NewBytes(m.Value), Headers: b.record.Headers[:0]}
	for _, h := range m.Headers {
		b.record.Headers = append(b.record.Headers, protocol.Header(h))
	}
	return &b.record, nil
}
