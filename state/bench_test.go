package state

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scorestream/scorestream/internal/base/offsets"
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
	random, cursor := rand.New(rand.NewPCG(1, 1)), NewCursor(offsets.Map{})
	for done := 0; done < b.N; done += batchSize {
		b.StopTimer()
		inputs := make([]Input, min(batchSize, b.N-done))
		for i := range inputs {
			inputs[i] = detect(int64(done+i), fmt.Sprintf("%036d", random.IntN(64)), fmt.Sprintf("%036x", random.Uint64()))
		}
		b.StartTimer()
		if _, err := store.Apply(b.Context(), &Batch{InForce: defaults, Inputs: inputs, Cursor: cursor, Next: offsets.Map{detections: int64(done + len(inputs))}}); err != nil {
			b.Fatal(err)
		}
	}
}
