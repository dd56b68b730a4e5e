package consumer

import (
	"context"
	"errors"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/control"
)

// Offsets are stored under their topic's id, and a new id means a topic that was created again. But an old
// cluster has no ids, and its upgrade hands them out. So the control topic lists the topics that were met
// without one, and every process goes on naming those by the zero id.

// errLateIDs says that the layout was read before the control topic had told of such topics.
var errLateIDs = errors.New("some topics have been given ids")

// withLateIDs calls open a second time if its layout turned out to need the zero ids.
func withLateIDs[T any](open func() (T, error)) (T, error) {
	opened, err := open()
	if errors.Is(err, errLateIDs) {
		return open()
	}
	return opened, err
}

// keepZeroIDs passes on what the control topic says, and returns errLateIDs if that outdates the layout.
func (s *Topology) keepZeroIDs(late kafka.LateIDs) error {
	s.Kafka.KeepZeroIDs(late)
	for topic, id := range s.layout.IDs() {
		if s.layout.Partitions(topic)[0].TopicID != late.Stored(topic, id) {
			return errLateIDs
		}
	}
	return nil
}

// findControlByZeroID is for a control topic whose records have expired, and have no copies under its
// id. It returns errLateIDs if their copies were made before it had one.
func (s *Topology) findControlByZeroID(ctx context.Context, log offsets.Partition, start int64) error {
	copies, whole, err := s.snapshotTopic().ControlBefore(ctx, offsets.Partition{Topic: log.Topic}, start)
	if err != nil || !whole {
		return err
	}
	earlier, err := control.Open(ctx, s.Kafka, nil, log, copies, start)
	if err != nil || earlier.LateIDs().Stored(log.Topic, log.TopicID) == log.TopicID {
		return err
	}
	return s.keepZeroIDs(earlier.LateIDs())
}

// noteZeroIDs lists the topics that have no id, before any offset of theirs is stored.
func (s *Topology) noteZeroIDs(ctx context.Context) error {
	unlisted := maps.Clone(s.layout.IDs())
	maps.DeleteFunc(unlisted, func(topic string, id [16]byte) bool {
		_, listed := s.Control.LateIDs()[topic]
		return listed || id != [16]byte{}
	})
	if len(unlisted) == 0 {
		return nil
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return err
	}
	for n := range views {
		for p := range views[n].Positions {
			if _, asked := unlisted[p.Topic]; asked && p.TopicID != [16]byte{} {
				return nil // The cluster has ids, and one of its brokers lags behind.
			}
		}
	}
	return s.noteIDs(ctx, unlisted)
}

// noteLateIDs records the ids that listed topics have been given, so that the next one is known for a new topic's.
func (s *Topology) noteLateIDs(ctx context.Context) error {
	late := s.Control.LateIDs()
	s.Kafka.KeepZeroIDs(late)
	waiting := slices.DeleteFunc(s.Topics.All(), func(topic string) bool {
		id, listed := late[topic]
		return !listed || id != [16]byte{}
	})
	if len(waiting) == 0 {
		return nil
	}
	layout, err := s.Kafka.Layout(ctx, waiting)
	if err != nil {
		return err
	}
	given := maps.Clone(layout.IDs())
	maps.DeleteFunc(given, func(_ string, id [16]byte) bool { return id == [16]byte{} })
	return s.noteIDs(ctx, given)
}

func (s *Topology) noteIDs(ctx context.Context, ids map[string][16]byte) error {
	for topic, id := range ids {
		if err := s.Control.NoteTopicID(ctx, topic, id); kafka.IsForbidden(err) {
			s.engine.warningLog.Warn("cannot write to the control topic, so a topic that is given an id cannot be told from one that was created again", zap.String("error", err.Error()))
			break
		} else if err != nil {
			return err
		}
	}
	s.Kafka.KeepZeroIDs(s.Control.LateIDs())
	return nil
}
