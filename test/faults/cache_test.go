//go:build real

package faults

import (
	"strconv"
	"strings"
	"testing"
)

func TestCache(t *testing.T) {
	run(t, sharedPages(ampleCache, ampleCache), sharedPages(ampleCache, tinyCache), sharedPages(tinyCache, tinyCache))
}

// sharedPages has two instances take turns at the pages of the same scans, while those grow and split.
func sharedPages(caches ...string) scenario {
	return scenario{"pages shared by caches of " + strings.Join(caches, " and "), func(d *deployment) {
		d.caches = caches
		d.begin(2)
		d.startLoad()
		d.await("a scan of six pages", func() error {
			pages := d.mostPages()
			return unless(pages >= 6, "the largest has %d", pages)
		})
	}}
}

// mostPages returns the number of pages of the largest entity. Its n pages are numbered from n up to 2n.
func (d *deployment) mostPages() (most int) {
	for _, key := range get(d.redis.Client.Keys(d.ctx, "*}:p:*").Result())(d) {
		node := get(strconv.Atoi(key[strings.LastIndex(key, ":")+1:]))(d)
		most = max(most, (node+1)/2)
	}
	return most
}
