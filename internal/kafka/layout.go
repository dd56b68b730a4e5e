package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// Layout is what a broker has just said about some topics.
type Layout struct {
	// Missing lists the topics that do not exist.
	Missing []string
	// Hidden lists those of them that may exist, but that this user may not see.
	Hidden []string

	brokers    map[int32]string
	partitions map[string][]offsets.Partition
	leaders    map[offsets.Partition]int32
	ids        map[string][16]byte
}

// Layout asks a broker, never a cache, so it is also a health check. It creates no topic.
func (c *Client) Layout(ctx context.Context, topics []string) (*Layout, error) {
	req := kmsg.NewPtrMetadataRequest()
	req.Topics = []kmsg.MetadataRequestTopic{} // nil would mean every topic
	for _, topic := range topics {
		req.Topics = append(req.Topics, kmsg.MetadataRequestTopic{Topic: &topic})
	}
	var response *kmsg.MetadataResponse
	err := c.askAny(ctx, func(addr string) (err error) {
		response, err = request[*kmsg.MetadataResponse](ctx, c, addr, req, nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	return c.learn(response)
}

// askAny tries one broker after another. If none answers, it returns the first error.
func (c *Client) askAny(ctx context.Context, ask func(addr string) error) (first error) {
	for _, addr := range c.candidates() {
		err := ask(addr)
		if err == nil {
			return nil
		}
		if first = cmp.Or(first, err); ctx.Err() != nil {
			break
		}
	}
	return first
}

// candidates lists the brokers to ask: those with an open connection first, so that one
// that is down costs a time-out once and not on every call.
func (c *Client) candidates() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	all := slices.Clone(c.config.Brokers)
	if c.known != nil {
		all = slices.AppendSeq(all, maps.Values(c.known.brokers))
	}
	var open, others []string
	for i, addr := range all {
		switch {
		case slices.Contains(all[:i], addr):
		case len(c.idle[addr]) > 0:
			open = append(open, addr)
		default:
			others = append(others, addr)
		}
	}
	return append(open, others...)
}

func address(host string, port int32) string { return net.JoinHostPort(host, strconv.Itoa(int(port))) }

func (c *Client) learn(response *kmsg.MetadataResponse) (*Layout, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l := &Layout{
		brokers: map[int32]string{}, partitions: map[string][]offsets.Partition{}, leaders: map[offsets.Partition]int32{}, ids: map[string][16]byte{},
	}
	for _, b := range response.Brokers {
		l.brokers[b.NodeID] = address(b.Host, b.Port)
	}
	for _, t := range response.Topics {
		name := *t.Topic
		switch err := kerr.ErrorForCode(t.ErrorCode); {
		case errors.Is(err, kerr.UnknownTopicOrPartition), IsForbidden(err) && slices.Contains(c.config.Optional, name):
			if l.Missing = append(l.Missing, name); IsForbidden(err) {
				l.Hidden = append(l.Hidden, name)
			}
		case err != nil:
			return nil, fmt.Errorf("topic %s: %w", name, err)
		}
		id := c.lateIDs.Stored(name, t.TopicID)
		for i, p := range t.Partitions {
			l.partitions[name] = append(l.partitions[name], offsets.Partition{Topic: name, TopicID: id, Index: int32(i)})
			l.leaders[offsets.Partition{Topic: name, TopicID: id, Index: p.Partition}] = p.Leader
			l.ids[name] = t.TopicID
		}
	}
	slices.Sort(l.Missing)
	c.known = l
	return l, nil
}

// Partitions returns the partitions of some topics, in order.
func (l *Layout) Partitions(topics ...string) (partitions []offsets.Partition) {
	for _, topic := range topics {
		partitions = append(partitions, l.partitions[topic]...)
	}
	return partitions
}

// Same reports whether two layouts have the same partitions, whoever leads them.
func (l *Layout) Same(other *Layout) bool {
	return maps.EqualFunc(l.partitions, other.partitions, slices.Equal)
}

// byLeader groups partitions by the address of the broker that leads them now.
func (c *Client) byLeader(ctx context.Context, partitions []offsets.Partition) (*Layout, map[string][]offsets.Partition, error) {
	l, err := c.Layout(ctx, topicsOf(partitions))
	if err != nil {
		return nil, nil, err
	}
	groups, err := l.byLeader(partitions)
	return l, groups, err
}

func (l *Layout) byLeader(partitions []offsets.Partition) (map[string][]offsets.Partition, error) {
	groups := map[string][]offsets.Partition{}
	for _, p := range partitions {
		leader, exists := l.leaders[p]
		if !exists {
			return nil, fmt.Errorf("partition %s no longer exists", p)
		}
		addr, up := l.brokers[leader]
		if !up {
			return nil, brokerError{error: fmt.Errorf("partition %s has no leader", p)}
		}
		groups[addr] = append(groups[addr], p)
	}
	return groups, nil
}

func topicsOf(partitions []offsets.Partition) (topics []string) {
	for _, p := range partitions {
		if !slices.Contains(topics, p.Topic) {
			topics = append(topics, p.Topic)
		}
	}
	return topics
}

// find returns the one of the partitions that a response means by a name and an index.
func find(partitions []offsets.Partition, topic string, index int32) (offsets.Partition, bool) {
	i := slices.IndexFunc(partitions, func(p offsets.Partition) bool { return p.Index == index && p.Topic == topic })
	if i < 0 {
		return offsets.Partition{}, false
	}
	return partitions[i], true
}

func (l *Layout) topics() []string { return slices.Collect(maps.Keys(l.partitions)) }

// IsForbidden reports whether an error says that this user lacks a right on a topic.
func IsForbidden(err error) bool {
	return errors.Is(err, kerr.TopicAuthorizationFailed) || errors.Is(err, kafkago.TopicAuthorizationFailed)
}

// IsInvalidRecord reports whether a broker has refused a record for what it holds.
func IsInvalidRecord(err error) bool { return errors.Is(err, kafkago.InvalidRecord) }
