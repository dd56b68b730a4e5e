package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// ErrJoin is wrapped by the error of an attempt to join. A few are routine, as when a
// coordinator is starting or another member joins at the same time.
var ErrJoin = errors.New("join the consumer group")

// Group is this process's membership of a consumer group, for one set of partitions.
type Group struct {
	client     *Client
	members    *kafkago.ConsumerGroup
	partitions []offsets.Partition
}

// Generation is one assignment of partitions to this member.
type Generation struct {
	Partitions []offsets.Partition

	client *Client
	gen    *kafkago.Generation
}

// Join starts to join a group that shares the given partitions.
func (c *Client) Join(id string, partitions []offsets.Partition, sessionTimeout time.Duration) (*Group, error) {
	rebalance := max(sessionTimeout, 10*time.Second)
	members, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: id, Brokers: []string{anyBroker}, Dialer: &kafkago.Dialer{ClientID: clientID, DialFunc: c.relays(rebalance)}, Topics: topicsOf(partitions),
		GroupBalancers:    []kafkago.GroupBalancer{alignedBalancer{partitions}},
		SessionTimeout:    sessionTimeout,
		HeartbeatInterval: min(time.Second, sessionTimeout/6),
		RebalanceTimeout:  rebalance,
		JoinGroupBackoff:  300 * time.Millisecond,
		// The relay times each request, and may carry a heartbeat across an election.
		Timeout: electionPatience,
	})
	if err != nil {
		return nil, fmt.Errorf("join group %s: %w", id, err)
	}
	return &Group{client: c, members: members, partitions: partitions}, nil
}

// Serve waits for the next generation and calls work, with a context that ends when the
// group rebalances or ctx ends. The partitions stay with this member until work returns.
func (g *Group) Serve(ctx context.Context, work func(context.Context, *Generation) error) error {
	gen, err := g.members.Next(ctx)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrJoin, err)
	}
	generation := &Generation{client: g.client, gen: gen}
	for _, p := range g.partitions {
		if slices.ContainsFunc(gen.Assignments[p.Topic], func(a kafkago.PartitionAssignment) bool { return a.ID == int(p.Index) }) {
			generation.Partitions = append(generation.Partitions, p)
		}
	}
	done := make(chan error, 1)
	gen.Start(func(assigned context.Context) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(assigned, cancel)()
		done <- work(ctx, generation)
	})
	return <-done
}

// Leave gives up the partitions at once. With the broker away it waits for only so long,
// and the session times out instead.
func (g *Group) Leave() {
	left := make(chan struct{})
	go func() {
		_ = g.members.Close()
		close(left)
	}()
	select {
	case <-left:
	case <-time.After(2 * time.Second):
	}
}

// alignedBalancer gives one member the same partition number of every topic, so that the
// events of a well-keyed scan meet in one process and their writes never conflict.
// It deals out the partitions that it was given: the list that kafka-go passes is empty,
// with no error, when a broker has yet to hear of one of the topics.
type alignedBalancer struct {
	partitions []offsets.Partition
}

func (alignedBalancer) ProtocolName() string      { return "scorestream-aligned" }
func (alignedBalancer) UserData() ([]byte, error) { return nil, nil }

func (b alignedBalancer) AssignGroups(members []kafkago.GroupMember, _ []kafkago.Partition) kafkago.GroupMemberAssignments {
	assignments := kafkago.GroupMemberAssignments{}
	for _, m := range members {
		assignments[m.ID] = map[string][]int{}
	}
	for _, p := range b.partitions {
		var readers []string
		for _, m := range members {
			if slices.Contains(m.Topics, p.Topic) {
				readers = append(readers, m.ID)
			}
		}
		slices.Sort(readers)
		mine := assignments[readers[int(p.Index)%len(readers)]]
		mine[p.Topic] = append(mine[p.Topic], int(p.Index))
	}
	return assignments
}
