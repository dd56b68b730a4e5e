//go:build real

package connections_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

// The limits are those of ElastiCache Serverless. Older accounts of Redis Cloud take the last braces in a key for its hash tag.
func TestTheLimitsOfHostedRedis(t *testing.T) {
	t.Parallel()
	server := startRedis(t, rig.StartRedisServer, rig.RedisOptions{Config: []string{"maxmemory 100mb", "maxmemory-policy volatile-lru"}})
	front, err := proxy.Redis(server.Addr)
	must.Succeed(t, err)
	t.Cleanup(front.Close)
	front.Imitate(func(request proxy.Request, exchange func() ([]byte, error)) ([]byte, error) {
		var arguments int
		if _, err := fmt.Sscanf(string(request.Bytes), "*%d", &arguments); err != nil || arguments > 3999 {
			t.Errorf("%s has %d arguments: %v", request.Name, arguments, err)
			return []byte("-ERR too many arguments\r\n"), nil
		}
		return exchange()
	})
	d := start(t, settings{"SCORESTREAM_REDIS=redis://" + front.Addrs[0], "--snapshot-every=1s"})
	d.score()

	var events strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&events, `{"type":"violation-detected","scan_id":"{guid}","target_id":"{org}/{host}","violation_id":"{%d}","rule_id":"r%[1]d","severity":"low"}`+"\n", i)
		fmt.Fprintf(&events, `{"type":"scan-updated","scan_id":"}{%d}","total_rows_scanned":1}`+"\n", i)
	}
	if result := d.run(events.String(), "send", "-"); result.Status != 0 {
		t.Fatal(result)
	}
	whole := func() {
		must.Succeed(t, rig.Eventually(patience, func() error {
			if result := d.run("", "verify"); result.Status != 0 {
				return fmt.Errorf("verify: %s", result)
			}
			return nil
		}))
		d.await("/v1/scans/%7Bguid%7D", `"low":5000`)
		if keyspace := server.Client.Info(t.Context(), "keyspace").Val(); !strings.Contains(keyspace, ",expires=0,") {
			t.Errorf("some keys have an expiry, and could be evicted: %s", keyspace)
		}
		for _, key := range server.Client.Keys(t.Context(), "*").Val() {
			if strings.Count(key, "{") != 1 || strings.Count(key, "}") != 1 {
				t.Fatalf("key %q has other braces than its hash tag", key)
			}
		}
	}
	whole()
	must.Succeed(t, server.Client.FlushAll(t.Context()).Err())
	whole()
	d.stop()
}
