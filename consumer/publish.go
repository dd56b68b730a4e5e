package consumer

import (
	"context"
	"slices"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// Publish writes scores to their topics, then clears their marks.
func (s *Topology) Publish(ctx context.Context, r state.Result) error {
	_, err := s.publishOrWithhold(ctx, r)
	return err
}

// publishOrWithhold leaves in the outbox the scores of targets and roll-ups while their topic is missing,
// so that they hold up no others. It returns the shards in which it left some.
func (s *Topology) publishOrWithhold(ctx context.Context, r state.Result) (withheld state.Set, err error) {
	if !s.HasTopic(s.Topics.TargetScores) {
		var keys []schemas.Key
		r.Scores = slices.DeleteFunc(r.Scores, func(score state.Score) bool {
			homeless := s.Topics.Output(score.Key.Kind) == s.Topics.TargetScores
			if homeless {
				keys = append(keys, score.Key)
			}
			return homeless
		})
		if withheld, err = s.Store.Mark(ctx, s.InForce(), keys, nil, nil); err != nil {
			return 0, err
		}
		if withheld != 0 {
			s.engine.warningLog.Error("events name targets, whose scores wait for a topic that is missing or hidden from this user: create it, with cleanup.policy=compact",
				zap.String("topic", s.Topics.TargetScores))
		}
	}
	if err := s.WriteScores(ctx, r.Scores); err != nil || len(r.Marks) == 0 {
		return withheld, err
	}
	return withheld, s.Store.Published(ctx, r.Marks)
}

// WriteScores writes scores to their topics, and leaves the outbox as it is.
func (s *Topology) WriteScores(ctx context.Context, scores []state.Score) error {
	if len(scores) == 0 {
		return nil
	}
	messages, kinds, unweighted := make([]kafka.Message, len(scores)), map[schemas.Kind]int{}, 0
	for i := range scores {
		score, m := &scores[i], &messages[i]
		m.Topic = s.Topics.Output(score.Key.Kind)
		m.Key = append(append(append(make([]byte, 0, 8+len(score.Key.ID)), score.Key.Kind...), '/'), score.Key.ID...)
		if score.Data != nil {
			m.Value, m.Headers = schemas.EncodeScore(score.Key, score.Data, score.Revision, s.Binary)
		}
		if kinds[score.Key.Kind]++; score.Unweighted {
			unweighted++
		}
	}
	if err := s.Writer.Write(ctx, messages); err != nil {
		return err
	}
	for kind, n := range kinds {
		s.Metrics.Published.WithLabelValues(string(kind)).Add(float64(n))
	}
	s.Metrics.Unweighted.Add(float64(unweighted))
	return nil
}
