//go:build real

package connections_test

import (
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestAnEvictingRedisIsRefused(t *testing.T) {
	t.Parallel()
	evicting := func(more ...string) rig.RedisOptions {
		return rig.RedisOptions{Config: append([]string{"maxmemory 100mb", "maxmemory-policy allkeys-lru"}, more...)}
	}
	refused := func(t *testing.T, address string) {
		refuses(t, settings{"--redis", address}, 1, "maxmemory-policy", "allkeys-lru", "noeviction")
	}
	parallel(t, "standalone", func(t *testing.T) { refused(t, startRedis(t, rig.StartRedisServer, evicting()).URL()) })
	parallel(t, "seen only in INFO", func(t *testing.T) {
		refused(t, startRedis(t, rig.StartRedisServer, evicting(`rename-command CONFIG ""`)).URL())
	})
	parallel(t, "behind Sentinel", func(t *testing.T) { refused(t, startRedis(t, rig.StartRedisSentinel, evicting()).URL()) })
	parallel(t, "one master of a Cluster", func(t *testing.T) {
		cluster := startRedis(t, rig.StartRedisCluster, rig.RedisOptions{Config: []string{"maxmemory 100mb"}})
		must.Succeed(t, cluster.Nodes[2].Client.ConfigSet(t.Context(), "maxmemory-policy", "allkeys-lru").Err())
		refused(t, "redis+cluster://"+cluster.Nodes[0].Addr)
	})
}

func TestARedisWithoutCONFIGIsAccepted(t *testing.T) {
	t.Parallel()
	server := startRedis(t, rig.StartRedisServer, rig.RedisOptions{Config: []string{`rename-command CONFIG ""`}})
	works(t, settings{"--redis", server.URL()})
}
