package state

import (
	"context"
	"strconv"
)

// pagesFreedAtOnce is how many pages one command frees.
const pagesFreedAtOnce = 500

// discard frees the pages and rule counts that a member had. Many pages are left to CollectGarbage.
func (t *txn) discard(m *member) {
	generation, pages := m.stored.generation, m.stored.pages
	if generation == "" {
		return
	}
	t.commands.add("UNLINK", t.ruleCounts(generation))
	t.commands.add("HDEL", t.spare, sparePages+m.field)
	if pages > 16 {
		t.commands.add("HSET", t.garbage, generation, generation+strconv.Itoa(pages))
		return
	}
	for node := pages; node < 2*pages; node++ {
		t.commands.add("UNLINK", t.page(generation, node))
	}
}

// CollectGarbage frees the pages that no entity refers to any more.
func (s *Store) CollectGarbage(ctx context.Context, inForce *InForce, views *Views) error {
	for n := range views {
		sh := &s.shards[n]
		if !views[n].garbage {
			continue
		}
		err := sh.scanHash(ctx, sh.garbage, maxArgs, func(pairs []string) (err error) {
			for i := 1; i < len(pairs) && err == nil; i += 2 {
				err = s.InSteps(ctx, func(steps *Cursor) error { return sh.free(ctx, inForce, steps, pairs[i-1], pairs[i]) })
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// free checks in each step that the pages are garbage still: a rollback may have given them back to their entity.
func (sh *shard) free(ctx context.Context, inForce *InForce, steps *Cursor, field, value string) error {
	generation, pages := parsePages(value)
	for node, last := pages, false; !last; {
		t := sh.begin(inForce)
		t.require("1", "HEXISTS", sh.garbage, field)
		for end := min(node+pagesFreedAtOnce, 2*pages); node < end; node++ {
			t.commands.add("UNLINK", sh.page(generation, node))
		}
		if last = node >= 2*pages; last {
			t.commands.add("HDEL", sh.garbage, field)
		}
		if _, err := t.commit(ctx, steps.shard(sh.number), nil); err != nil {
			return err
		}
	}
	return nil
}
