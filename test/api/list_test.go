package api

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestListsAreWorstFirstAndFiltered(t *testing.T) {
	t.Parallel()
	c := newDeployment().start(t, "--rules", "testdata/rules.yaml")
	c.get("/v1/scans").expect(200, `{"items": [], "next_cursor": null, "totals": {"critical": 0}}`)
	for id, n := range map[string]int{"Fine": 10, "bad": 1, "fair-b": 2, "fair-a": 2} {
		c.send(rows(id, n), detection(id, "v", "critical", nil))
	}
	production := func(impact string) object { return object{"environment": "production", "impact": impact} }
	c.send(detection("blank", "v", "high", nil), change("low", production("none"), nil), change("blank", nil, object{}),
		change("top", production("high"), object{"tested": "no"}), change("high", production("high"), nil))
	c.await("/v1/scans", `{"totals": {"critical": 1, "warning": 2, "good": 1, "unscored": 1},
		"items": [{"id": "bad"}, {}, {}, {"score": {"compliance_score": 90}}, {"trend": [null]}]}`)
	c.await("/v1/changes", `{"totals": {"Very High": 1, "High": 1, "Medium": 0, "Low": 1, "unscored": 1}}`)
	for path, want := range map[string][]any{
		"/v1/scans?limit=2":                   {"bad", "fair-a", "fair-b", "Fine", "blank"},
		"/v1/scans?limit=1&band=warning":      {"fair-a", "fair-b"},
		"/v1/scans?limit=1&q=f":               {"fair-a", "fair-b", "Fine"},
		"/v1/scans?limit=1&q=f&band=good":     {"Fine"},
		"/v1/changes?limit=3":                 {"top", "high", "low", "blank"},
		"/v1/changes?limit=3&level=very_high": {"top"},
		"/v1/changes?limit=3&level=Medium":    nil,
	} {
		expectValues(t, c.pages(path, "id"), want...)
	}
	c.send(review("bad", "v", "false_positive"))
	c.await("/v1/scans?band=good", `{"items": [{"id": "Fine"}, {"id": "bad"}], "totals": {"critical": 0}}`)
}

// redisWork returns how often each command has run since the last call, in scripts too, and the bytes that were sent.
func redisWork(t *testing.T, server *redis.Client) map[string]int {
	info, err := server.Info(t.Context(), "everything").Result()
	must.Succeed(t, err)
	must.Succeed(t, server.ConfigResetStat(t.Context()).Err())
	work := map[string]int{}
	for _, match := range regexp.MustCompile(`(?:cmdstat_(\w+):calls=|total_net_output_(bytes):)(\d+)`).FindAllStringSubmatch(info, -1) {
		work[match[1]+match[2]], _ = strconv.Atoi(match[3])
	}
	return work
}

func TestPagingThroughManyScansCostsTheSameAtAnyDepth(t *testing.T) {
	t.Parallel()
	// The embedded Redis sorts a whole set at each read, and keeps no counts of commands.
	n, measured := 100_000, rig.Backend != "embedded"
	if !measured {
		n = 2000
	}
	d := newDeployment().withOwnRedis(t)
	c := d.start(t)
	const kinds, limit = 50, 500
	events, want := make([]object, n), make([]any, n)
	for i := range events {
		id := fmt.Sprintf("s%06d", i)
		events[i], want[i%kinds*(n/kinds)+i/kinds] = detection(id, "v", "critical", nil), id
		events[i]["total_rows_scanned"] = 1 + i%kinds
	}
	for batch := range slices.Chunk(events, 10_000) {
		c.send(batch...)
	}
	c.await("/v1/scans?limit=1", marshal(object{"totals": object{"critical": n / kinds, "warning": 3 * n / kinds, "good": 46 * n / kinds}}))
	server := redis.NewClient(&redis.Options{Addr: d.redis.Addr})
	defer func() { _ = server.Close() }()
	if measured {
		if work := redisWork(t, server); work["keys"]+work["scan"] > 0 {
			t.Errorf("scoring walked the key space: %v", work)
		}
	}
	if got := c.pages(fmt.Sprint("/v1/scans?limit=", limit), "id"); !slices.Equal(got, want) {
		t.Fatalf("the pages hold %d scans, want each of %d once and in order", len(got), n)
	}
	c.get("/v1/scans?q=s001999").expect(200, `{"items": [{"id": "s001999"}], "next_cursor": null}`)
	if !measured {
		return
	}
	// A page reads each shard's index once, and the search takes up to 20 such reads.
	work := redisWork(t, server)
	if reads := work["zrangebylex"]; reads == 0 || reads > (n/limit+20)*state.Shards || work["keys"]+work["scan"] > 0 || work["bytes"] > 1500*n {
		t.Errorf("%d pages and a search took %v", n/limit, work)
	}
	for _, path := range []string{"/v1/scans?limit=10", "/v1/scans?limit=10&band=good"} {
		// The service's own work is counted too, so the bound must hold in just one try.
		eventually(t, func() error {
			redisWork(t, server)
			c.get(path).expect(200, `{}`)
			if work := redisWork(t, server); work["evalsha"] > 2*state.Shards || work["bytes"] > 64<<10 {
				return fmt.Errorf("%s took %v", path, work)
			}
			return nil
		})
	}
}
