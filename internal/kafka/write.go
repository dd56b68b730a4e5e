package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// batchBytes keeps a batch of several messages under a broker's default limit.
const batchBytes = 900 << 10

const (
	// requestBytes bounds a request of several messages. Event Hubs closes the connection over 1,046,528 bytes.
	requestBytes = 1_000_000
	// batchOverhead is the most that a batch adds to a request besides its messages, with its topic's name.
	batchOverhead = 400
	// maxHangUps is how often in a row a broker must close the connection on one larger message, before that counts as a refusal.
	maxHangUps = 3
)

var (
	// ErrTooLarge is the error for a message that its topic does not take.
	ErrTooLarge = errors.New("the message is larger than the topic's max.message.bytes")
	// ErrRequestTooLarge is the error for a message that no request to the broker can carry.
	ErrRequestTooLarge = errors.New("the broker closes the connection on a message this large, as Event Hubs does at about 1 MB")
)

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
	// hangUps counts the connections that were closed on the first message alone.
	hangUps int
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
	if err != nil {
		return old
	}
	// Keys must not move between partitions under one writer.
	fresh = &Layout{brokers: fresh.brokers, leaders: fresh.leaders, partitions: old.partitions}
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
	for addr, led := range groups {
		if err := w.produce(ctx, addr, led, queues); err != nil {
			return err
		}
	}
	return nil
}

var batchBuffers = freelist.New[[]byte](2)

func (w *Writer) produce(ctx context.Context, addr string, partitions []offsets.Partition, queues map[offsets.Partition]*queue) error {
	req := kmsg.NewPtrProduceRequest()
	req.Acks, req.TimeoutMillis = -1, int32(requestTimeout.Milliseconds()/2)
	buffer, now := batchBuffers.Get(), time.Now().UnixMilli()
	defer batchBuffers.Put(buffer)
	*buffer = (*buffer)[:0]
	room := requestBytes
	for _, topic := range topicsOf(partitions) {
		t := kmsg.ProduceRequestTopic{Topic: topic}
		for _, p := range partitions {
			if q := queues[p]; p.Topic == topic && (room == requestBytes || q.messages[0].Size()+batchOverhead <= room) {
				start := len(*buffer)
				*buffer = appendBatch(*buffer, q.nextBatch(room-batchOverhead), now)
				t.Partitions = append(t.Partitions, kmsg.ProduceRequestTopicPartition{Partition: p.Index, Records: (*buffer)[start:]})
				room -= len(*buffer) - start + batchOverhead
			}
		}
		if len(t.Partitions) > 0 {
			req.Topics = append(req.Topics, t)
		}
	}
	response, err := request[*kmsg.ProduceResponse](ctx, w.client, addr, req, nil)
	if len(*buffer) > requestBytes { // It holds the first partition's first message, and no other.
		if again, refusal := queues[partitions[0]].settleOversize(err); again {
			return nil
		} else if refusal != nil {
			err = refusal
		}
	}
	if err != nil {
		return fmt.Errorf("write to %s: %w", partitions[0].Topic, err)
	}
	for _, t := range response.Topics {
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

func (q *queue) nextBatch(room int) []*Message {
	size, limit := 0, min(q.limit, room)
	for q.sending = 0; q.sending < len(q.messages); q.sending++ {
		if size += q.messages[q.sending].Size(); size > limit && q.sending > 0 {
			break
		}
	}
	return q.messages[:q.sending]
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
	case !q.shrink():
		return ErrTooLarge
	}
	return nil
}

// settleOversize takes the outcome of a request that one message has made too large for some brokers,
// which say so only by closing the connection. A broker that dies does that once: after it, no new
// connection comes about. It reports whether the message was made smaller.
func (q *queue) settleOversize(err error) (shrunk bool, refusal error) {
	if failure, _ := errors.AsType[brokerError](err); !failure.hungUp {
		q.hangUps = 0
		return false, nil
	}
	if q.hangUps++; q.hangUps < maxHangUps {
		return false, nil
	}
	if !q.shrink() {
		return false, ErrRequestTooLarge
	}
	q.hangUps = 0
	return true, nil
}

func (q *queue) shrink() bool {
	return q.messages[0].Shrink != nil && q.messages[0].Shrink(q.messages[0])
}
