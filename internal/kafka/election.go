package kafka

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

// electionPatience covers the time in which a cluster notices a dead broker and replaces it as leader:
// by default 9 s under KRaft, and 18 s under ZooKeeper.
const electionPatience = 30 * time.Second

// leaderChanges are the answers of a broker that is not, or not yet, the one to ask.
var leaderChanges = []*kerr.Error{
	kerr.NotLeaderForPartition, kerr.LeaderNotAvailable, kerr.ReplicaNotAvailable, kerr.BrokerNotAvailable, kerr.KafkaStorageError,
	kerr.FencedLeaderEpoch, kerr.UnknownLeaderEpoch, kerr.OffsetNotAvailable, kerr.RequestTimedOut,
	kerr.UnknownTopicOrPartition, kerr.UnknownTopicID,
	kerr.NotCoordinator, kerr.CoordinatorNotAvailable, kerr.CoordinatorLoadInProgress,
}

// isLeaderChange reports whether an error may pass once a partition or a group has a new leader.
func isLeaderChange(err error) bool {
	// kafka-go turns the relay's errors into these.
	unanswered := errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded)
	return unanswered || errors.As(err, new(brokerError)) ||
		slices.ContainsFunc(leaderChanges, func(e *kerr.Error) bool { return errors.Is(err, e) || errors.Is(err, kafkago.Error(e.Code)) })
}

// election is one wait for a new leader.
type election struct {
	client   *Client
	began    time.Time
	failures int
}

// goesOn pauses, and reports whether to try again after an error. A cluster of which
// no broker answers elects nobody: that is an outage, and the caller is to hear of it.
func (e *election) goesOn(ctx context.Context, err error) bool {
	if e.failures == 0 {
		e.began = time.Now()
	}
	if !isLeaderChange(err) || time.Since(e.began) > electionPatience || backoff.Pause(ctx, min(e.failures, 5)) != nil {
		return false
	}
	e.failures++
	_, err = e.client.Layout(ctx, nil)
	return err == nil
}

// outlast calls try until it ends in anything but a change of leader.
func (e *election) outlast(ctx context.Context, try func() error) error {
	for {
		if err := try(); err == nil || !e.goesOn(ctx, err) {
			return err
		}
	}
}

// retry calls try until it has failed for the client's patience, or for longer while a leader is elected.
func (c *Client) retry(ctx context.Context, try func() error) error {
	wait := election{client: c}
	return backoff.Retry(ctx, c.config.Patience, func() error { return wait.outlast(ctx, try) })
}
