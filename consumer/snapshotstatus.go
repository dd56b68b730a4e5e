package consumer

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/snapshots"
)

const (
	// warnAtShare leaves as long to act as the trouble has lasted.
	warnAtShare = 0.5
	// sampledRecords are read to learn the age and the size of those that no snapshot holds.
	sampledRecords     = 100
	snapshotCheckEvery = 15 * time.Second
)

// SnapshotStatus says whether the snapshots and the input would still make up for a loss of Redis.
type SnapshotStatus struct {
	// Current says that the snapshots lack nothing, however old they are.
	Current bool `json:"current"`
	// Taken is the time of the oldest snapshot that lacks something, or else of the newest. It is nil if one is missing.
	Taken *time.Time `json:"taken"`
	// RetentionUsed is the greatest share of an input's retention, by time or by size, that the
	// records which no snapshot holds take up. From 1 on, Kafka may drop them.
	RetentionUsed float64 `json:"retention_used"`
	// Warning is set from half of it on.
	Warning string `json:"warning,omitempty"`
}

// MeasureSnapshots goes by the state topic, since Redis would not know that it was deleted.
func (s *Topology) MeasureSnapshots(ctx context.Context) (*SnapshotStatus, error) {
	return s.measureSnapshots(ctx, s.snapshotTopic())
}

func (s *Topology) measureSnapshots(ctx context.Context, topic *snapshots.Topic) (*SnapshotStatus, error) {
	starts, ends, err := s.Kafka.Bounds(ctx, s.Inputs)
	if err != nil {
		return nil, err
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	if topic, err = s.refreshed(ctx, topic); err != nil {
		return nil, err
	}
	status, saved, missing := &SnapshotStatus{Current: true}, ends.Only(s.Inputs), false
	var oldestLacking, newest int64
	for n := range views {
		var head snapshots.Manifest
		if chain := s.NewestSnapshot(topic, n); chain != nil {
			head = *chain[0]
		}
		for p := range saved {
			saved[p] = min(saved[p], head.Positions[p])
		}
		newest = max(newest, head.Clock)
		if head.Positions.Behind(ends) == 0 && (views[n].Empty() || !views[n].Unsaved(nil)) {
			continue
		}
		if status.Current || head.Clock < oldestLacking {
			oldestLacking = head.Clock
		}
		status.Current, missing = false, missing || head.ID == ""
	}
	if !status.Current {
		newest = oldestLacking
	}
	if !missing && newest > 0 {
		status.Taken = new(time.UnixMicro(newest).UTC())
	}
	return status, s.measureRetention(ctx, status, saved, starts, ends)
}

func (s *Topology) measureRetention(ctx context.Context, status *SnapshotStatus, saved, starts, ends offsets.Map) error {
	if saved.Behind(ends) == 0 {
		return nil
	}
	cleanups, err := s.Kafka.Cleanups(ctx, s.Topics.Inputs())
	if err != nil {
		return err
	}
	note := func(share float64, warning string) {
		if share > status.RetentionUsed {
			if status.RetentionUsed = share; share >= warnAtShare {
				status.Warning = warning
			}
		}
	}
	use := func(p offsets.Partition, share float64, setting string) {
		note(share, fmt.Sprintf("the records of %s that no snapshot holds take up %.0f%% of its %s, and once they expire a loss of Redis cannot be mended: see that snapshots are written, or raise the retention", p, 100*share, setting))
	}
	sample := offsets.Map{}
	for _, p := range s.Inputs {
		if saved[p] < starts[p] {
			note(1, fmt.Sprintf("records of %s have expired that no snapshot holds, so a loss of Redis could not be mended until the next snapshot is written", p))
		} else if cleanups[p.Topic].Expires() {
			sample[p] = min(ends[p], saved[p]+sampledRecords)
		}
	}
	return s.Kafka.Read(ctx, saved, sample, func(chunks []kafka.Chunk) error {
		defer kafka.Release(chunks)
		for _, chunk := range chunks {
			cleanup, bytes := cleanups[chunk.Topic], 0
			for _, r := range chunk.Records {
				bytes += (&kafka.Message{Key: r.Key, Value: r.Value, Headers: r.Headers}).Size()
			}
			// Sizes are those before compression, so the warning errs on the early side.
			if n := len(chunk.Records); n > 0 && cleanup.RetentionBytes > 0 {
				use(chunk.Partition, float64(bytes)/float64(n)*float64(ends[chunk.Partition]-saved[chunk.Partition])/float64(cleanup.RetentionBytes), "retention.bytes")
			}
			if len(chunk.Records) > 0 && cleanup.RetentionMillis > 0 && chunk.Records[0].Time > 0 {
				use(chunk.Partition, float64(time.Now().UnixMilli()-chunk.Records[0].Time)/float64(cleanup.RetentionMillis), "retention.ms")
			}
		}
		return nil
	})
}

// watchSnapshots keeps the gauges of the snapshots current. The probe tells of servers that cannot be reached.
func (s *Topology) watchSnapshots(ctx context.Context) error {
	topic, interval := s.snapshotTopic(), snapshotCheckEvery
	if s.SnapshotEvery > 0 {
		interval = min(interval, max(s.SnapshotEvery, time.Second))
	}
	warned := false
	return every(ctx, interval, func(ctx context.Context) error {
		status, err := s.measureSnapshots(ctx, topic)
		if err != nil {
			s.Log.Debug("cannot check the snapshots", zap.String("error", err.Error()))
			return nil
		}
		s.engine.snapshots.Store(status)
		taken := s.engine.started
		if status.Taken != nil {
			taken = *status.Taken
		}
		if status.Current || s.SnapshotEvery == 0 {
			s.Metrics.SnapshotAge.Set(0)
		} else {
			s.Metrics.SnapshotAge.Set(max(0, time.Since(taken).Seconds()))
		}
		// A first start on old topics is mended by the first snapshot.
		if s.Metrics.RetentionUsed.Set(status.RetentionUsed); status.Warning != "" && warned {
			s.engine.warningLog.Warn("retention is overtaking the snapshots", zap.String("warning", status.Warning))
		}
		warned = status.Warning != ""
		return nil
	})
}
