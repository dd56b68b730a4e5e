package state

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

// BenchmarkApply times an event from decoded to stored. Give it -tags real.
func BenchmarkApply(b *testing.B) {
	const batchSize = 20_000
	store := benchStore(b)
	random, cursor, cache := rand.New(rand.NewPCG(1, 1)), NewCursor(nil), NewCache(80e6)
	for done := 0; done < b.N; done += batchSize {
		b.StopTimer()
		inputs := make([]Input, min(batchSize, b.N-done))
		for i := range inputs {
			inputs[i] = detect(int64(done+i), fmt.Sprintf("%036d", random.IntN(64)), fmt.Sprintf("%032x", random.Uint64()))
		}
		b.StartTimer()
		if _, err := store.Apply(b.Context(), &Batch{InForce: defaults, Inputs: pointers(inputs), Cursor: cursor, Cache: cache}); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkLoneReview times one review of a scan of 250,000 violations, with the scan in the cache and without. Give it -tags real.
func BenchmarkLoneReview(b *testing.B) {
	const violations, batchSize = 250_000, 25_000
	store, cursor, warm, reviews := benchStore(b), NewCursor(nil), NewCache(80e6), 0
	apply := func(cache *Cache, inputs ...Input) {
		if _, err := store.Apply(b.Context(), &Batch{InForce: defaults, Inputs: pointers(inputs), Cursor: cursor, Cache: cache}); err != nil {
			b.Fatal(err)
		}
	}
	for done := 0; done < violations; done += batchSize {
		inputs := make([]Input, batchSize)
		for i := range inputs {
			inputs[i] = detect(int64(done+i), "s", fmt.Sprintf("%032x", done+i))
		}
		apply(warm, inputs...)
	}
	review := func(cache func() *Cache) func(*testing.B) {
		return func(b *testing.B) {
			for ; b.Loop(); reviews++ {
				apply(cache(), dismiss(int64(reviews), "s", fmt.Sprintf("%032x", reviews%violations)))
			}
		}
	}
	b.Run("cached", review(func() *Cache { return warm }))
	b.Run("cold", review(func() *Cache { return NewCache(80e6) }))
}

// benchStore has no tap, which would be timed too.
func benchStore(b *testing.B) *Store {
	store := openStore(b, newNamespace())
	views, err := store.Inspect(b.Context())
	must.Succeed(b, err)
	must.Succeed(b, store.Prepare(b.Context(), views, &Plan{}))
	return store
}
