package consumer

import (
	"context"
	"slices"

	"go.uber.org/zap"
)

// warnOfCleanup names the topics whose cleanup does not suit their role.
func (s *Topology) warnOfCleanup(ctx context.Context) {
	cleanups, err := s.Kafka.Cleanups(ctx, slices.DeleteFunc(s.Topics.All(), func(topic string) bool { return !s.HasTopic(topic) }))
	if err != nil {
		s.Log.Warn("cannot check the topics' retention", zap.String("error", err.Error()))
	}
	snapshots := s.SnapshotEvery > 0 && s.HasTopic(s.Topics.Snapshots)
	for topic, cleanup := range cleanups {
		log, input := s.Log.With(zap.String("topic", topic)), slices.Contains(s.Topics.Inputs(), topic)
		switch {
		case input && cleanup.Compacts:
			log.Error("AN INPUT TOPIC IS COMPACTED: Kafka drops events that share a key, and lost state cannot be rebuilt from it; set cleanup.policy=delete")
		case (input || topic == s.Topics.Control) && cleanup.Expires() && !snapshots:
			log.Warn("records of this topic expire, and without snapshots lost state cannot be rebuilt once they have; set retention.ms=-1 and retention.bytes=-1")
		case input && cleanup.RetentionBytes > 0:
			log.Warn("this topic is limited by retention.bytes, so a burst can push records out before a snapshot holds them; watch scorestream_snapshot_retention_ratio",
				zap.Int64("retention_bytes", cleanup.RetentionBytes))
		case topic == s.Topics.DeadLetters && cleanup.Compacts:
			log.Warn("the dead-letter topic is compacted: it refuses letters with no key, and drops those that share one; set cleanup.policy=delete")
		case topic == s.Topics.DeadLetters && cleanup.RetentionBytes > 0:
			log.Warn("the dead-letter topic is limited by retention.bytes, so a flood of letters can push out others that nobody has seen; set it to -1")
		case slices.Contains(s.Topics.Outputs(), topic) && (!cleanup.Compacts || cleanup.Expires()):
			log.Warn("this score topic is not only compacted: it either grows for ever, or drops the current scores of idle keys; set cleanup.policy=compact")
		case topic == s.Topics.Snapshots && snapshots && (!cleanup.Compacts || cleanup.Expires()):
			log.Warn("the state topic is not only compacted: it either grows for ever, or drops snapshots that are still needed; set cleanup.policy=compact")
		}
	}
}
