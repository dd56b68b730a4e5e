package state

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scorestream/scorestream/internal/base/redisaddr"
)

// BenchmarkApply times an event from decoded to stored. Give it -tags real.
func BenchmarkApply(b *testing.B) {
	const batchSize = 20_000
	store, err := Open(b.Context(), redisaddr.Target{Addrs: []string{serverAddr}}, fmt.Sprint("bench", namespaces.Add(1)))
	if err != nil {
		b.Fatal(err)
	}
	defer store.Close()
	views, _ := store.Inspect(b.Context())
	if err := store.Prepare(b.Context(), views, &Plan{}); err != nil {
		b.Fatal(err)
	}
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
