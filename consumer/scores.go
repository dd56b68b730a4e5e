package consumer

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
)

// Every process reads the score topics. A revision there that Redis lacks is how it learns
// of lost writes that were not its own, and what it reads feeds the live page.

// followPause keeps a busy topic from costing a fetch for each write.
const followPause = 25 * time.Millisecond

// EachScore calls visit with the scores in some chunks, once the store knows of their revisions.
func (s *Topology) EachScore(chunks []kafka.Chunk, parse func(key, value []byte) (feed.Score, bool), visit func(offsets.Partition, feed.Score)) {
	for i := range chunks {
		for j := range chunks[i].Records {
			if score, ok := parse(chunks[i].Records[j].Key, chunks[i].Records[j].Value); ok {
				s.Store.Saw(score.Key, score.Revision)
				visit(chunks[i].Partition, score)
			}
		}
	}
}

// observe notes scores that this process has not read before.
func (s *Topology) observe(chunks []kafka.Chunk, offer bool) {
	parse := feed.ParseUnchecked
	if offer = offer && s.Feed.Heard(); offer {
		parse = feed.Parse
	}
	s.EachScore(chunks, parse, func(_ offsets.Partition, score feed.Score) {
		if offer && (score.Revision > 0 || score.Data == nil) {
			s.Feed.Publish(score)
		}
	})
	observed := &s.engine.observed
	observed.Lock()
	defer observed.Unlock()
	for i := range chunks {
		observed.Map[chunks[i].Partition] = chunks[i].Next
	}
}

// CatchUpOnScores reads the score topics to their ends. A new process may skip what the
// shards say is audited: Redis held those revisions, and that note goes back with any loss.
func (s *Topology) CatchUpOnScores(ctx context.Context) error {
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return err
	}
	starts, ends, err := s.Kafka.Bounds(ctx, s.Outputs)
	if err != nil {
		return err
	}
	observed := &s.engine.observed
	observed.Lock()
	resuming := len(observed.Map) > 0
	for p, audited := range views.Lowest(s.Outputs) {
		from, known := observed.Map[p]
		if !known {
			from = audited
		}
		observed.Map[p] = min(max(from, starts[p]), ends[p])
	}
	observed.Unlock()
	return s.Kafka.Read(ctx, s.observed(), ends, func(chunks []kafka.Chunk) error {
		s.observe(chunks, resuming)
		s.engine.health.step()
		return nil
	})
}

func (s *Topology) observed() offsets.Map {
	s.engine.observed.Lock()
	defer s.engine.observed.Unlock()
	return s.engine.observed.Only(s.Outputs)
}

func (s *Topology) followScores(ctx context.Context) error {
	return s.Kafka.Follow(ctx, s.observed(), func(chunks []kafka.Chunk) error {
		s.observe(chunks, true)
		kafka.Release(chunks)
		return backoff.Sleep(ctx, followPause)
	})
}
