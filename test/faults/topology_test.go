//go:build real

package faults

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
)

func TestSentinel(t *testing.T) {
	run(t,
		failover("the master dies with its replica behind", func(d *deployment, s *rig.RedisSentinel) {
			s.Master.Kill()
			d.must(s.AwaitMaster(s.Replica))
		}),
		failover("the replica is behind, and promoted while the master lives", func(d *deployment, s *rig.RedisSentinel) {
			d.must(s.Failover())
		}),
	)
}

func failover(name string, promote func(*deployment, *rig.RedisSentinel)) scenario {
	return scenario{name, func(d *deployment) {
		s := get(rig.StartRedisSentinel(rig.RedisOptions{}))(d)
		d.Cleanup(s.Close)
		rig.LogOnFailure(d, "Sentinel", s.Sentinel.Logs)
		d.redisURL = s.URL()
		d.begin(2)
		d.startLoad()

		// With a wrong password the replica cannot link up again. Freezing it would leave the writes in its socket.
		d.must(s.Replica.Client.ConfigSet(d.ctx, "masterauth", "wrong").Err())
		d.must(s.Master.Client.ClientKillByFilter(d.ctx, "TYPE", "replica").Err())
		d.flow()
		d.mark(true)
		promote(d, s)
		d.awaitRewind()
		d.flow()
	}}
}

// awaitRewind proves that the fault has cost writes.
func (d *deployment) awaitRewind() {
	d.await("the loss to be seen", func() error {
		rewinds := 0.0
		for _, i := range d.running {
			rewinds += d.metric(i, "scorestream_rewinds_total")
		}
		return unless(rewinds > 0, "no instance has rewound")
	})
}

func TestCluster(t *testing.T) {
	run(t,
		scenario{"one master rolled back", func(d *deployment) {
			cluster := d.useCluster()
			d.begin(2)
			d.startLoad()
			node := cluster.Nodes[d.random.IntN(len(cluster.Nodes))]
			snapshot := get(node.Snapshot())(d)
			d.flow()
			d.mark(true)
			d.must(node.Restore(snapshot))
			d.awaitRewind()
			d.flow()
		}},
		scenario{"slots moved under load", func(d *deployment) {
			cluster := d.useCluster()
			d.restrict(cluster.Nodes...)
			d.begin(2)
			d.startLoad()
			d.mark(true)
			for n, from := range cluster.Nodes {
				for range byLength(2, 5) {
					d.moveSlot(cluster, from, cluster.Nodes[(n+1)%len(cluster.Nodes)])
				}
				d.catchUp()
			}
		}},
	)
}

func (d *deployment) useCluster() *rig.RedisCluster {
	cluster := get(rig.StartRedisCluster(rig.RedisOptions{}))(d)
	d.Cleanup(cluster.Close)
	rig.LogOnFailure(d, "Cluster", cluster.Logs)
	d.redisURL = cluster.URL()
	return cluster
}

// moveSlot moves a slot that holds a shard as redis-cli does, but slowly, so that work meets it half moved.
func (d *deployment) moveSlot(cluster *rig.RedisCluster, from, to *rig.RedisServer) {
	do := func(node *rig.RedisServer, args ...any) string {
		return strings.TrimSpace(get(node.Client.Do(d.ctx, args...).Text())(d))
	}
	slot := int(get(from.Client.ClusterKeySlot(d.ctx, do(from, "RANDOMKEY")).Result())(d))
	target := do(to, "CLUSTER", "MYID")
	host, port, _ := net.SplitHostPort(to.Addr)
	do(to, "CLUSTER", "SETSLOT", slot, "IMPORTING", do(from, "CLUSTER", "MYID"))
	do(from, "CLUSTER", "SETSLOT", slot, "MIGRATING", target)
	for {
		keys := get(from.Client.ClusterGetKeysInSlot(d.ctx, slot, 1).Result())(d)
		if len(keys) == 0 {
			break
		}
		do(from, "MIGRATE", host, port, keys[0], 0, patience.Milliseconds())
		time.Sleep(40 * time.Millisecond)
	}
	for _, node := range append([]*rig.RedisServer{to, from}, cluster.Nodes...) {
		do(node, "CLUSTER", "SETSLOT", slot, "NODE", target)
	}
	// The next move must not take an epoch that this one has, or the nodes would undo one of them.
	epoch := func(node *rig.RedisServer) string {
		_, rest, _ := strings.Cut(do(node, "CLUSTER", "INFO"), "cluster_current_epoch:")
		return strings.Fields(rest)[0]
	}
	for _, node := range cluster.Nodes {
		d.await("the nodes to agree", func() error { return unless(epoch(node) == epoch(to), "%s is behind", node.Addr) })
	}
}
