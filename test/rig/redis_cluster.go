package rig

import (
	"context"
	"fmt"
	"strings"
)

// RedisCluster is three masters, each with a third of the slots in order, and no replicas.
type RedisCluster struct {
	Nodes []*RedisServer
}

// StartRedisCluster starts the masters and waits until each sees all slots served.
func StartRedisCluster(opts RedisOptions) (*RedisCluster, error) {
	const masters, slots = 3, 16384
	c := &RedisCluster{}
	var err error
	for i := 0; i < masters && err == nil; i++ {
		err = c.add(opts, i*slots/masters, (i+1)*slots/masters-1)
	}
	if err == nil {
		err = c.AwaitHealthy()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *RedisCluster) add(opts RedisOptions, firstSlot, lastSlot int) error {
	// The nodes talk to each other on a port that is higher by this, and Redis 6.2 has no setting for it.
	const busAbove = 10000
	addr, err := freeAddr(busAbove)
	if err != nil {
		return err
	}
	node, err := startRedisAt(addr, opts, []string{"cluster-enabled yes"})
	if err != nil {
		return err
	}
	earlier := c.Nodes
	c.Nodes = append(c.Nodes, node)
	ctx := context.Background()
	if err := node.Client.Do(ctx, "CLUSTER", "SET-CONFIG-EPOCH", len(c.Nodes)).Err(); err != nil {
		return fmt.Errorf("set the cluster epoch: %w", err)
	}
	if err := node.Client.ClusterAddSlotsRange(ctx, firstSlot, lastSlot).Err(); err != nil {
		return fmt.Errorf("assign slots: %w", err)
	}
	for _, other := range earlier {
		if err := other.Client.Do(ctx, "CLUSTER", "MEET", "127.0.0.1", portOf(node.Addr)).Err(); err != nil {
			return fmt.Errorf("join the cluster: %w", err)
		}
	}
	return nil
}

// AwaitHealthy waits until every node serves, which a restarted one does only after two seconds.
func (c *RedisCluster) AwaitHealthy() error {
	for _, node := range c.Nodes {
		if err := node.awaitReply([]any{"CLUSTER", "INFO"}, "cluster_state:ok", "cluster_slots_ok:16384"); err != nil {
			return err
		}
	}
	return nil
}

// Addrs returns the nodes' addresses.
func (c *RedisCluster) Addrs() []string {
	return collect(c.Nodes, func(r *RedisServer) string { return r.Addr })
}

// URL returns the value for --redis, without credentials.
func (c *RedisCluster) URL() string {
	return c.Nodes[0].opts.scheme() + "+cluster://" + strings.Join(c.Addrs(), ",")
}

// Logs returns what the nodes printed.
func (c *RedisCluster) Logs() string {
	return strings.Join(collect(c.Nodes, (*RedisServer).Logs), "\n")
}

// Close kills the nodes and removes their data.
func (c *RedisCluster) Close() {
	for _, node := range c.Nodes {
		node.Close()
	}
}
