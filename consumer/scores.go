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

// ScoresIn returns the scores in a chunk, once the store knows of their revisions.
func (s *Topology) ScoresIn(chunk *kafka.Chunk, parse func(key, value []byte) (feed.Score, bool)) []feed.Score {
	scores := make([]feed.Score, 0, len(chunk.Records))
	for i := range chunk.Records {
		if score, ok := parse(chunk.Records[i].Key, chunk.Records[i].Value); ok {
			s.Store.Saw(score.Key, score.Revision)
			scores = append(scores, score)
		}
	}
	return scores
}

// observe notes scores that this process has not read before, and hands them to an auditor, if there is one.
func (s *Topology) observe(chunks []kafka.Chunk, offer bool, audit *auditor) {
	parse := feed.ParseUnchecked
	if offer = offer && s.Feed.Heard(); offer {
		parse = feed.Parse
	}
	observed := &s.engine.observed
	for i := range chunks {
		chunk := &chunks[i]
		scores := s.ScoresIn(chunk, parse)
		for _, score := range scores {
			if offer && (score.Revision > 0 || score.Data == nil) {
				s.Feed.Publish(score)
			}
		}
		if audit != nil {
			audit.offer(s.observed()[chunk.Partition], chunk, scores)
		}
		observed.Lock()
		observed.Map[chunk.Partition] = chunk.Next
		observed.Unlock()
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
		s.observe(chunks, resuming, nil)
		s.engine.health.step()
		return nil
	})
}

func (s *Topology) observed() offsets.Map {
	s.engine.observed.Lock()
	defer s.engine.observed.Unlock()
	return s.engine.observed.Only(s.Outputs)
}

func (s *Topology) followScores(ctx context.Context, audit *auditor) error {
	return s.Kafka.Follow(ctx, s.observed(), func(chunks []kafka.Chunk) error {
		s.observe(chunks, true, audit)
		kafka.Release(chunks)
		return backoff.Sleep(ctx, followPause)
	})
}
